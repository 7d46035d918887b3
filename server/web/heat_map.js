// Each bank's temperature over time, a row for each bank.

import { AXIS_PX, timeTicks, zoomOnDrag } from "./charts.js";
import { fill, h, styled, themeColour } from "./dom.js";
import { amount, known, moment } from "./format.js";

const TICKS_PX = 22;
const LABEL_PX = 14;
const MIN_RANGE_C = 15; // so that a pack at one temperature does not look alarming
const RAMP = [
  [44, 62, 140],
  [42, 144, 176],
  [150, 204, 160],
  [246, 214, 110],
  [238, 130, 52],
  [190, 30, 45],
];

/** @typedef {{from: number, to: number, temps: Maybe<number>[]}} Slice */

/**
 * @param {number} share from 0 to 1
 * @returns {string}
 */
function colourAt(share) {
  const place = Math.min(share, 0.9999) * (RAMP.length - 1);
  const [low, high] = RAMP.slice(Math.floor(place));
  return `rgb(${low.map((value, at) => Math.round(value + (high[at] - value) * (place % 1))).join(" ")})`;
}

/**
 * @param {(span: import("./charts.js").Span) => void} zoom
 * @returns {{element: HTMLElement, legend: HTMLElement, dispose: () => void,
 *            show: (slices: Slice[], span: import("./charts.js").Span) => void}}
 */
export function heatMap(zoom) {
  const canvas = h("canvas", { role: "img", "aria-label": "Each bank's temperature over time" });
  const absent = h("p", { class: "nothing", hidden: true }, "No temperatures here.");
  const element = h("div", { class: "chart heat-map" }, canvas, absent);
  const legend = h("span", { class: "ramp" });
  /** @type {Slice[]} */
  let slices = [];
  let span = { from: 0, to: 1 };
  let bankCount = 1;
  let [coldC, hotC] = [0, 1];

  /** @param {number} time */
  const xOf = (time) =>
    AXIS_PX + Math.max((time - span.from) / (span.to - span.from), 0) * (element.clientWidth - AXIS_PX);
  const rowPx = () => (element.clientHeight - TICKS_PX) / bankCount;

  /** @param {CanvasRenderingContext2D} pen */
  function drawLabels(pen) {
    pen.fillStyle = themeColour("muted");
    pen.font = `12px ${getComputedStyle(document.body).fontFamily}`;
    pen.textBaseline = "middle";
    for (let bank = 0; bank < bankCount; bank += Math.ceil(LABEL_PX / rowPx()))
      pen.fillText(`Bank ${bank + 1}`, 0, Math.max((bank + 0.5) * rowPx(), LABEL_PX / 2), AXIS_PX - 4);
    pen.textAlign = "center";
    for (const tick of timeTicks(span, element.clientWidth - AXIS_PX))
      pen.fillText(tick.label, xOf(tick.value), element.clientHeight - TICKS_PX / 3);
  }

  function draw() {
    canvas.width = element.clientWidth * devicePixelRatio;
    canvas.height = element.clientHeight * devicePixelRatio;
    const pen = canvas.getContext("2d");
    if (!pen || !absent.hidden || rowPx() <= 0) return;
    pen.scale(devicePixelRatio, devicePixelRatio);
    for (const { from, to, temps } of slices) {
      const left = Math.floor(xOf(from));
      temps.forEach((tempC, bank) => {
        if (tempC === null) return;
        pen.fillStyle = colourAt((tempC - coldC) / (hotC - coldC));
        pen.fillRect(left, Math.round(bank * rowPx()), Math.ceil(xOf(to)) - left + 1, Math.round(rowPx()) - 1);
      });
    }
    drawLabels(pen);
  }

  element.addEventListener("pointermove", ({ offsetX, offsetY }) => {
    const slice = slices.find(({ to }) => xOf(to) >= offsetX);
    const bank = Math.floor(offsetY / rowPx());
    element.title = slice ? `Bank ${bank + 1}, ${moment(slice.from)}: ${amount(slice.temps[bank], "°C", 1)}` : "";
  });
  zoomOnDrag(element, () => span, zoom);
  const resizing = new ResizeObserver(draw);
  resizing.observe(element);

  return {
    element,
    legend,
    dispose: () => resizing.disconnect(),
    show(newSlices, newSpan) {
      [slices, span] = [newSlices, newSpan];
      const temps = slices.flatMap((slice) => known(slice.temps));
      absent.hidden = temps.length > 0;
      bankCount = Math.max(1, ...slices.map((slice) => slice.temps.length));
      coldC = Math.floor(Math.min(...temps));
      hotC = Math.max(Math.ceil(Math.max(...temps)), coldC + MIN_RANGE_C);
      const colours = RAMP.map((_, at) => colourAt(at / (RAMP.length - 1))).join(", ");
      fill(legend, absent.hidden && [amount(coldC, "°C"), styled(h("i"), { colours }), amount(hotC, "°C")]);
      draw();
    },
  };
}
