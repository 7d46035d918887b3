// The lines of a pack's charts, from its days and its record.

import { DAY_MS, known, times } from "./format.js";
import { STILL_LEARNING, healthBand } from "./health.js";

/** @typedef {import("./charts.js").Line} Line */
/** @typedef {import("./charts.js").Point} Point */
/** @typedef {import("./charts.js").Span} Span */

const MAX_FORECAST_SPANS = 4; // of the history's length, so that the history is never squeezed out of sight
const MAX_DOTTED_DAYS = 40;
const RECENT_DAYS = 3;
const SUSPECT_COLOURS = ["series-2", "series-3", "muted"];

/**
 * @param {PackDay[]} days
 * @param {(day: PackDay) => Maybe<number>} valueOf
 * @returns {Point[]}
 */
function pointsOf(days, valueOf) {
  return days.map((day) => ({ x: Date.parse(day.day), y: valueOf(day) }));
}

/**
 * @param {PackDay[]} days
 * @returns {Span}
 */
export function spanOf(days) {
  const [first, last] = [days[0], days.at(-1)].map((day) => (day ? Date.parse(day.day) : Date.now()));
  return { from: first - DAY_MS / 2, to: last + DAY_MS / 2 };
}

/**
 * @param {Span} span
 * @param {number} y
 * @returns {Point[]}
 */
function level({ from, to }, y) {
  return [from, to].map((x) => ({ x, y }));
}

/**
 * The 95 % band of the days that have this status. Each day's is a day wide at least, so that a lone one shows.
 * @param {PackDay[]} days
 * @param {HealthStatus} status
 * @param {string} label
 * @param {string} colour
 * @returns {Line[]}
 */
function band(days, status, label, colour) {
  /** @param {"low" | "high"} end */
  const edge = (end) =>
    pointsOf(days, (day) => (day.soh_status === status ? healthBand(day)[end] : null)).flatMap(({ x, y }, at) => [
      ...(days[at - 1]?.soh_status === status ? [] : [{ x: x - DAY_MS / 2, y }]),
      { x, y },
      ...(days[at + 1]?.soh_status === status ? [] : [{ x: x + DAY_MS / 2, y }]),
    ]);
  return [
    { label: "", colour, points: edge("low") },
    { label, colour, fill: "-1", silent: true, points: edge("high") },
  ];
}

/**
 * Lines from the last day's health to the threshold, on the expected, the earliest and the latest date.
 * @param {PackRecord} record
 * @param {PackDay | undefined} lastDay
 * @param {number} endMs
 * @returns {Line[]}
 */
function forecast(record, lastDay, endMs) {
  const health = record.soh_pct;
  if (record.retirement !== "dated" || health === null || !lastDay) return [];
  const last = { x: Date.parse(lastDay.day), y: health };
  /** @param {Maybe<string>} day */
  const towards = (day) => {
    const dayMs = Math.max(Date.parse(day ?? ""), last.x + 1);
    const x = Math.min(dayMs, endMs);
    const y = health + ((record.retirement_soh_pct - health) * (x - last.x)) / (dayMs - last.x);
    return [last, { x, y }, { x: endMs, y }];
  };
  const colour = "series-3";
  return [
    { label: "Forecast", colour, dashed: true, points: towards(record.retires_at).slice(0, 2) },
    { label: "", colour, points: towards(record.retires_earliest) },
    { label: "", colour, fill: "-1", points: towards(record.retires_latest) },
  ];
}

/**
 * A day on which health was still being learned has a band, and no point.
 * @param {PackDay[]} allDays
 * @param {PackRecord} record
 * @returns {[Line[], Span]}
 */
export function healthLines(allDays, record) {
  const days = allDays.filter((day) => day.soh_status !== null);
  const { from, to: end } = spanOf(allDays);
  const wanted = Date.parse(record.retires_latest ?? "") || end;
  const span = { from, to: Math.min(Math.max(wanted, end), end + MAX_FORECAST_SPANS * (end - from)) };
  const dots = span.to - from < MAX_DOTTED_DAYS * DAY_MS;
  /** @param {HealthStatus} status */
  const points = (status) => pointsOf(days, (day) => (day.soh_status === status ? day.soh_pct : null));
  const lines = [
    { label: "Health", colour: "accent", dots, points: points("known") },
    ...band(days, "known", "95 % band", "accent"),
    ...band(days, "learning", STILL_LEARNING, "muted"),
    { label: "Unverified", colour: "muted", dashed: true, dots, points: points("unverified") },
    { label: "Retirement", colour: "critical-fill", points: level(span, record.retirement_soh_pct) },
    ...forecast(record, days.at(-1), span.to),
  ];
  return [days.length > 0 ? lines.filter((line) => line.points.some(({ y }) => y !== null)) : [], span];
}

/**
 * @param {PackDay[]} days
 * @returns {Line[]}
 */
export function resistanceLines(days) {
  const points = pointsOf(days, (day) => times(day.resistance_ohm, 1000));
  return [{ label: "Resistance", colour: "series-2", dots: days.length < MAX_DOTTED_DAYS, points }];
}

/**
 * Every bank has a line. The lowest of late is named, and so are the next if they too are past the threshold.
 * @param {PackDay[]} allDays
 * @param {PackRecord} record
 * @returns {Line[]}
 */
export function driftLines(allDays, record) {
  const days = allDays.filter((day) => day.bank_offset_v.length > 0);
  if (days.length === 0) return [];
  const thresholdMv = 1000 * record.suspect_offset_v;
  const banks = Array.from({ length: Math.max(...days.map((day) => day.bank_offset_v.length)) }, (_, bank) => {
    const points = pointsOf(days, (day) => times(day.bank_offset_v[bank] ?? null, 1000));
    const recent = known(points.slice(-RECENT_DAYS).map(({ y }) => y));
    return { bank, points, recentMv: recent.reduce((sum, mv) => sum + mv / recent.length, 0) };
  }).sort((a, b) => a.recentMv - b.recentMv);
  const dots = days.length < MAX_DOTTED_DAYS;
  const lines = banks.map(({ bank, points, recentMv }, rank) => {
    const label = `Bank ${bank + 1}`;
    if (recentMv <= thresholdMv && rank < SUSPECT_COLOURS.length)
      return { label, colour: SUSPECT_COLOURS[rank], dots, points };
    if (rank === 0) return { label: `${label}, the lowest`, colour: "accent", dots, points };
    return { label: "Other banks", colour: "faint", silent: true, points };
  });
  const points = level(spanOf(allDays), thresholdMv);
  return [...lines, { label: "Suspect below", colour: "critical-fill", dashed: true, points }];
}
