// Buttons and dialogs that change something, and say how that went.

import { Problem, request } from "./api.js";
import { h, replace } from "./dom.js";
import { refreshNow } from "./place.js";

const TOAST_MS = 8000;

/**
 * @typedef {object} Field
 * @property {string} name
 * @property {string} label
 * @property {"text" | "number" | "checkbox" | "file" | "password" | "note"} [type]
 * @property {string[]} [choices]
 * @property {Maybe<string | number | boolean>} [value]
 * @property {string} [hint]
 * @property {boolean} [optional] if it is left empty, its value is null
 */

/** @typedef {Record<string, any>} Values */

/**
 * @param {unknown} failure
 * @returns {Child}
 */
function explain(failure) {
  const rows = failure instanceof Problem ? failure.rows : [];
  const message = failure instanceof Error ? failure.message : String(failure);
  return [
    message,
    rows.length > 0 &&
      h(
        "ul",
        {},
        rows.map((row) => h("li", {}, `Line ${row.line}: ${row.detail}`)),
      ),
  ];
}

/**
 * A button that runs `work`, and then refreshes the page.
 * @param {string} label
 * @param {() => unknown} work
 * @param {{about?: string, style?: string}} [options] `about` distinguishes one row's button from the next
 * @returns {HTMLElement}
 */
export function action(label, work, { about, style } = {}) {
  const onclick = async () => {
    try {
      await work();
      refreshNow();
    } catch (failure) {
      const toast = h("div", { class: "notice critical toast", role: "alert" }, explain(failure));
      document.body.append(toast);
      setTimeout(() => toast.remove(), TOAST_MS);
    }
  };
  return h("button", { type: "button", class: style, "aria-label": about && `${label}: ${about}`, onclick }, label);
}

/**
 * @param {Field} field
 * @returns {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement}
 */
function control({ name, type = "text", choices, value, optional }) {
  if (choices)
    return h(
      "select",
      { name },
      choices.map((text) => h("option", { selected: text === value }, text)),
    );
  if (type === "note") return h("textarea", { name, rows: 3 }, String(value ?? ""));
  if (type === "checkbox") return h("input", { name, type, checked: value === true });
  return h("input", { name, type, value, step: type === "number" && "any", required: !optional });
}

/**
 * @param {ReturnType<typeof control>} input
 * @returns {unknown}
 */
function valueOf(input) {
  if (input instanceof HTMLInputElement && input.type === "checkbox") return input.checked;
  if (input instanceof HTMLInputElement && input.type === "file") return input.files?.[0];
  const text = input.value.trim();
  return text === "" ? null : input.type === "number" ? Number(text) : text;
}

/**
 * @param {Field[]} fields
 * @param {string} verb
 * @param {(values: Values) => Promise<unknown>} submit
 * @param {Child} [otherButtons]
 * @returns {HTMLFormElement}
 */
export function form(fields, verb, submit, otherButtons) {
  const inputs = fields.map(control);
  const complaint = h("div", { class: "complaint", role: "alert" });
  const button = h("button", { class: "primary" }, verb);
  /** @param {Event} event */
  const onsubmit = async (event) => {
    event.preventDefault();
    button.disabled = true;
    replace(complaint);
    try {
      await submit(Object.fromEntries(inputs.map((input) => [input.name, valueOf(input)])));
    } catch (failure) {
      replace(complaint, explain(failure));
      inputs.find((input) => failure instanceof Problem && input.name === failure.field)?.focus();
    }
    button.disabled = false;
  };
  const rows = fields.map(({ label, hint, type }, at) =>
    h("label", { class: type === "checkbox" && type }, h("span", {}, label), inputs[at], hint && h("small", {}, hint)),
  );
  return h("form", { onsubmit }, rows, complaint, h("div", { class: "controls" }, otherButtons, button));
}

/**
 * Asks in a dialog. If `submit` gives something to show, such as a new secret, that stays until it is closed.
 * @param {{title: string, about?: Child, fields?: Field[], verb: string}} question
 * @param {(values: Values) => Promise<unknown>} submit
 */
export function ask({ title, about, fields = [], verb }, submit) {
  const dialog = h("dialog", { "aria-label": title });
  dialog.addEventListener("close", () => dialog.remove());
  /** @param {string} label */
  const closer = (label) => h("button", { type: "button", onclick: () => dialog.close() }, label);
  /** @param {Values} values */
  const finish = async (values) => {
    const outcome = await submit(values);
    if (outcome instanceof Node)
      replace(dialog, h("h2", {}, title), outcome, h("div", { class: "controls" }, closer("Done")));
    else dialog.close();
    refreshNow();
  };
  replace(dialog, h("h2", {}, title), about && h("p", {}, about), form(fields, verb, finish, closer("Cancel")));
  document.body.append(dialog);
  dialog.showModal();
}

/**
 * @param {string} secret
 * @returns {HTMLElement}
 */
export function shownOnce(secret) {
  return h("div", {}, h("p", {}, "Copy this now: it cannot be shown again."), h("code", { class: "secret" }, secret));
}

/**
 * @param {string} verb
 * @param {string} path
 * @param {string} name
 * @returns {HTMLElement}
 */
export function remover(verb, path, name) {
  const remove = () =>
    ask({ title: `${verb} ${name}`, about: "This cannot be undone.", verb }, () =>
      request("DELETE", `${path}/${name}`),
    );
  return action(verb, remove, { about: name });
}
