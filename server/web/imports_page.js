// Importing history: the list of imports, and one import's progress and summary.

import { get, may, request, withQuery } from "./api.js";
import { fill, h } from "./dom.js";
import { amount, date, duration, words } from "./format.js";
import { action, ask } from "./forms.js";
import { badge, card, heading, linkTo, meter, notice, since, tile } from "./parts.js";
import { batteryTypeField } from "./setup_page.js";
import { listTable, table } from "./table.js";

/** @type {Record<string, Tone>} */
const TONES = { queued: "muted", running: "info", done: "good", failed: "critical" };
const MAX_BYTES = 2 ** 30;
const SKIP = "Skip their rows";

async function upload() {
  /** @type {import("./forms.js").Field[]} */
  const fields = [
    { name: "file", label: "A vendor's export or another log", type: "file", hint: "CSV or text, up to 1 GiB" },
    { name: "vehicle_id", label: "Vehicle", optional: true, hint: "Only if no column names it" },
    { name: "zone", label: "Time zone", value: "UTC", hint: "Of times that name none, such as Europe/Berlin" },
    { name: "date_order", label: "Order of dates", choices: ["auto", "dmy", "mdy", "ymd"] },
    { name: "sign", label: "Sign of current", choices: ["auto", "discharge-positive", "charge-positive"] },
    { name: "column", label: "Columns", optional: true, hint: "If one is not recognised: soc=Battery; vehicle=QR" },
    { name: "unit", label: "Units", optional: true, hint: "If a heading has none: speed=mph; odometer=m" },
    { name: "start", label: "Start", optional: true, hint: "Only for a log with no dates: 2026-03-01T08:15:00Z" },
  ];
  if (may("admin")) {
    const choices = [SKIP, ...((await batteryTypeField()).choices ?? [])];
    const hint = "Or enrol them as boxes, with a battery type";
    fields.splice(2, 0, { name: "battery_type", label: "Vehicles that are not enrolled", choices, hint });
  }
  const about = "It changes no vehicle's present state and calls no webhook. No row is stored twice.";
  ask({ title: "Import history", about, verb: "Import", fields }, async ({ file, battery_type, ...query }) => {
    if (file.size > MAX_BYTES)
      throw new Error("The file is larger than 1 GiB. Split it, or use ampherd-server import.");
    const given = { ...query, name: file.name.slice(-40), battery_type: battery_type === SKIP ? null : battery_type };
    const queued = await (await request("POST", withQuery("/imports", given), file)).json();
    location.hash = `#/imports/${queued.id}`;
  });
}

/**
 * @param {Import} item
 * @returns {Child}
 */
function state(item) {
  if (item.state === "running") return meter(item.progress_pct, "info", amount(item.progress_pct, "%"));
  return badge(words(item.state), TONES[item.state]);
}

/** @type {import("./table.js").Column<Import>[]} */
const COLUMNS = [
  { name: "Log", cell: (item) => [linkTo("imports", item.id, item.name), h("small", {}, since(item.created_at))] },
  { name: "State", cell: state },
  { name: "Stored", cell: (item) => amount(item.stored), style: "number" },
  { name: "Already there", cell: (item) => amount(item.duplicates), style: "number minor" },
  { name: "Skipped", cell: (item) => amount(item.skipped), style: "number minor" },
];

/** @returns {Page} */
export function importsPage() {
  const imports = listTable("/imports", {}, COLUMNS, "Import a vendor's export to see your packs' history.");
  const button = may("operator") && action("Import a log", upload, { style: "primary" });
  return {
    title: "Imports",
    element: [heading("Imports", button), card("", imports.element)],
    refresh: imports.refresh,
  };
}

/**
 * @param {ImportPack["reasons"][number]} reason
 * @returns {string}
 */
function reasonText({ kind, amount: value, unit }) {
  const size = unit === "s" ? duration(value * 1000) : unit === "%" ? `health ${amount(value, "%")}` : `${value}×`;
  return `${words(kind)} (${size})`;
}

/** @type {import("./table.js").Column<ImportPack>[]} */
const PACK_COLUMNS = [
  { name: "Pack", cell: (pack) => linkTo("packs", pack.id) },
  { name: "Why", cell: (pack) => pack.reasons.map(reasonText).join(", "), style: "prose" },
];

/** @type {import("./table.js").Column<ImportSkip>[]} */
const SKIP_COLUMNS = [
  { name: "Rows", cell: (skip) => amount(skip.rows) },
  { name: "Why", cell: (skip) => [skip.reason, h("small", {}, `Such as ${skip.example}`)], style: "prose" },
];

/**
 * @template Item
 * @param {string} title
 * @param {import("./table.js").Column<Item>[]} columns
 * @param {Item[]} items
 * @param {string} [whenEmpty] without it, there is then no card
 * @returns {Child}
 */
function tableCard(title, columns, items, whenEmpty) {
  const rows = table(columns, whenEmpty);
  rows.show(items);
  return (items.length > 0 || whenEmpty !== undefined) && card(title, rows.element);
}

/**
 * @param {Import & {summary: ImportSummary}} item
 * @returns {Child}
 */
function report({ summary, ...item }) {
  const isWaiting = summary.samples_waiting > 0;
  const period = summary.from ? `${date(summary.from)} to ${date(summary.to)}` : "";
  return [
    heading(item.name, state(item)),
    item.state !== "done" && notice(item.state === "failed" ? "critical" : "info", item.detail),
    item.state === "done" &&
      isWaiting &&
      notice("info", `${amount(summary.samples_waiting)} samples are still to be estimated.`),
    h(
      "div",
      { class: "tiles" },
      tile("Rows read", amount(item.rows), ""),
      tile("Stored", amount(item.stored), `${amount(item.duplicates)} already there`),
      tile("Skipped", amount(item.skipped), "", { tone: item.skipped > 0 ? "warning" : undefined }),
      tile("Vehicles", amount(summary.vehicles), period),
    ),
    item.state === "done" &&
      tableCard("Packs that need a look", PACK_COLUMNS, summary.packs, isWaiting ? "None so far." : "None."),
    tableCard("Skipped rows", SKIP_COLUMNS, summary.skips),
    tableCard("How it was read", [{ name: "Note", cell: (note) => note, style: "prose" }], summary.notes),
  ];
}

/**
 * @param {Place} place
 * @returns {Page}
 */
export function importPage({ id }) {
  const element = h("div", { class: "import" });
  return { title: `Import ${id}`, element, refresh: async () => fill(element, report(await get(`/imports/${id}`))) };
}
