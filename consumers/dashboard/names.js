// Links to items, and names of roles. Updates and answers have only ids, so names are looked up, a
// few at a time.

import { scene } from "./api.js";
import { html } from "./dom.js";
import { roleNames } from "./format.js";
import { choose, on, sleep, throttled } from "./state.js";

const AT_ONCE = 20;
const KEPT = 60_000; // milliseconds, since no update tells of a new name
const known = new Map();
const waiting = new Map(); // by id, the links that show it

const lookUp = throttled(async () => {
  await sleep(0);
  while (waiting.size) {
    const batch = [...waiting].slice(0, AT_ONCE);
    for (const [id] of batch) waiting.delete(id);
    const { names } = await scene("names", { id: batch.map(([id]) => id) });
    batch.forEach(([id, links], place) => {
      known.set(id, names[place]);
      for (const link of links) link.textContent = names[place];
    });
  }
}, 50);

export function itemLink(id, name = known.get(id)) {
  const link = html(
    "button.item",
    { type: "button", "data-key": id, click: () => choose(id) },
    name ?? id,
  );
  if (name === undefined) {
    waiting.set(id, [...(waiting.get(id) ?? []), link]);
    lookUp();
  }
  return link;
}

/** Looks up the names of some roles, so that `roleName` knows them. */
export async function nameRoles(ids) {
  const unknown = [...new Set(ids)].filter((id) => id && !roleNames.has(id));
  while (unknown.length) await scene("names", { id: unknown.splice(0, AT_ONCE) });
}

/** Joins parts into a list like "a, b and 3 more". */
export function listed(parts, count = parts.length) {
  const more = count > parts.length && ` and ${(count - parts.length).toLocaleString()} more`;
  return [parts.map((part, place) => [place > 0 && ", ", part]), more];
}

on("workspace", () => [known, waiting, roleNames].forEach((each) => each.clear()));
setInterval(() => known.clear(), KEPT);
