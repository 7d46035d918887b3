// A state of health in words. The server says whether it is known; a guess is never shown as a number.

import { UNKNOWN, amount } from "./format.js";

export const BAND_SIGMAS = 1.96;
export const STILL_LEARNING = "Still learning";

/**
 * @param {Health} health
 * @returns {{low: Maybe<number>, high: Maybe<number>}} the ends of its 95 % band
 */
export function healthBand({ soh_pct, soh_sigma_pct }) {
  if (soh_pct === null || soh_sigma_pct === null) return { low: null, high: null };
  return { low: Math.max(soh_pct - BAND_SIGMAS * soh_sigma_pct, 0), high: soh_pct + BAND_SIGMAS * soh_sigma_pct };
}

/**
 * @param {Health} health
 * @returns {string} in few enough words for a table
 */
export function healthText({ soh_pct, soh_sigma_pct, soh_status }) {
  if (soh_status === "learning") return STILL_LEARNING;
  if (soh_status === "unverified") return `${amount(soh_pct, "%")}, unverified`;
  if (soh_sigma_pct === null || soh_pct === null) return UNKNOWN;
  return `${amount(soh_pct)} ±\u00a0${amount(Math.max(BAND_SIGMAS * soh_sigma_pct, 1), "%")}`;
}

/**
 * @param {Health} health
 * @param {string | false} capacity is shown only beside a health that is known
 * @returns {[string, string | false]} a tile's value and note
 */
export function healthFigure(health, capacity) {
  const { low, high } = healthBand(health);
  if (health.soh_status === "learning") return [STILL_LEARNING, `between ${amount(low)} and ${amount(high, "%")}`];
  if (health.soh_status === "unverified") return [amount(health.soh_pct, "%"), "unverified: may be far out"];
  return [healthText(health), health.soh_status === "known" && capacity];
}
