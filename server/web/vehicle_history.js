// A vehicle's charts over one span of time, which the URL holds.

import { get } from "./api.js";
import { lineChart } from "./charts.js";
import { h } from "./dom.js";
import { DAY_MS, HOUR_MS, MINUTE_MS, moment, times } from "./format.js";
import { heatMap } from "./heat_map.js";
import { card, columns, switcher } from "./parts.js";
import { hrefWith } from "./place.js";
import { csvButton } from "./table.js";

/** @typedef {import("./charts.js").Span} Span */

const POINTS = 600;
const MIN_SPAN_MS = 20000;
const GAP_MS = 5 * MINUTE_MS; // longer than a parked vehicle's silence
const USUAL = "6h";
/** @type {Record<string, number>} */
const SPANS_MS = { "1h": HOUR_MS, "6h": 6 * HOUR_MS, "24h": DAY_MS, "7d": 7 * DAY_MS };

/**
 * @param {Span} span
 * @returns {{from: string, to: string}}
 */
function asQuery({ from, to }) {
  return { from: new Date(from).toISOString(), to: new Date(Math.max(to, from + MIN_SPAN_MS)).toISOString() };
}

/**
 * Links that zoom and move by keyboard or finger as dragging does by mouse.
 * @param {Span} span
 * @returns {HTMLElement}
 */
function zoomLinks({ from, to }) {
  /** @type {[string, string, number, number][]} */
  const moves = [
    ["←", "Earlier", -0.5, -0.5],
    ["−", "Zoom out", -0.5, 0.5],
    ["+", "Zoom in", 0.25, -0.25],
    ["→", "Later", 0.5, 0.5],
  ];
  const links = moves.map(([sign, name, start, end]) => {
    const href = hrefWith({ last: null, ...asQuery({ from: from + start * (to - from), to: to + end * (to - from) }) });
    return h("a", { href, "aria-label": name, title: name }, sign);
  });
  return h("nav", { class: "switcher", "aria-label": "Zoom" }, links);
}

/**
 * @param {Sample[]} samples
 * @param {number} gapMs
 * @param {(sample: Sample) => Maybe<number>} valueOf
 * @returns {import("./charts.js").Point[]} with a break at each gap, so that no line crosses what is not known
 */
function pointsOf(samples, gapMs, valueOf) {
  return samples.flatMap((sample, at) => {
    const point = { x: Date.parse(sample.time), y: valueOf(sample) };
    return at > 0 && point.x - Date.parse(samples[at - 1].time) > gapMs
      ? [{ x: point.x - 1, y: null }, point]
      : [point];
  });
}

/**
 * @param {Sample[]} samples
 * @param {number} stepMs
 * @param {number} gapMs
 * @returns {import("./heat_map.js").Slice[]}
 */
function slicesOf(samples, stepMs, gapMs) {
  return samples.map((sample, at) => {
    const from = Date.parse(sample.time);
    const next = Date.parse(samples[at + 1]?.time);
    return { from, to: next - from <= gapMs ? next : from + stepMs, temps: sample.bank_temp_c };
  });
}

/**
 * @param {Place} place
 * @returns {{element: Child, refresh: () => Promise<void>, dispose: () => void}}
 */
export function vehicleHistory({ id, query }) {
  const fixed = { from: Date.parse(query.get("from") ?? ""), to: Date.parse(query.get("to") ?? "") };
  const isFixed = fixed.to > fixed.from;
  const lastMs = Number(SPANS_MS[query.get("last") ?? USUAL]) || SPANS_MS[USUAL];
  const spanNow = () => (isFixed ? fixed : { from: Date.now() - lastMs, to: Date.now() });
  /** @param {Span} span */
  const zoom = (span) => (location.hash = hrefWith({ last: null, ...asQuery(span) }));

  /** @type {{label: string, unit: string, colour: string, max?: number, valueOf: (sample: Sample) => Maybe<number>}[]} */
  const plots = [
    { label: "Charge", unit: "%", colour: "accent", max: 100, valueOf: (sample) => sample.soc_pct },
    { label: "Power", unit: "W", colour: "series-2", valueOf: (sample) => times(sample.current_a, sample.voltage_v) },
    { label: "Speed", unit: "km/h", colour: "series-3", valueOf: (sample) => sample.speed_kmh },
  ];
  const charts = plots.map(({ label, unit, max }) => lineChart({ label, unit, max, min: 0, decimals: 1, zoom }));
  const heat = heatMap(zoom);
  let dueAt = 0;

  const spans = switcher(
    "Span",
    Object.keys(SPANS_MS).map((name) => [name, { last: name === USUAL ? null : name, from: null, to: null }]),
  );
  const caption = h(
    "small",
    {},
    isFixed ? `${moment(fixed.from)} to ${moment(fixed.to)}` : "Drag across a chart to zoom.",
  );
  const csv = csvButton(`/vehicles/${id}/telemetry`, isFixed ? asQuery(fixed) : { from: asQuery(spanNow()).from }, id);
  const [charge, power, speed] = plots.map(({ label, unit }, at) => card(`${label}, ${unit}`, charts[at].element));

  return {
    element: [
      h(
        "header",
        { class: "heading" },
        h("h2", {}, "History"),
        h("div", { class: "controls" }, caption, spans, zoomLinks(spanNow()), csv),
      ),
      columns(charge, card("Bank temperatures", heat.element, heat.legend)),
      columns(power, speed),
    ],
    dispose: () => [...charts, heat].forEach((chart) => chart.dispose()),
    async refresh() {
      if (Date.now() < dueAt) return;
      const span = spanNow();
      const step = Math.ceil((span.to - span.from) / POINTS / 1000);
      /** @type {List<Sample>} */
      const { items } = await get(`/vehicles/${id}/telemetry`, { ...asQuery(span), step });
      if (!heat.element.isConnected) return;
      dueAt = Date.now() + Math.min(step * 1000, MINUTE_MS) / 4;
      const gapMs = Math.max(GAP_MS, 2.5 * step * 1000);
      plots.forEach(({ label, colour, valueOf }, at) =>
        charts[at].show([{ label, colour, fill: true, points: pointsOf(items, gapMs, valueOf) }], span),
      );
      heat.show(slicesOf(items, step * 1000, gapMs), span);
    },
  };
}
