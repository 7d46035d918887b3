// Inputs, on the set-up page: defining them, and trying a message on one.

import { request } from "./api.js";
import { h, replace } from "./dom.js";
import { action, ask, form, remover, shownOnce } from "./forms.js";
import { badge, card, facts, nothing, since } from "./parts.js";
import { listTable } from "./table.js";

const RELAY_HELP = "Have your relay POST a copy of the boxes' lines to the URL, with this header:";

/** @type {Record<string, string>} */
const SENDER_HELP = {
  traccar:
    "In traccar.xml, set forward.type to json, forward.retry.enable to true, forward.url to the URL, and forward.header to:",
  flespi: "Make an HTTP stream to the URL, with limit_messages at 1000 and this header:",
  okai: RELAY_HELP,
  omni: RELAY_HELP,
  json: "POST the messages to the URL with this header. A sender that can set none may add ?secret= and the secret to the URL.",
};

/**
 * @param {Maybe<Input>} input
 * @returns {import("./forms.js").Field[]}
 */
function mapFields(input) {
  /** @type {import("./forms.js").Field[]} */
  const fields = [
    {
      name: "map",
      label: "Map",
      type: "note",
      value: input?.map.map(rowText).join("\n"),
      hint:
        "A line for each key, as in “imei -> device_id” or “bms.mv -> voltage_v scale 0.001”. A line may also have " +
        "“offset” and “no_value”, and the field “nothing” leaves a key out. The format json needs a map; for others it is optional.",
    },
    {
      name: "messages_key",
      label: "Key of the messages",
      value: input?.messages_key,
      optional: true,
      hint: "Only for json that wraps its array of messages in an object.",
    },
  ];
  return !input || input.format === "json" ? fields : fields.slice(0, 1);
}

/**
 * @param {KeyMapRow} row
 * @returns {string}
 */
function rowText({ key, field, scale, offset, no_value }) {
  const options = [
    scale !== 1 && `scale ${scale}`,
    offset !== 0 && `offset ${offset}`,
    no_value !== null && `no_value ${no_value}`,
  ];
  return [key, "->", field ?? "nothing", ...options.filter(Boolean)].join(" ");
}

/**
 * @param {Maybe<string>} text
 * @returns {object[]}
 */
function rowsOf(text) {
  const lines = (text ?? "").split("\n").filter((line) => line.trim());
  return lines.map((line, at) => {
    const [, key, field, rest] = line.trim().match(/^(.+?)\s*->\s*(\w+)((?:\s+\w+\s+\S+)*)$/) ?? [];
    const options = [...(rest ?? "").matchAll(/(\w+)\s+(\S+)/g)].map(([, name, value]) => [name, Number(value)]);
    if (!key || key.includes("->") || options.some(([, value]) => !Number.isFinite(value)))
      throw new Error(`map: row ${at + 1} must be like “bms.mv -> voltage_v scale 0.001”`);
    return { ...Object.fromEntries(options), key, field: field === "nothing" ? null : field };
  });
}

/**
 * @param {Response} answer
 * @returns {Promise<HTMLElement>}
 */
async function connectingHelp(answer) {
  /** @type {Input & {secret: string}} */
  const input = await answer.json();
  return h(
    "div",
    { class: "connecting" },
    h("div", {}, h("p", {}, "The URL:"), h("code", { class: "secret" }, urlOf(input))),
    shownOnce(input.secret),
    h(
      "div",
      {},
      h("p", {}, SENDER_HELP[input.format]),
      h("code", { class: "secret" }, `Authorization: Bearer ${input.secret}`),
    ),
  );
}

/**
 * The browser knows it best, as a proxy may serve the dashboard under a path.
 * @param {Input} input
 * @returns {string}
 */
function urlOf(input) {
  return new URL(`api/v1/inputs/${input.id}/messages`, location.href).href;
}

function addInput() {
  /** @type {import("./forms.js").Field[]} */
  const fields = [
    { name: "id", label: "Name", hint: "Letters, digits and . _ : -" },
    { name: "format", label: "Format", choices: Object.keys(SENDER_HELP), hint: "For Segway's lines, choose omni." },
    ...mapFields(null),
  ];
  ask({ title: "Add an input", verb: "Add", fields }, async (values) =>
    connectingHelp(await request("POST", "/inputs", { ...values, map: rowsOf(values.map) })),
  );
}

/** @param {Input} input */
function editMap(input) {
  ask({ title: `The map of ${input.id}`, verb: "Save", fields: mapFields(input) }, (values) =>
    request("PATCH", `/inputs/${input.id}`, { ...values, map: rowsOf(values.map) }),
  );
}

/** @param {Input} input */
function replaceSecret({ id }) {
  ask({ title: `A new secret for ${id}`, about: "The present one stops working at once.", verb: "Replace" }, async () =>
    connectingHelp(await request("POST", `/inputs/${id}/secret`)),
  );
}

/**
 * @param {string} title
 * @param {InputNote[]} notes
 * @returns {Child}
 */
function noteList(title, notes) {
  const items = notes.map(({ field, detail }) => h("li", {}, field && [h("strong", {}, field), ": "], detail));
  return notes.length > 0 && h("div", {}, h("h4", {}, title), h("ul", {}, items));
}

/**
 * @param {MessagePreview} message
 * @returns {HTMLElement}
 */
function messageView({ index, outcome, device_id, vehicle_id, refusal, sample, ignored, passed_over, unread }) {
  const verdicts = {
    stored: badge(`Would be stored for ${vehicle_id}`, "good"),
    duplicate: badge(`Stored already for ${vehicle_id}`, "info"),
    empty: badge("No reading", "info"),
    refused: badge("Would be refused", "critical"),
  };
  /** @type {[string, Child][]} */
  const members = Object.entries(sample ?? {}).map(([name, value]) => [
    name,
    Array.isArray(value) ? value.map((each) => each ?? "none").join(", ") : value,
  ]);
  return h(
    "section",
    { class: "message" },
    h("header", {}, h("h3", {}, `Message ${index + 1}`, device_id && `, from ${device_id}`), verdicts[outcome]),
    noteList("Why", refusal ? [refusal] : []),
    members.length > 0 && h("div", {}, h("h4", {}, "Reads as"), facts(members)),
    noteList("At fault, and left out", ignored),
    noteList("Passed over", passed_over),
    unread.length > 0 && h("div", {}, h("h4", {}, "Not read"), h("p", {}, unread.join(", "))),
  );
}

/**
 * @param {Input} input
 * @returns {HTMLElement}
 */
function trial(input) {
  const { id, format } = input;
  const outcome = h("div", { "aria-live": "polite" });
  /** @type {import("./forms.js").Field} */
  const field = {
    name: "message",
    label: `A message or a batch in the format ${format}`,
    type: "note",
    hint: `Nothing is stored. The feed itself goes to ${urlOf(input)}`,
  };
  const pasting = form([field], "Try it", async ({ message }) => {
    replace(outcome);
    /** @type {{count: number, messages: MessagePreview[]}} */
    const { count, messages } = await (
      await request("POST", `/inputs/${id}/previews`, new Blob([message ?? ""]))
    ).json();
    replace(
      outcome,
      count === 0 && nothing("There is no message in it."),
      messages.map(messageView),
      count > messages.length && nothing(`These are the first ${messages.length} of ${count}.`),
    );
  });
  return card(`Try a message on ${id}`, h("div", { class: "trial" }, pasting, outcome));
}

/** @returns {Omit<Page, "title">} */
export function inputsView() {
  const trying = h("div", { hidden: true });
  let triedId = "";
  /** @param {Input} input */
  const tryOn = (input) => {
    triedId = input.id;
    replace(trying, trial(input));
    trying.hidden = false;
    trying.querySelector("textarea")?.focus();
  };
  /** @type {import("./table.js").Column<Input>[]} */
  const inputColumns = [
    { name: "Name", cell: (input) => [input.id, h("small", {}, input.format)] },
    {
      name: "Messages",
      cell: ({ received_at, stored_at }) =>
        received_at
          ? [
              ["Received ", since(received_at)],
              h("small", {}, stored_at ? ["Stored ", since(stored_at)] : "None stored"),
            ]
          : "None received",
    },
    {
      name: "Last problem",
      cell: (input) => input.problem && h("small", {}, input.problem, " (", since(input.problem_at), ")"),
      style: "prose",
    },
    {
      name: "",
      cell: (input) =>
        h(
          "div",
          { class: "controls" },
          action("Try", () => tryOn(input), { about: input.id }),
          input.format !== "okai" && action("Map", () => editMap(input), { about: input.id }),
          action("New secret", () => replaceSecret(input), { about: input.id }),
          remover("Remove", "/inputs", input.id),
        ),
      style: "prose",
    },
  ];
  const about = "An input takes a copy of your boxes' feed from Traccar, flespi, a relay, or anything that posts JSON.";
  const inputs = listTable("/inputs", { limit: 100 }, inputColumns, about);
  return {
    element: [card("Inputs", inputs.element, action("Add an input", addInput)), trying],
    async refresh() {
      trying.hidden = !(await inputs.refresh()).some(({ id }) => id === triedId);
    },
  };
}
