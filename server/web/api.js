// The public REST API, which is all that the dashboard uses, and the token that it is used with.

const TOKEN_KEY = "ampherd-token";
const PATIENCE_MS = 15000;
const ROLES = ["viewer", "operator", "admin"];

export class Problem extends Error {
  /**
   * @param {number} status 0 if there was no answer
   * @param {{detail: string, field?: Maybe<string>, rows?: {line: number, detail: string}[]}} body
   * @param {boolean} [refusesToken] as a 401 does, and a 429 after too many bad tokens
   */
  constructor(status, body, refusesToken = false) {
    super(body.detail);
    this.status = status;
    this.refusesToken = refusesToken;
    this.field = body.field;
    this.rows = body.rows ?? [];
  }
}

export const session = {
  token: localStorage.getItem(TOKEN_KEY) ?? "",
  /** @type {Maybe<Token>} */
  me: null,
};

/** @param {string} token empty to sign out */
export function setToken(token) {
  session.token = token;
  session.me = null;
  if (token) localStorage.setItem(TOKEN_KEY, token);
  else localStorage.removeItem(TOKEN_KEY);
}

/**
 * @param {Role} role
 * @returns {boolean}
 */
export function may(role) {
  return ROLES.indexOf(session.me?.role ?? "") >= ROLES.indexOf(role);
}

/**
 * Leaves out what is empty.
 * @param {string} path
 * @param {Query} query
 * @returns {string}
 */
export function withQuery(path, query) {
  const given = Object.entries(query).filter(([, value]) => value !== null && value !== undefined && value !== "");
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return text ? `${path}?${text}` : path;
}

/**
 * @param {string} method
 * @param {string} path after /api/v1
 * @param {object} [body] a file goes as it is, and anything else as JSON
 * @param {AbortSignal} [signal]
 * @returns {Promise<Response>}
 */
export async function request(method, path, body, signal) {
  let response;
  try {
    response = await fetch(`api/v1${path}`, {
      method,
      signal,
      headers: { Authorization: `Bearer ${session.token}` },
      body: body === undefined || body instanceof Blob ? body : JSON.stringify(body),
    });
  } catch {
    throw new Problem(0, { detail: "the server does not answer" });
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({ detail: `HTTP status ${response.status}` }));
  throw new Problem(response.status, problem, response.headers.has("WWW-Authenticate"));
}

/**
 * @param {string} path
 * @param {Query} [query]
 * @returns {Promise<any>}
 */
export async function get(path, query = {}) {
  return (await request("GET", withQuery(path, query), undefined, AbortSignal.timeout(PATIENCE_MS))).json();
}

/**
 * Every page of a list.
 * @param {string} path
 * @param {Query} [query]
 * @returns {Promise<any[]>}
 */
export async function getAll(path, query = {}) {
  const items = [];
  let cursor = null;
  do {
    /** @type {List<unknown>} */
    const page = await get(path, { limit: 1000, ...query, cursor });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
}

/**
 * Hands an answer to the browser as a file. A plain link could not carry the token.
 * @param {Promise<Response>} answer
 * @param {string} name
 */
export async function download(answer, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await answer).blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
