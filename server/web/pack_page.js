import { get, getAll } from "./api.js";
import { lineChart } from "./charts.js";
import { fill, h } from "./dom.js";
import { DAY_MS, amount, date, duration, moment, times } from "./format.js";
import { healthTone, retirement, weakestBank } from "./packs_page.js";
import { card, columns, facts, heading, linkTo, since, tile } from "./parts.js";
import { csvButton, listTable } from "./table.js";
import { bankBars } from "./vehicle_page.js";

const MAX_FORECAST_SPANS = 4; // of the history's length, so that the history is never squeezed out of sight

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
  const { retires_earliest: earliest, retires_latest: latest } = record;
  const interval = earliest && (latest ? `${date(earliest)} to ${date(latest)}` : `not before ${date(earliest)}`);
  const isDue = healthTone(record) === "critical";
  return [
    tile(
      "Health",
      amount(record.soh_pct, "%"),
      `${amount(record.capacity_ah, "Ah", 1)} of ${amount(record.rated_ah, "Ah", 1)}`,
      {
        tone: healthTone(record),
      },
    ),
    tile(`Retire at ${amount(record.retirement_soh_pct, "%")}`, retirement(record), !isDue && interval),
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
 * Lines from the last day's health to the threshold, on the expected, the earliest and the latest date.
 * @param {PackRecord} record
 * @param {import("./charts.js").Point} last
 * @param {number} endMs
 * @returns {import("./charts.js").Line[]}
 */
function forecast(record, last, endMs) {
  const health = last.y;
  if (health === null || !record.retires_at || !record.retires_latest || Date.parse(record.retires_at) <= last.x)
    return [];
  /** @param {Maybe<string>} day */
  const towards = (day) => {
    const dayMs = day ? Math.max(Date.parse(day), last.x + 1) : Infinity;
    const x = Math.min(dayMs, endMs);
    const y = health + ((record.retirement_soh_pct - health) * (x - last.x)) / (dayMs - last.x);
    return [last, { x, y }, { x: endMs, y }];
  };
  return [
    { label: "Forecast", colour: "accent", dashed: true, points: towards(record.retires_at).slice(0, 2) },
    { label: "", colour: "accent", points: towards(record.retires_earliest) },
    { label: "95 % interval", colour: "accent", fill: "-1", points: towards(record.retires_latest) },
  ];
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
  const mountings = listTable(`${path}/vehicles`, {}, MOUNTING_COLUMNS, "None yet.");

  /** @type {(days: PackDay[], record: PackRecord) => void} */
  const showCharts = (days, record) => {
    /** @param {(day: PackDay) => Maybe<number>} valueOf */
    const pointsOf = (valueOf) => days.map((day) => ({ x: Date.parse(day.day), y: valueOf(day) }));
    const points = pointsOf((day) => day.soh_pct);
    const last = points.at(-1) ?? { x: Date.now(), y: null };
    const span = { from: (points[0] ?? last).x - DAY_MS / 2, to: last.x + DAY_MS / 2 };
    const wanted = Date.parse(record.retires_latest ?? record.retires_at ?? "") || span.to;
    const to = Math.min(Math.max(wanted, span.to), span.to + MAX_FORECAST_SPANS * (span.to - span.from));
    const threshold = [span.from, to].map((x) => ({ x, y: record.retirement_soh_pct }));
    const dots = days.length < 40;
    health.show(
      [
        { label: "Health", colour: "accent", points, dots },
        { label: "Retirement", colour: "critical-fill", points: threshold },
        ...forecast(record, last, to),
      ],
      { from: span.from, to },
    );
    resistance.show(
      [{ label: "Resistance", colour: "series-2", points: pointsOf((day) => times(day.resistance_ohm, 1000)), dots }],
      span,
    );
  };

  async function refreshRecord() {
    const [pack, record, days] = await Promise.all([get(path), get(`${path}/record`), getAll(`${path}/history`)]);
    if (!summary.isConnected) return;
    fill(summary, tiles(pack, record));
    fill(life, lifetime(record));
    fill(banks, bankBars(pack.bank_v));
    showCharts(days, record);
  }

  return {
    title: `Pack ${id}`,
    element: [
      heading(`Pack ${id}`, csvButton(`${path}/history`, {}, `${id}-history`)),
      summary,
      columns(card("Health, %", health.element), card("Resistance, mΩ", resistance.element)),
      columns(card("Lifetime", life), card("Bank voltages", banks)),
      card("Vehicles that it has been in", mountings.element),
    ],
    dispose: () => [health, resistance].forEach((chart) => chart.dispose()),
    refresh: () => Promise.all([refreshRecord(), mountings.refresh()]),
  };
}
