// Shows the page that the URL names, and keeps it up to date.

import { alertsPage } from "./alerts_page.js";
import { Problem, get, session, setToken } from "./api.js";
import { replace } from "./dom.js";
import { importPage, importsPage } from "./imports_page.js";
import { modelsPage } from "./models_page.js";
import { overviewPage } from "./overview_page.js";
import { packPage } from "./pack_page.js";
import { packsPage } from "./packs_page.js";
import { heading, nothing } from "./parts.js";
import { currentPlace } from "./place.js";
import { rolloutPage } from "./rollout_page.js";
import { settingsPage } from "./settings_page.js";
import { setupPage } from "./setup_page.js";
import { applyTheme, shell } from "./shell.js";
import { signInForm } from "./sign_in.js";
import { swapsPage } from "./swaps_page.js";
import { vehiclePage } from "./vehicle_page.js";
import { vehiclesPage } from "./vehicles_page.js";

const REFRESH_MS = 5000;

/** @type {Record<string, (place: Place) => Page>} */
const PAGES = {
  "": overviewPage,
  alerts: alertsPage,
  swaps: swapsPage,
  vehicles: vehiclesPage,
  "vehicles/id": vehiclePage,
  packs: packsPage,
  "packs/id": packPage,
  models: modelsPage,
  "models/id": rolloutPage,
  imports: importsPage,
  "imports/id": importPage,
  setup: setupPage,
  settings: settingsPage,
};

/**
 * @param {string} why
 * @returns {Page}
 */
function missingPage(why) {
  return { title: "Not found", element: [heading("Not found"), nothing(why)], refresh: async () => {} };
}

const frame = shell({ onThemeChange: showPlace, onSignOut: signOut });
/** @type {Maybe<Page>} */
let page = null;
let timer = 0;
let shownPath = "";

/** @param {Maybe<Page>} next */
function setPage(next) {
  clearTimeout(timer);
  page?.dispose?.();
  page = next;
  document.title = `${page?.title ?? "Sign in"} · ampherd`;
}

/** @param {string} [why] */
function signOut(why) {
  setToken("");
  setPage(null);
  replace(document.body, signInForm(showPlace, why));
}

async function refresh() {
  clearTimeout(timer);
  const asked = page;
  if (!asked) return;
  try {
    const [fleet] = await Promise.all([get("/fleet"), asked.refresh()]);
    frame.showLive(fleet);
  } catch (failure) {
    if (asked !== page) return;
    if (!(failure instanceof Problem)) throw failure;
    if (failure.refusesToken) return signOut(failure.message);
    if (failure.status === 404) return showPage(missingPage(failure.message));
    frame.showStale(failure.message);
  } finally {
    if (asked === page) {
      clearTimeout(timer);
      timer = setTimeout(() => document.hidden || refresh(), REFRESH_MS);
    }
  }
}

/** @param {Page} next */
function showPage(next) {
  setPage(next);
  replace(frame.main, next.element);
  refresh();
}

/** A link with ?token= signs in. The token is after the #, so no server or proxy has seen it, and leaves the history. */
function takeTokenFromLink() {
  const token = currentPlace().query.get("token");
  if (!token) return;
  setToken(token);
  history.replaceState(null, "", location.hash.split("?")[0]);
}

async function showPlace() {
  takeTokenFromLink();
  if (!session.token) return signOut();
  try {
    session.me ??= await get("/me");
  } catch (failure) {
    if (failure instanceof Problem && failure.refusesToken) return signOut(failure.message);
    replace(document.body, nothing(`ampherd cannot be reached (${String(failure)}). Trying again…`));
    timer = setTimeout(showPlace, REFRESH_MS);
    return;
  }
  if (!frame.element.isConnected) replace(document.body, frame.element);

  const place = currentPlace();
  const key = place.id ? `${place.section}/id` : place.section;
  const scrolled = scrollY;
  frame.showSection(place.section);
  showPage(Object.hasOwn(PAGES, key) ? PAGES[key](place) : missingPage("There is no such page."));

  const path = location.hash.split("?")[0];
  if (path !== shownPath && shownPath) frame.main.focus({ preventScroll: true });
  scrollTo(0, path === shownPath ? scrolled : 0);
  shownPath = path;
}

addEventListener("hashchange", showPlace);
addEventListener("ampherd-refresh", refresh);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
applyTheme();
showPlace();
