// What surrounds every page: the menu, whether the figures are live, and the theme.

import { session } from "./api.js";
import { fill, h } from "./dom.js";
import { moment } from "./format.js";
import { badge, notice } from "./parts.js";

const THEME_KEY = "ampherd-theme";
const SECTIONS = [
  ["", "Overview"],
  ["alerts", "Alerts"],
  ["swaps", "Swaps"],
  ["vehicles", "Vehicles"],
  ["packs", "Packs"],
  ["models", "Models"],
  ["imports", "Imports"],
  ["setup", "Set-up"],
  ["settings", "Settings"],
];

/** The reader's own choice, or else the system's. */
export function applyTheme() {
  const usual = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  document.documentElement.dataset.theme = localStorage.getItem(THEME_KEY) ?? usual;
}

/** @returns {HTMLElement} */
export function brand() {
  return h("a", { class: "brand", href: "#/" }, h("img", { src: "assets/icon.svg", alt: "" }), "ampherd");
}

/**
 * @param {{onThemeChange: () => void, onSignOut: () => void}} listeners
 * @returns {{element: HTMLElement, main: HTMLElement, showSection: (section: string) => void,
 *            showLive: (fleet: Fleet) => void, showStale: (why: string) => void}}
 */
export function shell({ onThemeChange, onSignOut }) {
  const counts = new Map(SECTIONS.map(([section]) => [section, h("span")]));
  const links = SECTIONS.map(([section, name]) => h("a", { href: `#/${section}` }, name, counts.get(section)));
  const liveness = h("span", { class: "liveness" });
  const who = h("small");
  const notices = h("div", { class: "notices", role: "status" });
  const main = h("main", { tabindex: -1 });
  let liveAt = 0;

  const switchTheme = () => {
    localStorage.setItem(THEME_KEY, document.documentElement.dataset.theme === "dark" ? "light" : "dark");
    applyTheme();
    onThemeChange();
  };
  const buttons = [
    h("button", { onclick: switchTheme }, "Theme"),
    h("button", { onclick: () => onSignOut() }, "Sign out"),
  ];
  const menu = h(
    "aside",
    {},
    brand(),
    liveness,
    h("nav", { "aria-label": "Sections" }, links),
    h("footer", {}, who, buttons),
  );
  const skip = h("button", { class: "skip", onclick: () => main.focus() }, "Skip to the page");

  /**
   * @param {string} section
   * @param {number} count
   * @param {Tone} tone
   */
  const showCount = (section, count, tone) =>
    fill(counts.get(section) ?? main, count > 0 && badge(String(count), tone));

  return {
    element: h("div", { class: "shell" }, skip, menu, h("div", { class: "content" }, notices, main)),
    main,
    showSection(section) {
      fill(who, `${session.me?.name} · ${session.me?.role}`);
      links.forEach((link, at) => (link.ariaCurrent = SECTIONS[at][0] === section ? "page" : null));
    },
    showLive(fleet) {
      liveAt = Date.now();
      fill(liveness, badge("Live", "good"), fleet.simulated > 0 && badge("Simulated", "info"));
      liveness.title = fleet.simulated > 0 ? `${fleet.simulated} of ${fleet.vehicles} vehicles are simulated` : "";
      fill(notices);
      showCount(
        "alerts",
        fleet.critical_alerts + fleet.warning_alerts,
        fleet.critical_alerts > 0 ? "critical" : "warning",
      );
      showCount("swaps", fleet.swaps, fleet.swaps_now > 0 ? "warning" : "muted");
    },
    showStale(why) {
      fill(liveness, badge("Stale", "critical"));
      fill(
        notices,
        notice("critical", `Not updating: ${why}.`, liveAt > 0 && ` What you see is from ${moment(liveAt)}.`),
      );
    },
  };
}
