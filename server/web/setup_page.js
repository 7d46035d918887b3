// Adding battery types and vehicles.

import { download, getAll, may, request, withQuery } from "./api.js";
import { boxesView } from "./boxes.js";
import { h } from "./dom.js";
import { amount } from "./format.js";
import { action, ask } from "./forms.js";
import { inputsView } from "./inputs.js";
import { card, heading } from "./parts.js";
import { listTable } from "./table.js";

/** @type {import("./forms.js").Field[]} */
const TYPE_FIELDS = [
  { name: "id", label: "Name", hint: "Letters, digits and . _ : -" },
  { name: "chemistry", label: "Chemistry", choices: ["nmc", "nca", "lfp", "lead-acid"] },
  {
    name: "capacity_ah",
    label: "A cell's capacity, Ah",
    type: "number",
    hint: "For lead-acid, a cell is one 12 V block.",
  },
  { name: "min_v", label: "A cell's lowest voltage", type: "number", value: 2.5 },
  { name: "max_v", label: "A cell's highest voltage", type: "number", value: 4.2 },
  { name: "series", label: "Banks in series", type: "number", value: 10 },
  { name: "parallel", label: "Cells in a bank", type: "number", value: 4 },
];

/** @type {import("./table.js").Column<BatteryType>[]} */
const TYPE_COLUMNS = [
  { name: "Name", cell: (type) => type.id },
  { name: "Chemistry", cell: (type) => type.chemistry },
  { name: "Layout", cell: (type) => `${type.series}S ${type.parallel}P` },
  { name: "Capacity", cell: (type) => amount(type.capacity_ah * type.parallel, "Ah", 1), style: "number" },
  {
    name: "Voltage",
    cell: (type) => `${amount(type.min_v * type.series, "", 1)} to ${amount(type.max_v * type.series, "V", 1)}`,
    style: "number minor",
  },
];

/** @returns {Promise<import("./forms.js").Field>} */
export async function batteryTypeField() {
  /** @type {BatteryType[]} */
  const types = await getAll("/battery-types");
  if (types.length === 0) throw new Error("Add a battery type first.");
  return { name: "battery_type", label: "Battery type", choices: types.map((type) => type.id) };
}

function addType() {
  ask({ title: "Add a battery type", verb: "Add", fields: TYPE_FIELDS }, (values) =>
    request("POST", "/battery-types", values),
  );
}

/**
 * @param {string} folder
 * @returns {HTMLElement}
 */
function startingHelp(folder) {
  return h(
    "div",
    {},
    h(
      "p",
      {},
      "The bundle has been downloaded. It holds the private key, of which the server keeps no copy. Unzip it on the vehicle and run:",
    ),
    h("code", {}, `ampherd-agent run --config ${folder}/agent.conf`),
  );
}

async function addVehicle() {
  /** @type {import("./forms.js").Field[]} */
  const fields = [
    { name: "id", label: "Name", hint: "Letters, digits and . _ : -" },
    await batteryTypeField(),
    { name: "reissue", label: "It is enrolled already, and needs a fresh bundle", type: "checkbox" },
  ];
  ask({ title: "Add a vehicle", verb: "Add and download", fields }, async (values) => {
    await download(request("POST", "/vehicles", values), `${values.id}.zip`);
    return startingHelp(values.id);
  });
}

async function addMany() {
  /** @type {import("./forms.js").Field[]} */
  const fields = [
    { name: "file", label: "CSV file", type: "file" },
    { ...(await batteryTypeField()), hint: "For rows that name none." },
  ];
  const about =
    "It needs the column “id”, and may have “battery_type” and “pack_id”. If any row is bad, none is added.";
  ask(
    { title: "Add vehicles from a spreadsheet", about, verb: "Add and download", fields },
    async ({ file, battery_type }) => {
      await download(request("POST", withQuery("/enrolments", { battery_type }), file), "vehicles.zip");
      return startingHelp("ID");
    },
  );
}

/**
 * @param {string} [title]
 * @returns {HTMLElement}
 */
export function firstSteps(title = "Add your first vehicle") {
  /** @type {[string, string, Child][]} */
  const steps = [
    [
      "Describe the battery",
      "A cell's ratings and the pack's layout. It starts on its chemistry's built-in model.",
      action("Add a battery type", addType),
    ],
    [
      "Enrol the vehicle",
      "You get a bundle with its config and its own certificate.",
      [action("Add a vehicle", addVehicle, { style: "primary" }), action("From a spreadsheet", addMany)],
    ],
    ["Start its agent", "It shows here within seconds. With no hardware at hand, add “--source sim”.", null],
  ];
  const items = steps.map(([name, about, buttons]) =>
    h("li", {}, h("strong", {}, name), h("p", {}, about), may("admin") && h("div", { class: "controls" }, buttons)),
  );
  return card(
    title,
    h("ol", { class: "steps" }, items),
    !may("admin") && h("small", {}, "This needs an admin's token."),
  );
}

/** @returns {Page} */
export function setupPage() {
  const types = listTable("/battery-types", {}, TYPE_COLUMNS, "There is no battery type yet.");
  const boxes = boxesView(batteryTypeField);
  const inputs = may("admin") ? inputsView() : null;
  return {
    title: "Set-up",
    element: [
      heading("Set-up"),
      firstSteps("Add vehicles"),
      boxes.element,
      inputs?.element,
      card("Battery types", types.element),
    ],
    refresh: () => Promise.all([types.refresh(), boxes.refresh(), inputs?.refresh()]),
  };
}
