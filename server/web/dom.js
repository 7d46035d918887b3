// Building and updating the page. Strings only ever become text nodes, so nobody's words can turn into markup.

const COPYING_MS = 10000;

let selectedAt = 0;
document.addEventListener("selectionchange", () => (selectedAt = Date.now()));

/**
 * @param {Child} child
 * @returns {Node[]}
 */
function nodes(child) {
  if (Array.isArray(child)) return child.flatMap(nodes);
  if (child instanceof Node) return [child];
  return child === null || child === undefined || child === false ? [] : [document.createTextNode(String(child))];
}

/**
 * An attribute that is false or null is left out. A function is a listener, as in `{onclick: save}`.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean | null | undefined | ((event: Event) => unknown)>} [attributes]
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice("on".length), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value !== null && value !== undefined) element.setAttribute(name, String(value));
  }
  element.append(...nodes(children));
  return element;
}

/**
 * What identifies a control among its neighbours, also after they have been built again.
 * @param {Element} control
 * @returns {string}
 */
function identity(control) {
  return control.getAttribute("aria-label") ?? control.textContent ?? "";
}

/**
 * Like `replace`, for what is drawn again and again. It leaves the reader a little time to copy text that is selected.
 * @param {Element} parent
 * @param {...Child} children
 */
export function fill(parent, ...children) {
  const selection = getSelection();
  const isSelected = selection?.type === "Range" && parent.contains(selection.anchorNode);
  if (!isSelected || Date.now() - selectedAt > COPYING_MS) replace(parent, children);
}

/**
 * Replaces the children, keeping the keyboard's place.
 * @param {Element} parent
 * @param {...Child} children
 */
export function replace(parent, ...children) {
  const focused = document.activeElement;
  const place = focused && focused !== parent && parent.contains(focused) ? identity(focused) : null;
  parent.replaceChildren(...nodes(children));
  if (place === null) return;
  const again = [...parent.querySelectorAll("a, button, input")].find((control) => identity(control) === place);
  if (again instanceof HTMLElement) again.focus({ preventScroll: true });
  if (again instanceof HTMLInputElement && focused instanceof HTMLInputElement) {
    again.value = focused.value;
    again.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  }
}

/**
 * Sets CSS variables, which the content security policy does not let an attribute do.
 * @template {HTMLElement} Target
 * @param {Target} element
 * @param {Record<string, string>} variables
 * @returns {Target}
 */
export function styled(element, variables) {
  for (const [name, value] of Object.entries(variables)) element.style.setProperty(`--${name}`, value);
  return element;
}

/**
 * @param {string} name
 * @returns {string}
 */
export function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}
