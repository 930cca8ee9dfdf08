// Calls the HTTP API, and builds the page's URLs.

export const session = { signed_in: false, guards_reading: false, problem: null, aheadS: 0 };

const ROLES = ["viewer", "operator", "admin"];
/** Whether the signed-in user has at least this role. Offer a control only if they can use it. */
export const can = (role) => ROLES.indexOf(session.role) >= ROLES.indexOf(role);
/** Whether to offer a control that leads someone who is not signed in to the sign-in. */
export const canOrMaySignIn = (role) => !session.signed_in || can(role);

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export function query(values = {}) {
  const given = Object.entries(values).filter(([, value]) => value != null && value !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

export const address = (view, values) => `#/${view}${query(values)}`;
export const signInAddress = () => address("signin", { next: location.hash });

// An object from a sensor with a toString key would throw when it is compared or printed.
const dropToString = (key, value) => (key === "toString" ? undefined : value);

export async function get(path, values) {
  return JSON.parse(await (await call(path + query(values))).text(), dropToString);
}

export function send(path, body, method = "POST") {
  const headers = { "Content-Type": "application/json" };
  return call(path, { method, headers, body: JSON.stringify(body) });
}

export async function refreshSession() {
  const answer = await get("session");
  Object.assign(session, answer, { aheadS: answer.now - Date.now() / 1000 });
}

async function call(path, options) {
  const response = await fetch(`api/${path}`, options).catch(() => {
    throw new ApiError(0, "the dashboard does not answer");
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({ error: response.statusText }));
  throw new ApiError(response.status, answer.error);
}
