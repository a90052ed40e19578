// Requests to the service. The token goes in a header, and is kept for this tab only.

import { roleNames } from "./format.js";
import { emit, state } from "./state.js";

export const token = {
  get: () => sessionStorage.getItem("token"),
  set: (value) => sessionStorage.setItem("token", value),
};

/** A request has failed. The status is 0 if the service did not answer. */
export class RequestError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export async function send(path, query = {}, options = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values]
      .flat()
      .filter((value) => value != null && value !== "")
      .map((value) => [name, value]),
  );
  const url = pairs.length ? `${path}?${new URLSearchParams(pairs)}` : path;
  const headers = token.get() ? { Authorization: `Bearer ${token.get()}` } : {};
  const response = await fetch(url, { ...options, headers }).catch(unanswered);
  if (response.ok) return response;
  if (response.status === 401) emit("unauthorised");
  const problem = await response.json().catch(() => ({}));
  const message = problem.detail ?? `The service answered ${response.status}.`;
  throw new RequestError(response.status, message);
}

export function unanswered() {
  throw new RequestError(0, "The service cannot be reached.");
}

export const json = async (...request) => (await send(...request)).json().catch(unanswered);

/** Makes requests about the open workspace. They fail if another is opened before the answer. */
const under = (prefix) => async (part, query, options) => {
  const { workspace } = state;
  if (!workspace) unanswered();
  const answer = await json(`${prefix}/workspaces/${workspace}/${part}`, query, options);
  return workspace === state.workspace ? answer : unanswered();
};

/** Fetches one of the service's views, and keeps the names of roles that come with it. */
export async function scene(...request) {
  const answer = await under("internal")(...request);
  for (const [id, name] of Object.entries(answer.role_names ?? {})) roleNames.set(id, name);
  return answer;
}

export const ask = under("v1");
export const post = (part, query, events) =>
  ask(part, query, { method: "POST", body: JSON.stringify(events) });
