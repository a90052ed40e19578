// What the chart's tooltip says of a bar, an absence or a role's use: a title, and lines below it.

import { byId } from "./dom.js";
import { counted, deadlineWeight, holding, moment, number, roleName, shift, work } from "./format.js";
import { state } from "./state.js";

const period = (start, end) =>
  start === end ? moment(start) : `${moment(start)} – ${moment(end)}`;

export const ofAbsence = ({ id, start, end, everybody, partial, units }) => [
  id ?? "Several absences",
  period(start, end),
  partial
    ? `Absence: ${units ?? "some"} of this role's units`
    : `Absence: ${everybody ? "nobody works" : "this role does not work"}`,
];

function inUse({ capacity, mean, peak }) {
  const share = `${number(mean, 2)} of ${number(capacity, 2)} in use`;
  if (peak > mean) return `${share} on average, and at most ${number(peak, 2)}`;
  return !mean ? `idle, ${share}` : mean >= capacity ? `full, ${share}` : share;
}

export const ofUse = (use) => [use.name, period(use.start, use.end), `Use: ${inUse(use)}`];

/** Returns a line on the use of a bar's role, so that keys and screen readers reach that too. */
export const useAtStart = ({ bar, row }, areas) =>
  areas
    .filter((area) => area.row === row && area.use.start <= bar.start && bar.start < area.use.end)
    .map(({ use }) => `${use.name} at its start: ${inUse(use)}`);

export function ofBar(bar) {
  const others = bar.holds?.filter((each) => each.role !== bar.role) ?? [];
  const own = bar.holds?.find((each) => each.role === bar.role);
  const kinds = [
    own ? holding(own) : (roleName(bar.role) ?? bar.kind),
    others.length > 0 && `with ${others.map(holding).join(", ")}`,
    bar.fixed && "appointment",
    bar.segments && counted(bar.segments.length, "part"),
    state.chain.includes(bar.id) && `in the ${byId("chain-key").textContent.toLowerCase()}`,
  ];
  const due = bar.missed ? "Missed its deadline:" : bar.at_risk ? "At risk: due" : "Due";
  const weight = "weight" in bar ? `, weight ${deadlineWeight(bar.weight)}` : "";
  return [
    bar.name,
    dates(bar),
    kinds.filter(Boolean).join(" · "),
    progress(bar),
    bar.overrun && "Overrun: its estimate is used up, and nobody has said what remains",
    bar.displaced &&
      `Its appointment on ${moment(bar.fixed_start)} cannot be kept, so this time is held for it`,
    bar.provisional && "Provisional: it waits for an appointment that cannot be kept",
    bar.baseline && againstBaseline(bar),
    bar.deadline != null && `${due} ${moment(bar.deadline)}${weight}`,
  ].filter(Boolean);
}

function dates({ start, end, done, worked, overrun }) {
  if (end == null) return done ? "Done, at an unknown time" : "Not scheduled";
  if (overrun) return null;
  return `${worked ? "Remaining: " : ""}${period(start, end)}`;
}

function progress({ done, end, sources, worked, spent }) {
  if (worked)
    return `Started ${moment(worked[0])} (${sources[0]}), ${work(spent)} spent (${sources[1]})`;
  if (!done || end == null) return null;
  return sources ? `Done: start ${sources[0]}, finish ${sources[1]}` : "Done";
}

function againstBaseline({ baseline: [start, end], end: now }) {
  const moved = now == null ? "" : now === end ? ", ends on time" : `, ends ${shift(now - end)}`;
  return `Baseline: ${period(start, end)}${moved}`;
}
