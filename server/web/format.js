// Numbers, times and names, as people read them. What is not known is a dash.

export const UNKNOWN = "–";
export const MINUTE_MS = 60000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

/**
 * @param {Maybe<number> | undefined} value
 * @param {string} [unit]
 * @param {number} [decimals]
 * @returns {string}
 */
export function amount(value, unit = "", decimals = 0) {
  if (value === null || value === undefined || !Number.isFinite(value)) return UNKNOWN;
  const rounded = Number(value.toFixed(decimals)) || 0;
  const digits = rounded.toLocaleString(undefined, {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
  return unit ? `${digits}\u00a0${unit}` : digits;
}

/**
 * @param {Maybe<number>} value
 * @param {Maybe<number>} factor
 * @returns {Maybe<number>}
 */
export function times(value, factor) {
  return value === null || factor === null ? null : value * factor;
}

/**
 * @param {Maybe<number>[]} values
 * @returns {number[]}
 */
export function known(values) {
  return values.flatMap((value) => (value === null ? [] : [value]));
}

/**
 * @param {number} ms
 * @returns {string}
 */
export function duration(ms) {
  if (ms < 1.5 * MINUTE_MS) return amount(ms / 1000, "s");
  if (ms < 1.5 * HOUR_MS) return amount(ms / MINUTE_MS, "min");
  return ms < 2 * DAY_MS ? amount(ms / HOUR_MS, "h") : amount(ms / DAY_MS, "days");
}

/**
 * @param {Maybe<string>} time
 * @returns {string}
 */
export function ago(time) {
  return time ? `${duration(Math.max(Date.now() - Date.parse(time), 0))} ago` : "never";
}

/**
 * @param {Maybe<string | number>} time
 * @returns {string}
 */
export function date(time) {
  return time ? new Date(time).toLocaleDateString(undefined, { dateStyle: "medium", timeZone: "UTC" }) : UNKNOWN;
}

/**
 * @param {Maybe<string | number>} time
 * @returns {string}
 */
export function moment(time) {
  if (!time) return UNKNOWN;
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium", hourCycle: "h23" });
}

/**
 * "over_voltage" becomes "Over voltage".
 * @param {string} name
 * @returns {string}
 */
export function words(name) {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** The bands of charge, lowest first, as the map's legend and every meter colour them. */
export const CHARGE_BANDS = /** @type {const} */ ([
  { below: 20, tone: "critical", label: "under 20 %" },
  { below: 50, tone: "warning", label: "20 to 50 %" },
  { below: Infinity, tone: "good", label: "over 50 %" },
]);

/**
 * @param {Maybe<number>} socPct
 * @returns {Tone}
 */
export function chargeTone(socPct) {
  return CHARGE_BANDS.find((band) => socPct !== null && socPct < band.below)?.tone ?? "muted";
}
