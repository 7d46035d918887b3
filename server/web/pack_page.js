import { get, getAll } from "./api.js";
import { lineChart } from "./charts.js";
import { fill, h } from "./dom.js";
import { amount, date, duration, moment, times } from "./format.js";
import { healthFigure } from "./health.js";
import { driftLines, healthLines, resistanceLines, spanOf } from "./pack_charts.js";
import { healthTone, retirement, retirementReason, weakestBank } from "./packs_page.js";
import { card, columns, facts, heading, linkTo, since, tile } from "./parts.js";
import { csvButton, listTable } from "./table.js";
import { bankBars } from "./vehicle_page.js";

const NO_DRIFT = "No readings of three banks or more under a light load.";

/** @type {import("./table.js").Column<PackMounting>[]} */
const MOUNTING_COLUMNS = [
  { name: "Vehicle", cell: (mounting) => linkTo("vehicles", mounting.vehicle_id) },
  { name: "From", cell: (mounting) => moment(mounting.from) },
  { name: "For", cell: (mounting) => duration(Date.parse(mounting.to) - Date.parse(mounting.from)), style: "number" },
  { name: "Ridden", cell: (mounting) => amount(mounting.distance_km, "km"), style: "number minor" },
];

/**
 * @param {Pack} pack
 * @param {PackRecord} record
 * @returns {Child}
 */
function tiles(pack, record) {
  const capacity = `${amount(record.capacity_ah, "Ah", 1)} of ${amount(record.rated_ah, "Ah", 1)}`;
  return [
    tile("Health", ...healthFigure(record, capacity), { tone: healthTone(record) }),
    tile(`Retire at ${amount(record.retirement_soh_pct, "%")}`, retirement(record), retirementReason(record)),
    tile("Resistance", amount(times(record.resistance_ohm, 1000), "mΩ"), "at room temperature"),
    tile("Full cycles", amount(record.full_cycles, "", 1), `since ${date(record.first_seen)}`),
    tile("Vehicle", pack.vehicle_id ? linkTo("vehicles", pack.vehicle_id) : "None", [
      `${amount(pack.soc_pct, "%")} charged, `,
      since(pack.time),
    ]),
  ];
}

/**
 * @param {PackRecord} record
 * @returns {HTMLElement}
 */
function lifetime(record) {
  /** @type {(seconds: number, charged: number) => string} */
  const exposure = (seconds, charged) =>
    seconds ? `${duration(seconds * 1000)}, charging for ${duration(charged * 1000)}` : "None";
  const drain = record.self_discharge_pct_per_month;
  return facts([
    ["Discharged", `${amount(record.discharged_ah, "Ah")}, ${amount(record.discharged_wh / 1000, "kWh", 2)}`],
    ["Charged", `${amount(record.charged_ah, "Ah")}, ${amount(record.charged_wh / 1000, "kWh", 2)}`],
    ["Distance", amount(record.distance_km, "km")],
    ["Deep discharges", amount(record.deep_discharges)],
    ["At 45 °C or more", exposure(record.hot_s, record.charged_hot_s)],
    ["Below 0 °C", exposure(record.cold_s, record.charged_cold_s)],
    ["Self-discharge", drain === null ? "Not measured yet" : `At most ${amount(drain, "%", 1)} a month`],
    ["Weakest bank", weakestBank(record)],
  ]);
}

/**
 * @param {Place} place
 * @returns {Page}
 */
export function packPage({ id }) {
  const path = `/packs/${id}`;
  const [summary, life, banks] = [h("div", { class: "tiles" }), h("div"), h("div")];
  const health = lineChart({ label: "Health", unit: "%", max: 100, decimals: 1 });
  const resistance = lineChart({ label: "Resistance", unit: "mΩ", min: 0 });
  const drift = lineChart({ label: "Bank drift", unit: "mV", max: 5, decimals: 1, whenEmpty: NO_DRIFT });
  const mountings = listTable(`${path}/vehicles`, {}, MOUNTING_COLUMNS, "None yet.");

  async function refreshRecord() {
    const [pack, record, days] = await Promise.all([get(path), get(`${path}/record`), getAll(`${path}/history`)]);
    if (!summary.isConnected) return;
    fill(summary, tiles(pack, record));
    fill(life, lifetime(record));
    fill(banks, bankBars(pack.bank_v));
    health.show(...healthLines(days, record));
    resistance.show(resistanceLines(days), spanOf(days));
    drift.show(driftLines(days, record), spanOf(days));
  }

  return {
    title: `Pack ${id}`,
    element: [
      heading(`Pack ${id}`, csvButton(`${path}/history`, {}, `${id}-history`)),
      summary,
      columns(card("Health, %", health.element), card("Resistance, mΩ", resistance.element)),
      columns(card("Bank drift, mV from the median", drift.element), card("Bank voltages", banks)),
      columns(card("Lifetime", life), card("Vehicles that it has been in", mountings.element)),
    ],
    dispose: () => [health, resistance, drift].forEach((chart) => chart.dispose()),
    refresh: () => Promise.all([refreshRecord(), mountings.refresh()]),
  };
}
