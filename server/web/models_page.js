// Training, the registry of models, and rollouts.

import { download, may, request, withQuery } from "./api.js";
import { h } from "./dom.js";
import { UNKNOWN, amount, words } from "./format.js";
import { action, ask } from "./forms.js";
import { badge, card, heading, linkTo, meter, since } from "./parts.js";
import { oldAgainstNew, progress, rolloutBadge, rolloutButtons } from "./rollout_page.js";
import { batteryTypeField } from "./setup_page.js";
import { listTable } from "./table.js";

/** @type {Record<string, Tone>} */
const TRAINING_TONES = { queued: "muted", running: "info", done: "good", failed: "critical" };

/** @param {Model} model */
async function rollOut(model) {
  /** @type {import("./forms.js").Field[]} */
  const fields = [{ ...(await batteryTypeField()), value: model.battery_type }];
  if (model.gate === "failed")
    fields.push({ name: "force", label: "Roll it out though it is no better", type: "checkbox" });
  const about = "It goes out in stages, and is rolled back if the vehicles that run it do worse.";
  ask({ title: `Roll out ${model.id}`, about, verb: "Roll out", fields }, async (values) => {
    const rollout = await (await request("POST", "/rollouts", { model_id: model.id, ...values })).json();
    location.hash = `#/models/${rollout.id}`;
  });
}

async function train() {
  const about = "The stored rides of this type make a new model, which is then scored against the present one.";
  ask({ title: "Train a model", about, verb: "Train", fields: [await batteryTypeField()] }, (values) =>
    request("POST", `/battery-types/${values.battery_type}/trainings`),
  );
}

async function upload() {
  /** @type {import("./forms.js").Field[]} */
  const fields = [
    { name: "file", label: "The output of “ampherd-server fit”", type: "file" },
    await batteryTypeField(),
    { name: "force", label: "Upload it even if it is for another chemistry", type: "checkbox" },
  ];
  ask({ title: "Upload a model", verb: "Upload", fields }, ({ file, ...query }) =>
    request("POST", withQuery("/models", query), file),
  );
}

/**
 * @param {Model} model
 * @returns {Child}
 */
function modelButtons(model) {
  const save = () => download(request("GET", `/models/${model.id}/file`), `${model.id}.json`);
  const buttons = [
    may("admin") && action("Roll out", () => rollOut(model), { about: model.id }),
    action("Download", save, { about: model.id }),
  ];
  return h("div", { class: "controls" }, buttons);
}

/**
 * @param {Model} model
 * @returns {Child}
 */
function origin(model) {
  if (model.origin !== "built-in") return [words(model.origin), h("small", {}, since(model.created_at))];
  const { other_make_soc_error_pct: charge, other_make_soh_error_pct: health } = model;
  const errors = [
    charge !== null && `charge was ${amount(charge)} points out`,
    health !== null && `health ${amount(health)}`,
  ];
  const tried = errors.filter(Boolean).join(", ");
  return [
    `Built in, from ${model.cell_make ?? "data sheets"}`,
    h("small", {}, tried ? `On another make, ${tried}` : "Never tried on another make"),
  ];
}

/** @type {import("./table.js").Column<Model>[]} */
const MODEL_COLUMNS = [
  {
    name: "Model",
    cell: (model) => [
      model.id,
      model.current_for.length > 0 && h("small", {}, `In use: ${model.current_for.join(", ")}`),
    ],
  },
  {
    name: "Origin",
    cell: origin,
    style: "prose",
  },
  { name: "For", cell: (model) => model.battery_type ?? model.chemistry, style: "minor" },
  {
    name: "Error on held-out vehicles",
    cell: (model) => oldAgainstNew(model.incumbent_error_pct, model.error_pct, "%", 2),
  },
  {
    name: "Gate",
    cell: ({ gate }) => (gate ? badge(words(gate), gate === "passed" ? "good" : "critical") : UNKNOWN),
    style: "minor",
  },
  { name: "", cell: modelButtons, style: "prose" },
];

/** @type {import("./table.js").Column<Rollout>[]} */
const ROLLOUT_COLUMNS = [
  {
    name: "Rollout",
    cell: (rollout) => [linkTo("models", rollout.id, rollout.model_id), h("small", {}, rollout.battery_type)],
  },
  {
    name: "State",
    cell: (rollout) => [rolloutBadge(rollout), rollout.reason && h("small", {}, rollout.reason)],
    style: "prose",
  },
  {
    name: "Running it",
    cell: (rollout) => meter(progress(rollout), "info", `${amount(rollout.running)} of ${amount(rollout.vehicles)}`),
  },
  {
    name: "Error on the road",
    cell: (rollout) => oldAgainstNew(rollout.old_error_mv, rollout.error_mv, "mV", 1),
    style: "minor",
  },
  { name: "", cell: rolloutButtons, style: "minor" },
];

/** @type {import("./table.js").Column<Training>[]} */
const TRAINING_COLUMNS = [
  { name: "Asked", cell: (training) => since(training.created_at) },
  { name: "Battery type", cell: (training) => training.battery_type, style: "minor" },
  { name: "State", cell: (training) => badge(words(training.state), TRAINING_TONES[training.state]) },
  { name: "Result", cell: (training) => [training.model_id, h("small", {}, training.detail)], style: "prose" },
];

/** @returns {Page} */
export function modelsPage() {
  const rollouts = listTable("/rollouts", { limit: 10 }, ROLLOUT_COLUMNS, "No model has been rolled out yet.");
  const trainings = listTable("/trainings", { limit: 5 }, TRAINING_COLUMNS, "Nothing has been trained yet.");
  const models = listTable("/models", {}, MODEL_COLUMNS, "");
  const buttons = [
    may("admin") && action("Upload", upload),
    may("operator") && action("Train", train, { style: "primary" }),
  ];
  return {
    title: "Models",
    element: [
      heading("Models", buttons),
      card("Rollouts", rollouts.element),
      card("Registry", models.element),
      card("Trainings", trainings.element),
    ],
    refresh: () => Promise.all([rollouts.refresh(), trainings.refresh(), models.refresh()]),
  };
}
