// The fields under "What if" that change a task's units and needs, and its roles' capacities.

import { fill, html } from "./dom.js";
import { roleName, roleNames } from "./format.js";
import { state } from "./state.js";

/** Returns the id of the role that a person means by an id, or by a name that only one role has. */
function roleCalled(text) {
  const ids = [...roleNames.keys()].filter((id) => roleName(id) === text);
  return ids.length === 1 && !roleNames.has(text) ? ids[0] : text;
}

/**
 * Returns the fields, and a function that gives them the item as it now is. `field` makes a form of
 * some inputs, given what turns their values into an event.
 */
export function demandFields(id, field) {
  const amount = (label, placeholder, min) => ({
    "aria-label": label,
    placeholder,
    type: "number",
    min,
    step: 0.01,
  });
  const neededRole = { "aria-label": "Needed role", placeholder: "It needs role…" };
  const heldRole = html("select", { "aria-label": "Role to resize" });
  let needs = [];

  const units = field([amount("Units", "Units of its role, like 2 or 0.5", 0.01)], (typed) => ({
    type: "task.set",
    task: id,
    units: Number(typed),
  }));
  const need = field([neededRole, amount("Units needed", "Units", 0)], (name, typed) => {
    const role = roleCalled(name);
    const added = Number(typed) ? [{ role, units: Number(typed) }] : [];
    const others = needs.filter((each) => each.role !== role);
    return { type: "task.set", task: id, needs: [...others, ...added] };
  });
  const capacity = field([heldRole, amount("Capacity", "Capacity", 0)], (role, typed) => ({
    type: "role.set",
    role,
    capacity: Number(typed),
  }));

  function update({ task, holds }) {
    const isPlain = !state.overview?.counts.shared_roles;
    needs = task.needs;
    need.hidden = isPlain || task.options.length > 0; // an option may override these two
    units.hidden = need.hidden || !task.role;
    capacity.hidden = isPlain || !holds.length;
    const roles = [...new Set(holds.map((each) => each.role))];
    if (String([...heldRole.options].map((option) => option.value)) === String(roles)) return;
    fill(
      heldRole,
      roles.map((role) => html("option", { value: role }, roleName(role))),
    );
  }

  return { elements: [units, need, capacity], update };
}
