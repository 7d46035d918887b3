import { h } from "./dom.js";
import { UNKNOWN, amount, date, times } from "./format.js";
import { healthText } from "./health.js";
import { badge, card, heading, linkTo, meter } from "./parts.js";
import { csvButton, listTable } from "./table.js";

/** @type {Record<Retirement, {words: string, reason: string, tone: Tone}>} */
const VERDICTS = {
  due: { words: "Now", reason: "its health is below that", tone: "critical" },
  near: { words: "Near", reason: "it may be there already", tone: "warning" },
  dated: { words: "", reason: "", tone: "good" },
  undated: { words: "No date yet", reason: "no fade beyond the gauge's error", tone: "good" },
  learning: { words: "No date yet", reason: "its health is not known yet", tone: "muted" },
  unverified: { words: "No date", reason: "its health is unverified", tone: "muted" },
};

/**
 * @param {PackRecord} record
 * @returns {Tone}
 */
export function healthTone(record) {
  const mayBeDue = record.retirement === "dated" && Date.parse(record.retires_earliest ?? "") <= Date.now();
  return mayBeDue ? "warning" : record.retirement ? VERDICTS[record.retirement].tone : "muted";
}

/**
 * @param {PackRecord} record
 * @returns {string}
 */
export function retirement(record) {
  if (record.retirement === "dated") return date(record.retires_at);
  return record.retirement ? VERDICTS[record.retirement].words : UNKNOWN;
}

/**
 * @param {PackRecord} record
 * @returns {string}
 */
export function retirementReason(record) {
  if (record.retirement === "dated") return `${date(record.retires_earliest)} to ${date(record.retires_latest)}`;
  return record.retirement ? VERDICTS[record.retirement].reason : "";
}

/**
 * @param {PackRecord} record
 * @returns {Child}
 */
function retirementCell(record) {
  if (record.retirement === "due" || record.retirement === "near") return badge(retirement(record), healthTone(record));
  if (record.retirement !== "dated") return retirement(record);
  return [retirement(record), h("small", { class: "minor" }, retirementReason(record))];
}

/**
 * @param {PackRecord} record
 * @returns {Child}
 */
function healthCell(record) {
  const text = healthText(record);
  return record.soh_status === "known" ? meter(record.soh_pct, healthTone(record), text) : text;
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
  { name: "Health", sort: "soh_pct", cell: healthCell },
  { name: "Retire", cell: retirementCell },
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
