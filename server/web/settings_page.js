// Thresholds, the map, the public feed, webhooks, tokens and the audit log.

import { get, may, request, session } from "./api.js";
import { fill, h } from "./dom.js";
import { UNKNOWN, moment, words } from "./format.js";
import { action, ask, remover, shownOnce } from "./forms.js";
import { badge, card, columns, facts, heading, since, switcher } from "./parts.js";
import { hrefWith } from "./place.js";
import { csvButton, listTable } from "./table.js";

/** @type {Record<string, import("./forms.js").Field[]>} */
const GROUPS = {
  Alerts: [
    { name: "alert_low_charge_pct", label: "Low charge, %", type: "number" },
    { name: "alert_max_temp_c", label: "Warm bank, °C", type: "number" },
    {
      name: "alert_imbalance_v",
      label: "Imbalance, V",
      type: "number",
      hint: "Empty for the battery type's own limit.",
    },
    { name: "alert_silent_s", label: "Silence, s", type: "number" },
    { name: "alert_certificate_days", label: "Certificate expiry, days", type: "number" },
    { name: "alert_open_after_s", label: "Open after, s", type: "number" },
    { name: "alert_close_after_s", label: "Close after, s", type: "number" },
  ],
  "Public feed (GBFS)": [
    { name: "gbfs_enabled", label: "Published", type: "checkbox" },
    { name: "gbfs_url", label: "This server's public URL" },
    { name: "gbfs_system_id", label: "System id" },
    { name: "gbfs_name", label: "System name" },
    { name: "gbfs_contact_email", label: "Contact address" },
    { name: "gbfs_timezone", label: "Time zone" },
    { name: "gbfs_language", label: "Language" },
    { name: "gbfs_opening_hours", label: "Opening hours" },
    { name: "gbfs_form_factor", label: "Form factor" },
  ],
  "Swaps and packs": [
    { name: "typical_trip_km", label: "Typical trip, km", type: "number" },
    { name: "typical_trip_pct", label: "Or with no range, % of charge", type: "number" },
    { name: "swap_soon_trips", label: "Swap soon under, trips", type: "number" },
    { name: "pack_retirement_soh_pct", label: "Retire below, % health", type: "number" },
  ],
  "Map background": [
    {
      name: "map_tile_url",
      label: "Tile URL",
      hint: "With {z}, {x} and {y}. Empty for none, and then no other host is contacted.",
    },
    { name: "map_attribution", label: "Credit" },
  ],
};

/** @param {string} group */
async function edit(group) {
  /** @type {Settings} */
  const settings = await get("/settings");
  const fields = GROUPS[group].map((field) => ({ ...field, value: settings[field.name], optional: true }));
  ask({ title: group, about: "An empty box brings back the default.", verb: "Save", fields }, async (values) => {
    await request("PATCH", "/settings", values);
    // The page's security policy names the host of the tiles.
    if ("map_tile_url" in values) location.reload();
  });
}

/** @returns {Omit<Page, "title">} */
function generalView() {
  const groups = Object.entries(GROUPS).map(([name, fields]) => ({ name, fields, list: h("div") }));
  const cards = groups.map(({ name, list }) =>
    card(name, list, may("admin") && action("Edit", () => edit(name), { about: name })),
  );
  return {
    element: [columns(cards.slice(0, 2)), columns(cards.slice(2))],
    async refresh() {
      /** @type {Settings} */
      const settings = await get("/settings");
      /** @param {Settings[string]} value */
      const shown = (value) => (typeof value === "boolean" ? (value ? "Yes" : "No") : (value ?? UNKNOWN));
      for (const { fields, list } of groups)
        fill(list, facts(fields.map(({ name, label }) => [label, shown(settings[name])])));
    },
  };
}

/**
 * @param {string} label
 * @param {string} path
 * @param {import("./forms.js").Field[]} fields
 * @returns {HTMLElement}
 */
function adder(label, path, fields) {
  /** @param {import("./forms.js").Values} values */
  const add = async (values) => shownOnce((await (await request("POST", path, values)).json()).secret);
  return action(label, () => ask({ title: label, verb: "Add", fields }, add), { style: "primary" });
}

/** @returns {Omit<Page, "title">} */
function webhooksView() {
  /** @type {import("./table.js").Column<Webhook>[]} */
  const hookColumns = [
    { name: "Name", cell: (hook) => [hook.id, h("small", {}, hook.origin)] },
    { name: "From severity", cell: (hook) => words(hook.least_severity), style: "minor" },
    {
      name: "Last delivery",
      cell: (hook) =>
        hook.error
          ? [badge(`${hook.waiting} waiting`, "critical"), h("small", {}, hook.error)]
          : since(hook.delivered_at),
      style: "prose",
    },
    {
      name: "",
      cell: ({ id }) =>
        h(
          "div",
          { class: "controls" },
          action("Test", () => request("POST", `/webhooks/${id}/tests`), { about: id }),
          remover("Remove", "/webhooks", id),
        ),
    },
  ];
  const hooks = listTable("/webhooks", {}, hookColumns, "Alerts are sent nowhere yet.");
  const add = adder("Add a webhook", "/webhooks", [
    { name: "id", label: "Name" },
    { name: "url", label: "URL", hint: "A chat tool's incoming webhook will do." },
    { name: "least_severity", label: "From severity", choices: ["info", "warning", "critical"], value: "warning" },
  ]);
  return { element: card("Webhooks", hooks.element, add), refresh: hooks.refresh };
}

/** @returns {Omit<Page, "title">} */
function tokensView() {
  /** @type {import("./table.js").Column<Token>[]} */
  const tokenColumns = [
    { name: "Name", cell: (token) => token.name },
    { name: "Role", cell: (token) => words(token.role) },
    { name: "Issued", cell: (token) => since(token.created_at), style: "minor" },
    {
      name: "",
      cell: ({ name }) =>
        h(
          "div",
          { class: "controls" },
          name === session.me?.name ? badge("Yours", "info") : remover("Revoke", "/tokens", name),
        ),
    },
  ];
  const tokens = listTable("/tokens", {}, tokenColumns, "");
  const add = adder("Issue a token", "/tokens", [
    { name: "name", label: "Name" },
    { name: "role", label: "Role", choices: ["viewer", "operator", "admin", "ingest"] },
  ]);
  return { element: card("Tokens", tokens.element, add), refresh: tokens.refresh };
}

/**
 * @param {URLSearchParams} query
 * @returns {Omit<Page, "title">}
 */
function auditView(query) {
  const filter = { actor: query.get("actor"), subject: query.get("subject") };
  /** @type {(key: string, name: Maybe<string>) => Child} */
  const only = (key, name) => (name ? h("a", { class: "name", href: hrefWith({ [key]: name }) }, name) : UNKNOWN);
  /** @type {import("./table.js").Column<AuditEntry>[]} */
  const entryColumns = [
    { name: "When", cell: (entry) => moment(entry.time) },
    { name: "Who", cell: (entry) => only("actor", entry.actor) },
    { name: "What", cell: (entry) => [entry.action, h("small", {}, entry.detail)], style: "prose" },
    { name: "To", cell: (entry) => only("subject", entry.subject) },
  ];
  const entries = listTable("/audit", filter, entryColumns, "There are no entries.");
  const all = (filter.actor || filter.subject) && h("a", { href: "#/settings?show=audit" }, "All entries");
  return {
    element: card("Audit log", entries.element, all, csvButton("/audit", filter, "audit")),
    refresh: entries.refresh,
  };
}

const ADMIN_VIEWS = new Map([
  ["webhooks", webhooksView],
  ["tokens", tokensView],
  ["audit", auditView],
]);

/**
 * @param {Place} place
 * @returns {Page}
 */
export function settingsPage({ query }) {
  const view = ((may("admin") && ADMIN_VIEWS.get(query.get("show") ?? "")) || generalView)(query);
  /** @type {[string, Query][]} */
  const others = [...ADMIN_VIEWS.keys()].map((show) => [words(show), { show }]);
  const views = may("admin") && switcher("Which settings", [["General", { show: null }], ...others]);
  return { title: "Settings", element: [heading("Settings", views), view.element], refresh: view.refresh };
}
