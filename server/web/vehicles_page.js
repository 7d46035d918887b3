import { h } from "./dom.js";
import { amount, known } from "./format.js";
import { healthText } from "./health.js";
import { badge, card, chargeMeter, heading, linkTo, since, switcher } from "./parts.js";
import { hrefWith } from "./place.js";
import { csvButton, listTable } from "./table.js";

const TYPING_MS = 200;

/** @type {Record<string, [string, Tone]>} */
const SITUATIONS = {
  parked: ["Parked", "muted"],
  charging: ["Charging", "info"],
  congested: ["Riding", "good"],
  "free-flowing": ["Riding", "good"],
  climbing: ["Climbing", "good"],
};

/**
 * @param {Vehicle} vehicle
 * @returns {HTMLElement}
 */
export function stateBadge(vehicle) {
  if (vehicle.revoked) return badge("Retired", "muted");
  if (!vehicle.last_seen) return badge("Never seen", "muted");
  if (!vehicle.online) return badge("Offline", "warning");
  if (vehicle.discharge_allowed === false) return badge("Stopped", "critical");
  return badge(...(SITUATIONS[vehicle.situation] ?? ["Online", "good"]));
}

/** @type {import("./table.js").Column<Vehicle>[]} */
const COLUMNS = [
  { name: "Vehicle", sort: "id", cell: (vehicle) => linkTo("vehicles", vehicle.id) },
  { name: "State", cell: stateBadge },
  { name: "Charge", sort: "soc_pct", cell: (vehicle) => chargeMeter(vehicle.soc_pct) },
  { name: "Range", sort: "range_km", cell: (vehicle) => amount(vehicle.range_km, "km", 1), style: "number" },
  { name: "Health", sort: "soh_pct", cell: healthText, style: "number minor" },
  {
    name: "Warmest",
    sort: "max_temp_c",
    cell: (vehicle) => amount(Math.max(...known(vehicle.bank_temp_c)), "°C", 1),
    style: "number minor",
  },
  { name: "Pack", cell: (vehicle) => linkTo("packs", vehicle.time && vehicle.pack_id), style: "minor" },
  { name: "Battery type", cell: (vehicle) => vehicle.battery_type, style: "minor" },
  { name: "Last heard", sort: "last_seen", cell: (vehicle) => since(vehicle.last_seen), style: "minor" },
];

/**
 * @param {Place} place
 * @returns {Page}
 */
export function vehiclesPage({ query }) {
  /** @type {Query} */
  const filter = Object.fromEntries(["search", "sort", "online"].map((name) => [name, query.get(name)]));
  filter.revoked = query.get("retired") === "true";
  const vehicles = listTable("/vehicles", filter, COLUMNS, "No vehicle matches.");

  let typing = 0;
  const search = h("input", { type: "search", placeholder: "Vehicle or pack", "aria-label": "Search", maxlength: 64 });
  search.value = query.get("search") ?? "";
  search.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(() => location.replace(hrefWith({ search: search.value.trim() })), TYPING_MS);
  });
  const views = switcher("Which vehicles", [
    ["In service", { online: null, retired: null }],
    ["Online", { online: true, retired: null }],
    ["Offline", { online: false, retired: null }],
    ["Retired", { online: null, retired: true }],
  ]);
  return {
    title: "Vehicles",
    element: [
      heading("Vehicles", search, views, csvButton("/vehicles", filter, "vehicles")),
      card("", vehicles.element),
    ],
    refresh: vehicles.refresh,
    dispose: () => clearTimeout(typing),
  };
}
