// Every view has a URL: #/section/id?query.

import { withQuery } from "./api.js";

/** @returns {Place & {section: string}} */
export function currentPlace() {
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  const [section, id = ""] = path.split("/");
  return { section, id: id.replace(/%3A/gi, ":").replace(/[^\w.:-]/g, ""), query: new URLSearchParams(query) };
}

/**
 * This view, with some of its query changed, and from its first page.
 * @param {Query} changes
 * @returns {string}
 */
export function hrefWith(changes) {
  const query = { ...Object.fromEntries(currentPlace().query), cursor: null, ...changes };
  return withQuery(location.hash.split("?")[0] || "#/", query);
}

/** Has the router fetch the page's data again, as after a change. */
export function refreshNow() {
  dispatchEvent(new Event("ampherd-refresh"));
}
