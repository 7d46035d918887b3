// A table over one of the API's lists, with its sort and its page kept in the URL.

import { download, get, request, withQuery } from "./api.js";
import { fill, h } from "./dom.js";
import { UNKNOWN } from "./format.js";
import { action } from "./forms.js";
import { nothing } from "./parts.js";
import { currentPlace, hrefWith } from "./place.js";

/**
 * @template Item
 * @typedef {object} Column
 * @property {string} name
 * @property {(item: Item) => Child} cell
 * @property {string} [sort] the API's name for it
 * @property {string} [style] any of "number", "minor" (left out on a phone) and "prose" (wraps, on a phone in its own line)
 */

/**
 * @param {Column<any>} column
 * @returns {HTMLElement}
 */
function columnHead({ name, sort, style }) {
  if (!sort) return h("th", { class: style, scope: "col" }, name);
  const now = currentPlace().query.get("sort");
  const order = now === sort ? "ascending" : now === `-${sort}` && "descending";
  const link = h("a", { href: hrefWith({ sort: now === sort ? `-${sort}` : sort }) }, name);
  return h("th", { class: style, scope: "col", "aria-sort": order }, link);
}

/**
 * @template Item
 * @param {Column<Item>[]} columns
 * @param {Child} whenEmpty
 * @returns {{element: HTMLElement, show: (items: Item[]) => void}}
 */
export function table(columns, whenEmpty) {
  const body = h("tbody");
  const grid = h("table", {}, h("thead", {}, h("tr", {}, columns.map(columnHead))), body);
  const empty = h("div", { hidden: true }, nothing(whenEmpty));
  /** @param {Item} item */
  const row = (item) => {
    const cells = columns.map(({ cell, style = "" }) => {
      const content = cell(item);
      return h("td", { class: content === UNKNOWN ? `${style} unknown` : style }, content);
    });
    return h("tr", {}, cells);
  };
  return {
    element: h("div", { class: "scroller" }, grid, empty),
    show(items) {
      fill(body, items.map(row));
      grid.hidden = items.length === 0;
      empty.hidden = items.length > 0;
    },
  };
}

/**
 * With a `limit` in the query it shows only that many; otherwise it has pages.
 * @template Item
 * @param {string} path
 * @param {Query} query
 * @param {Column<Item>[]} columns
 * @param {Child} whenEmpty
 * @param {number} [pageRows]
 * @returns {{element: Child, refresh: () => Promise<Item[]>}}
 */
export function listTable(path, query, columns, whenEmpty, pageRows = 50) {
  const rows = table(columns, whenEmpty);
  const pager = h("nav", { class: "pager", "aria-label": "Pages" });
  const isPaged = !query.limit;
  const cursor = isPaged ? currentPlace().query.get("cursor") : null;
  return {
    element: [rows.element, pager],
    async refresh() {
      /** @type {List<Item>} */
      const page = await get(path, { limit: pageRows, ...query, cursor });
      rows.show(page.items);
      fill(
        pager,
        cursor && h("a", { href: hrefWith({}) }, "← First page"),
        isPaged && page.next && h("a", { href: hrefWith({ cursor: page.next }) }, "Next page →"),
      );
      return page.items;
    },
  };
}

/**
 * @param {string} path
 * @param {Query} query
 * @param {string} name of the file
 * @param {string} [label]
 * @returns {HTMLElement}
 */
export function csvButton(path, query, name, label = "CSV") {
  return action(label, () => download(request("GET", withQuery(path, { ...query, format: "csv" })), `${name}.csv`));
}
