import { get, may, request } from "./api.js";
import { fill, h } from "./dom.js";
import { UNKNOWN, amount, words } from "./format.js";
import { action, ask } from "./forms.js";
import { badge, card, heading, linkTo, meter, notice, since, tile } from "./parts.js";
import { listTable } from "./table.js";

/** @type {Record<string, Tone>} */
const ROLLOUT_TONES = {
  running: "info",
  paused: "warning",
  completed: "good",
  aborted: "muted",
  rolled_back: "critical",
};
/** @type {Record<string, Tone>} */
const VEHICLE_TONES = {
  running: "good",
  shadow: "info",
  refused: "critical",
  reverted: "critical",
  silent: "critical",
  late: "critical",
};

/** @type {{verb: string, path: string, role: Role, states: string[], warning?: string}[]} */
const MOVES = [
  { verb: "Pause", path: "pause", role: "operator", states: ["running"] },
  { verb: "Resume", path: "resume", role: "admin", states: ["paused"] },
  {
    verb: "Abort",
    path: "abort",
    role: "operator",
    states: ["running", "paused"],
    warning: "Vehicles that run the model keep it, and no other gets it.",
  },
  {
    verb: "Roll back",
    path: "rollback",
    role: "operator",
    states: ["running", "paused", "completed", "aborted"],
    warning: "Every vehicle goes back to the model before.",
  },
];

/**
 * @param {Rollout} rollout
 * @returns {HTMLElement}
 */
export function rolloutButtons({ id, state }) {
  const buttons = MOVES.filter((move) => may(move.role) && move.states.includes(state)).map(
    ({ verb, path, warning }) => {
      const send = () => request("POST", `/rollouts/${id}/${path}`);
      const work = warning ? () => ask({ title: `${verb} rollout ${id}`, about: warning, verb }, send) : send;
      return action(verb, work, { about: `rollout ${id}` });
    },
  );
  return h("div", { class: "controls" }, buttons);
}

/**
 * @param {Rollout} rollout
 * @returns {HTMLElement}
 */
export function rolloutBadge({ state, stage, stages }) {
  return badge(state === "running" ? `Stage ${stage} of ${stages.length}` : words(state), ROLLOUT_TONES[state]);
}

/**
 * @param {Rollout} rollout
 * @returns {number} the percentage of its type's vehicles that run the model
 */
export function progress({ running, vehicles }) {
  return (100 * running) / Math.max(vehicles, 1);
}

/**
 * @param {Maybe<number>} before
 * @param {Maybe<number>} after
 * @param {string} unit
 * @param {number} decimals
 * @returns {Child}
 */
export function oldAgainstNew(before, after, unit, decimals) {
  if (before === null || after === null) return UNKNOWN;
  const max = Math.max(before, after) || 1;
  return h(
    "div",
    { class: "comparison" },
    meter((100 * before) / max, "muted", `${amount(before, unit, decimals)} old`),
    meter((100 * after) / max, after <= before ? "good" : "critical", `${amount(after, unit, decimals)} new`),
  );
}

/** @type {import("./table.js").Column<RolloutVehicle>[]} */
const COLUMNS = [
  { name: "Vehicle", cell: (vehicle) => linkTo("vehicles", vehicle.id) },
  { name: "Stage", cell: (vehicle) => vehicle.stage, style: "number minor" },
  {
    name: "State",
    cell: ({ state, problem }) => [
      badge(words(state), VEHICLE_TONES[state] ?? "muted"),
      problem && h("small", {}, problem),
    ],
    style: "prose",
  },
  { name: "Wanted", cell: (vehicle) => vehicle.wanted_model_id ?? UNKNOWN, style: "minor" },
  { name: "Running", cell: (vehicle) => vehicle.model_id ?? UNKNOWN },
  { name: "Error before", cell: (vehicle) => amount(vehicle.error_before_mv, "mV", 1), style: "number minor" },
  { name: "Error now", cell: (vehicle) => amount(vehicle.model_error_mv, "mV", 1), style: "number minor" },
];

/**
 * @param {Rollout} rollout
 * @returns {Child}
 */
function tiles(rollout) {
  return [
    tile("Stage", `${rollout.stage} of ${rollout.stages.length}`, `${rollout.stages.join(", ")} %`),
    tile("Wanted on", amount(rollout.wanted), `of ${amount(rollout.vehicles)} vehicles`),
    tile("Running on", amount(rollout.running), "as they report"),
    tile("New error", amount(rollout.error_mv, "mV", 1), rollout.model_id),
    tile("Old error", amount(rollout.old_error_mv, "mV", 1), rollout.from_model_id),
  ];
}

/**
 * @param {Place} place
 * @returns {Page}
 */
export function rolloutPage({ id }) {
  const [state, buttons, reason, summary] = [h("span"), h("div"), h("div"), h("div", { class: "tiles" })];
  const vehicles = listTable(`/rollouts/${id}/vehicles`, {}, COLUMNS, "No vehicle has been chosen yet.");

  async function refreshRollout() {
    /** @type {Rollout} */
    const rollout = await get(`/rollouts/${id}`);
    fill(state, rolloutBadge(rollout));
    fill(buttons, rolloutButtons(rollout));
    const started = ["To ", rollout.battery_type, ", started ", since(rollout.created_at), ". "];
    fill(reason, notice(ROLLOUT_TONES[rollout.state], started, rollout.reason && words(rollout.reason)));
    fill(summary, tiles(rollout));
  }

  return {
    title: `Rollout ${id}`,
    element: [heading([`Rollout ${id}`, state], buttons), reason, summary, card("Vehicles", vehicles.element)],
    refresh: () => Promise.all([refreshRollout(), vehicles.refresh()]),
  };
}
