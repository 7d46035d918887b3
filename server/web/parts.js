// The small pieces that pages are made of.

import { h, styled } from "./dom.js";
import { UNKNOWN, ago, amount, chargeTone, moment } from "./format.js";
import { hrefWith } from "./place.js";

/**
 * @param {Child} title
 * @param {...Child} controls
 * @returns {HTMLElement}
 */
export function heading(title, ...controls) {
  return h("header", { class: "heading" }, h("h1", {}, title), h("div", { class: "controls" }, controls));
}

/**
 * @param {string} title
 * @param {Child} content
 * @param {...Child} controls
 * @returns {HTMLElement}
 */
export function card(title, content, ...controls) {
  const header = title && h("header", {}, h("h2", {}, title), h("div", { class: "controls" }, controls));
  return h("section", { class: "card", "aria-label": title || null }, header, content);
}

/**
 * Side by side where there is room.
 * @param {...Child} cards
 * @returns {HTMLElement}
 */
export function columns(...cards) {
  return h("div", { class: "columns" }, cards);
}

/**
 * @param {string} label
 * @param {Child} value
 * @param {Child} note
 * @param {{tone?: Tone, href?: string}} [options]
 * @returns {HTMLElement}
 */
export function tile(label, value, note, { tone, href } = {}) {
  const parts = [h("span", {}, label), h("strong", {}, value), h("small", {}, note)];
  return h(href ? "a" : "div", { class: `tile ${tone ?? ""}`, href }, parts);
}

/**
 * @param {string} text
 * @param {Tone} tone
 * @returns {HTMLElement}
 */
export function badge(text, tone) {
  return h("span", { class: `badge ${tone}` }, text);
}

/**
 * @param {Maybe<number>} pct of the bar that is filled
 * @param {Tone} tone
 * @param {string} label
 * @returns {HTMLElement}
 */
export function meter(pct, tone, label) {
  const bar = styled(h("i", { class: tone }), { filled: `${Math.min(pct ?? 0, 100)}%` });
  return h("span", { class: "meter" }, bar, h("span", {}, label));
}

/**
 * @param {Maybe<number>} socPct
 * @returns {HTMLElement}
 */
export function chargeMeter(socPct) {
  return meter(socPct, chargeTone(socPct), amount(socPct, "%"));
}

/**
 * @param {string} section
 * @param {Maybe<string | number>} id
 * @param {string} [label]
 * @returns {Child}
 */
export function linkTo(section, id, label) {
  return id === null ? UNKNOWN : h("a", { class: "name", href: `#/${section}/${id}` }, label ?? id);
}

/**
 * @param {Maybe<string>} time
 * @returns {HTMLElement}
 */
export function since(time) {
  return h("time", { datetime: time, title: time && moment(time) }, ago(time));
}

/**
 * @param {[string, Child][]} pairs
 * @returns {HTMLElement}
 */
export function facts(pairs) {
  return h(
    "dl",
    { class: "facts" },
    pairs.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
  );
}

/**
 * @param {...Child} words
 * @returns {HTMLElement}
 */
export function nothing(...words) {
  return h("p", { class: "nothing" }, words);
}

/**
 * @param {Tone} tone
 * @param {...Child} words
 * @returns {HTMLElement}
 */
export function notice(tone, ...words) {
  return h("p", { class: `notice ${tone}` }, words);
}

/**
 * Links that each change this view's query, with the one that holds now marked.
 * @param {string} label
 * @param {[string, Query][]} choices
 * @returns {HTMLElement}
 */
export function switcher(label, choices) {
  const here = hrefWith({});
  const links = choices.map(([name, query]) => {
    const href = hrefWith(query);
    return h("a", { href, "aria-current": href === here && "true" }, name);
  });
  return h("nav", { class: "switcher", "aria-label": label }, links);
}
