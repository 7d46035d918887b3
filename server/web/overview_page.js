// What needs doing, worst first, and where the fleet is.

import { alertColumns } from "./alerts_page.js";
import { get } from "./api.js";
import { fill, h } from "./dom.js";
import { amount } from "./format.js";
import { STILL_LEARNING, healthText } from "./health.js";
import { fleetMap } from "./map.js";
import { card, columns, heading, tile } from "./parts.js";
import { firstSteps } from "./setup_page.js";
import { swapColumns } from "./swaps_page.js";
import { listTable } from "./table.js";

const SHOWN_ROWS = 5;
const MAP_MS_PER_VEHICLE = 3; // a large fleet's map is redrawn less often, to keep the page quick

/**
 * @param {Fleet} fleet
 * @returns {[string, string]} of the vehicles whose health is known, and how many are left out
 */
function meanHealth(fleet) {
  const { mean_known_soh_pct: soh_pct, mean_known_soh_sigma_pct: soh_sigma_pct } = fleet;
  const counts = [
    fleet.soh_known > 0 && `${amount(fleet.soh_known)} known`,
    fleet.soh_learning > 0 && `${amount(fleet.soh_learning)} learning`,
    fleet.soh_unverified > 0 && `${amount(fleet.soh_unverified)} unverified`,
  ];
  const isLearning = fleet.soh_known === 0 && fleet.soh_learning > 0;
  const mean = isLearning ? STILL_LEARNING : healthText({ soh_pct, soh_sigma_pct, soh_status: "known" });
  return [mean, counts.filter(Boolean).join(", ")];
}

/**
 * @param {Fleet} fleet
 * @returns {Child}
 */
function tiles(fleet) {
  const offline = fleet.vehicles - fleet.online;
  return [
    tile("Critical alerts", amount(fleet.critical_alerts), `and ${amount(fleet.warning_alerts)} warnings`, {
      tone: fleet.critical_alerts > 0 ? "critical" : "good",
      href: "#/alerts",
    }),
    tile("Swap now", amount(fleet.swaps_now), `and ${amount(fleet.swaps - fleet.swaps_now)} soon`, {
      tone: fleet.swaps_now > 0 ? "warning" : "good",
      href: "#/swaps",
    }),
    tile("Offline", amount(offline), `of ${amount(fleet.vehicles)} vehicles`, {
      tone: offline > 0 ? "warning" : "good",
      href: "#/vehicles?online=false",
    }),
    tile("Warmest bank", amount(fleet.max_temp_c, "°C"), "among those online", { href: "#/vehicles?sort=-max_temp_c" }),
    tile("Mean charge", amount(fleet.mean_soc_pct, "%"), `${amount(fleet.charging)} charging`, {
      href: "#/vehicles?sort=soc_pct",
    }),
    tile("Mean health", ...meanHealth(fleet), { href: "#/packs" }),
  ];
}

/** @returns {Page} */
export function overviewPage() {
  const summary = h("div", { class: "tiles" });
  const alerts = listTable(
    "/alerts",
    { open: true, sort: "urgency", limit: SHOWN_ROWS },
    alertColumns(["Severity", "Vehicle", "What", "Since"]),
    "No alert is open.",
  );
  const swaps = listTable(
    "/swaps",
    { limit: SHOWN_ROWS },
    swapColumns().slice(0, 4),
    "Every vehicle can serve its next trips.",
  );
  const map = fleetMap();
  const work = h(
    "div",
    { class: "stack" },
    card("Needs attention", alerts.element, h("a", { href: "#/alerts" }, "All alerts")),
    card("Swap next", swaps.element, h("a", { href: "#/swaps" }, "Swap list")),
  );
  const fleetView = h("div", { class: "stack" }, summary, columns(work, card("Fleet", map.element)));
  const welcome = h("div", { hidden: true }, firstSteps());
  let mapDueAt = 0;

  async function refreshMap() {
    if (Date.now() < mapDueAt) return;
    const { rows } = await get("/fleet/map");
    mapDueAt = Date.now() + rows.length * MAP_MS_PER_VEHICLE;
    await map.show(rows);
  }

  return {
    title: "Overview",
    element: [heading("Overview"), welcome, fleetView],
    dispose: map.dispose,
    async refresh() {
      /** @type {Fleet} */
      const fleet = await get("/fleet");
      fleetView.hidden = fleet.vehicles === 0;
      welcome.hidden = fleet.vehicles > 0;
      fill(summary, tiles(fleet));
      if (fleet.vehicles > 0) await Promise.all([alerts.refresh(), swaps.refresh(), refreshMap()]);
    },
  };
}
