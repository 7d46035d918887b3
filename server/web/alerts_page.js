import { may, request } from "./api.js";
import { h } from "./dom.js";
import { duration, words } from "./format.js";
import { action, ask } from "./forms.js";
import { badge, card, heading, linkTo, since, switcher } from "./parts.js";
import { csvButton, listTable } from "./table.js";

/** @type {Record<string, Query>} */
const VIEWS = {
  open: { open: true, sort: "urgency" },
  unacknowledged: { open: true, acknowledged: false, sort: "urgency" },
  closed: { open: false },
};

/**
 * @param {Alert} alert
 * @returns {Child}
 */
function acknowledgement(alert) {
  if (alert.acknowledged_by) return [`By ${alert.acknowledged_by}`, alert.note && h("small", {}, alert.note)];
  const about = `${alert.vehicle_id ?? "The server"}: ${alert.summary}`;
  const acknowledge = () =>
    ask(
      {
        title: "Acknowledge",
        about,
        verb: "Acknowledge",
        fields: [{ name: "note", label: "Note", type: "note", optional: true }],
      },
      (values) => request("POST", `/alerts/${alert.id}/acknowledgement`, values),
    );
  return may("operator") && action("Acknowledge", acknowledge, { about });
}

/**
 * @param {Alert} alert
 * @returns {Child}
 */
function description({ summary, detail, late, opened_at, closed_at }) {
  const lasted = closed_at && `Lasted ${duration(Date.parse(closed_at) - Date.parse(opened_at))}.`;
  const remarks = [detail, late && "It was reported late.", lasted].filter(Boolean).join(" ");
  return [summary.replaceAll(" °C", "\u00a0°C"), remarks && h("small", {}, remarks)];
}

/**
 * @param {string[]} [names] by default, all
 * @returns {import("./table.js").Column<Alert>[]}
 */
export function alertColumns(names) {
  /** @type {import("./table.js").Column<Alert>[]} */
  const all = [
    { name: "Severity", cell: (alert) => badge(words(alert.severity), alert.open ? alert.severity : "muted") },
    { name: "Vehicle", cell: (alert) => linkTo("vehicles", alert.vehicle_id) },
    { name: "What", cell: description, style: "prose" },
    { name: "Since", cell: (alert) => since(alert.opened_at) },
    { name: "Acknowledged", cell: acknowledgement, style: "prose" },
  ];
  return all.filter((column) => !names || names.includes(column.name));
}

/**
 * @param {Place} place
 * @returns {Page}
 */
export function alertsPage({ query }) {
  const view = Object.keys(VIEWS).find((name) => name === query.get("show")) ?? "open";
  const alerts = listTable("/alerts", VIEWS[view], alertColumns(), `There are no ${view} alerts.`);
  const views = switcher(
    "Which alerts",
    Object.keys(VIEWS).map((name) => [words(name), { show: name === "open" ? null : name }]),
  );
  return {
    title: "Alerts",
    element: [heading("Alerts", views, csvButton("/alerts", VIEWS[view], "alerts")), card("", alerts.element)],
    refresh: alerts.refresh,
  };
}
