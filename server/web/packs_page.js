import { UNKNOWN, amount, date, times } from "./format.js";
import { badge, card, heading, linkTo, meter } from "./parts.js";
import { csvButton, listTable } from "./table.js";

const NEAR_RETIREMENT_PCT = 5;

/**
 * @param {PackRecord} record
 * @returns {Tone}
 */
export function healthTone({ soh_pct, retirement_soh_pct }) {
  if (soh_pct === null) return "muted";
  return soh_pct < retirement_soh_pct
    ? "critical"
    : soh_pct < retirement_soh_pct + NEAR_RETIREMENT_PCT
      ? "warning"
      : "good";
}

/**
 * @param {PackRecord} record
 * @returns {string}
 */
export function retirement(record) {
  if (healthTone(record) === "critical") return "Now";
  if (record.retires_latest) return date(record.retires_at);
  // A trend that could as well be flat gives a date that nobody should plan by.
  return record.soh_pct_per_month === null || record.retires_earliest ? "Too early" : "Not in sight";
}

/**
 * @param {PackUse} use
 * @returns {string}
 */
export function weakestBank({ weakest_bank, weakest_bank_gap_v }) {
  return weakest_bank === null ? UNKNOWN : `Bank ${weakest_bank}, ${amount(times(weakest_bank_gap_v, 1000), "mV")} low`;
}

/** @type {import("./table.js").Column<PackRecord>[]} */
const COLUMNS = [
  { name: "Pack", cell: (pack) => linkTo("packs", pack.id) },
  { name: "Health", sort: "soh_pct", cell: (pack) => meter(pack.soh_pct, healthTone(pack), amount(pack.soh_pct, "%")) },
  { name: "Retire", cell: (pack) => (healthTone(pack) === "critical" ? badge("Now", "critical") : retirement(pack)) },
  { name: "Resistance", cell: (pack) => amount(times(pack.resistance_ohm, 1000), "mΩ"), style: "number minor" },
  { name: "Full cycles", cell: (pack) => amount(pack.full_cycles, "", 1), style: "number minor" },
  { name: "Weakest bank", cell: weakestBank, style: "minor" },
  { name: "Battery type", cell: (pack) => pack.battery_type, style: "minor" },
];

/**
 * @param {Place} place
 * @returns {Page}
 */
export function packsPage({ query }) {
  const order = { sort: query.get("sort") ?? "soh_pct" };
  const packs = listTable("/pack-records", order, COLUMNS, "No pack has been reported yet.");
  return {
    title: "Packs",
    element: [
      heading("Packs", csvButton("/pack-records", order, "pack-records", "Export records")),
      card("", packs.element),
    ],
    refresh: packs.refresh,
  };
}
