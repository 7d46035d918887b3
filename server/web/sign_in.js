import { setToken } from "./api.js";
import { h } from "./dom.js";
import { form } from "./forms.js";
import { notice } from "./parts.js";
import { brand } from "./shell.js";

/**
 * @param {() => Promise<void>} enter
 * @param {string} [refusal] why the last token would not do
 * @returns {HTMLElement}
 */
export function signInForm(enter, refusal) {
  const hint = "An admin makes one under Settings, or with “ampherd-server token”.";
  /** @param {import("./forms.js").Values} values */
  const submit = async ({ token }) => {
    if (!/^[\x21-\x7e]+$/.test(token)) throw new Error("That is not a token: it has spaces or unusual characters.");
    setToken(token);
    await enter();
  };
  return h(
    "main",
    { class: "card sign-in" },
    brand(),
    h("h1", {}, "Sign in"),
    refusal && notice("critical", `Not signed in: ${refusal}.`),
    form([{ name: "token", label: "Token", type: "password", hint }], "Sign in", submit),
  );
}
