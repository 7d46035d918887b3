// Line charts, in the page's colours. Dragging across one of time zooms in.

import { h, styled, themeColour } from "./dom.js";
import { DAY_MS, HOUR_MS, MINUTE_MS, amount, date, moment } from "./format.js";

/** @typedef {{x: number, y: Maybe<number>}} Point */
/** @typedef {{from: number, to: number}} Span */
/**
 * @typedef {object} Line
 * @property {string} label lines that share one share an entry in the legend; with none, it is only the edge of a fill
 * @property {string} colour
 * @property {Point[]} points
 * @property {boolean} [dashed]
 * @property {boolean} [dots]
 * @property {boolean | string} [fill] down to zero, or "-1" to the line before
 * @property {boolean} [silent] it is left out of the tooltip
 */

/** The y axis is this wide in every chart, so that charts of one span line up. */
export const AXIS_PX = 52;
const MIN_DRAG_PX = 8;
const TICK_PX = 90;
const TICK_STEPS_MS = [
  ...[1, 5, 15, 30].map((seconds) => seconds * 1000),
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE_MS),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR_MS),
  ...[1, 2, 7, 14, 30, 91, 365, 1826].map((days) => days * DAY_MS),
];

/**
 * Round moments of local time, as many as fit.
 * @param {Span} span
 * @param {number} widthPx
 * @returns {{value: number, label: string}[]}
 */
export function timeTicks({ from, to }, widthPx) {
  const step = TICK_STEPS_MS.find((ms) => ((to - from) / ms) * TICK_PX <= widthPx) ?? to - from;
  const zone = new Date(from).getTimezoneOffset() * MINUTE_MS;
  const lastLabelled = to - ((to - from) * TICK_PX) / 3 / widthPx; // so that its label is not cut off
  const ticks = [];
  for (let value = Math.ceil((from - zone) / step) * step + zone; value <= lastLabelled && step > 0; value += step) {
    /** @type {Intl.DateTimeFormatOptions} */
    let style = { timeStyle: step < MINUTE_MS ? "medium" : "short", hourCycle: "h23" };
    if ((value - zone) % DAY_MS === 0) style = { month: "short", day: "numeric" };
    if (step >= 30 * DAY_MS) style = { month: "short", year: "numeric" };
    ticks.push({ value, label: new Date(value).toLocaleString(undefined, style) });
  }
  return ticks;
}

/**
 * Lets a mouse choose a part of the span, between the y axis and the right edge.
 * @param {HTMLElement} frame
 * @param {() => Span} shown
 * @param {(span: Span) => void} zoom
 */
export function zoomOnDrag(frame, shown, zoom) {
  const band = h("div", { class: "zoom-band", hidden: true });
  let startPx = 0;
  /** @param {PointerEvent} event */
  const edges = (event) => {
    const nowPx = event.clientX - frame.getBoundingClientRect().left;
    return [startPx, nowPx].map((px) => Math.min(Math.max(px, AXIS_PX), frame.clientWidth)).sort((a, b) => a - b);
  };
  frame.append(band);
  frame.classList.add("zoomable");
  frame.addEventListener("pointerdown", (event) => {
    startPx = event.clientX - frame.getBoundingClientRect().left;
    frame.setPointerCapture(event.pointerId);
  });
  frame.addEventListener("pointermove", (event) => {
    const [left, right] = edges(event);
    band.hidden = !frame.hasPointerCapture(event.pointerId);
    styled(band, { left: `${left}px`, width: `${right - left}px` });
  });
  frame.addEventListener("lostpointercapture", () => (band.hidden = true));
  frame.addEventListener("pointerup", (event) => {
    const [left, right] = edges(event);
    const { from, to } = shown();
    /** @param {number} px */
    const timeAt = (px) => from + ((px - AXIS_PX) / (frame.clientWidth - AXIS_PX)) * (to - from);
    if (!band.hidden && right - left >= MIN_DRAG_PX) zoom({ from: timeAt(left), to: timeAt(right) });
  });
}

/**
 * @param {Line} line
 * @returns {import("chart.js").ChartDataset<"line", any[]>}
 */
function dataset({ label, colour, points, dashed, dots, fill }) {
  const isEdge = typeof fill === "string" || !label;
  /** @param {{dataIndex: number}} place a point between two gaps has no line to show it */
  const isAlone = ({ dataIndex }) => (points[dataIndex - 1]?.y ?? points[dataIndex + 1]?.y ?? null) === null;
  return {
    label,
    data: points,
    fill: fill === true ? "origin" : (fill ?? false),
    borderColor: themeColour(colour),
    backgroundColor: `${themeColour(colour)}22`,
    borderWidth: isEdge ? 0 : 1.5,
    borderDash: dashed ? [5, 4] : [],
    pointRadius: (place) => (!isEdge && (dots || isAlone(place)) ? 2.5 : 0),
    pointBackgroundColor: themeColour(colour),
  };
}

/**
 * @param {object} options
 * @param {string} options.label for a screen reader
 * @param {string} options.unit
 * @param {number} [options.decimals]
 * @param {string} [options.xUnit] where x is not time
 * @param {number} [options.min] the y axis reaches at least this far down
 * @param {number} [options.max]
 * @param {string} [options.whenEmpty]
 * @param {(span: Span) => void} [options.zoom]
 * @returns {{element: HTMLElement, show: (lines: Line[], span: Span) => void, dispose: () => void}}
 */
export function lineChart({ label, unit, decimals = 0, xUnit, min, max, whenEmpty = "No readings here.", zoom }) {
  const canvas = h("canvas", { role: "img", "aria-label": label });
  const absent = h("p", { class: "nothing", hidden: true }, whenEmpty);
  const element = h("div", { class: "chart" }, canvas, absent);
  let span = { from: 0, to: 1 };
  /** @type {Line[]} */
  let shown = [];
  if (zoom) zoomOnDrag(element, () => span, zoom);

  Chart.defaults.color = themeColour("muted");
  Chart.defaults.borderColor = themeColour("line");
  Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
  const ticks = () => timeTicks(span, element.clientWidth - AXIS_PX);
  /** @param {number} x */
  const describeX = (x) => (xUnit ? amount(x, xUnit) : zoom ? moment(x) : date(x));
  const chart = new Chart(canvas, {
    type: "line",
    data: { datasets: [] },
    options: {
      animation: false,
      maintainAspectRatio: false,
      interaction: { mode: "nearest", axis: "x", intersect: false },
      layout: { autoPadding: false },
      scales: {
        x: {
          type: "linear",
          afterFit: (axis) => (axis.paddingRight = 0),
          afterBuildTicks: (axis) => xUnit || (axis.ticks = ticks()),
          ticks: {
            maxRotation: 0,
            align: xUnit ? "inner" : "center",
            callback: (x, at) => (xUnit ? amount(Number(x), xUnit) : ticks()[at]?.label),
          },
        },
        y: {
          suggestedMin: min,
          suggestedMax: max,
          ticks: { maxTicksLimit: 6 },
          afterFit: (axis) => (axis.width = AXIS_PX),
        },
      },
      plugins: {
        legend: {
          display: false,
          position: "bottom",
          labels: {
            boxHeight: 6,
            boxWidth: 18,
            filter: ({ text, datasetIndex }) =>
              text !== "" && shown.findIndex((line) => line.label === text) === datasetIndex,
          },
        },
        tooltip: {
          displayColors: false,
          filter: (item) => item.dataset.label !== "" && !shown[item.datasetIndex]?.silent,
          callbacks: {
            title: (items) => (items.length > 0 ? describeX(items[0].parsed.x) : ""),
            label: (item) => `${item.dataset.label}: ${amount(item.parsed.y, unit, decimals)}`,
          },
        },
      },
    },
  });

  return {
    element,
    dispose: () => chart.destroy(),
    show(lines, newSpan) {
      span = newSpan;
      shown = lines;
      absent.hidden = lines.some((line) => line.points.some((point) => point.y !== null));
      chart.data.datasets = lines.map(dataset);
      Object.assign(chart.options.scales?.x ?? {}, { min: span.from, max: span.to });
      Object.assign(chart.options.plugins?.legend ?? {}, { display: lines.length > 1 });
      chart.update();
    },
  };
}
