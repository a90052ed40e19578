// The inspector's facts about an item: its dates, its work, and its shift against the baseline.

import { facts, html, note } from "./dom.js";
import { moment, number, obstacle, roleName, shift, work } from "./format.js";
import { itemLink } from "./names.js";
import { state } from "./state.js";

const badge = (text) => [html("span.badge", text), " "];

export function itemFacts(item) {
  if (item.kind === "request") return note("A request");
  const { task } = item;
  return [
    task ? facts(...ofTask(item)) : [note("A deliverable"), facts(...ofDeliverable(item))],
    item.happened && note("Its time has passed, and it needs no report."),
    task?.overrun &&
      html(
        "p.late",
        "⚠ Overrun: its estimate is used up. Report what remains, or that it is done.",
      ),
    item.provisional &&
      html(
        "p.late",
        "⚠ Its dates are provisional: it waits for an appointment that cannot be kept.",
      ),
  ];
}

function ofTask({ task, dates, happened, holds, unscheduled }) {
  const assumed = (field) => task.assumed.includes(field) && badge("assumed");
  const own = task.options.find((option) => option.chosen)?.roles ?? [task.role];
  const roles = task.slots.map((slot) => slot.role).filter((role) => role && own.includes(role));
  const capacityOf = (role) => holds.find((each) => each.role === role)?.capacity ?? 1;
  const share = (role, units) => `${number(units, 2)} of ${number(capacityOf(role), 2)}`;
  const isPart = (role, units) => units !== 1 || capacityOf(role) !== 1;
  const need = ({ role, units }) =>
    isPart(role, units) ? `${roleName(role)} (${share(role, units)})` : roleName(role);
  const hasBegun = task.done || task.began != null;
  const source = task.started ? assumed("started") : badge("inferred");
  return [
    ["Role", [...new Set(roles)].map(roleName).join(", ") || roleName(task.role ?? "") || "none"],
    task.role && isPart(task.role, task.units) && ["Units", share(task.role, task.units)],
    task.needs.length > 0 && ["Needs", task.needs.map(need).join(", ")],
    hasBegun && ["Started", dates.start == null ? "unknown" : [source, moment(dates.start)]],
    task.done && [
      "Finished",
      task.finished ? [assumed("finished"), moment(task.finished)] : "unknown",
    ],
    task.slot &&
      !task.overrun && [
        happened ? "Happened" : hasBegun ? "Goes on" : "Starts",
        moment(task.slots.map((slot) => slot.start).sort()[0]),
      ],
    task.unscheduled && ["Unscheduled", html("span.late", obstacle(unscheduled[0]))],
    task.possible_start && ["Appointment", moment(task.fixed_start)],
    task.possible_start && ["Time held from", moment(task.possible_start)],
    [hasBegun ? "Estimate" : "Work", work(task.work_seconds)],
    task.spent_seconds > 0 && ["Spent", [assumed("spent_seconds"), work(task.spent_seconds)]],
    !task.done &&
      !happened &&
      (hasBegun || task.remaining_seconds !== task.work_seconds) && [
        "Remaining",
        task.overrun ? "unknown" : work(task.remaining_seconds),
      ],
    task.progress === "assumed" && ["Progress", "assumed to go as planned"],
    task.parent && ["Part of", itemLink(task.parent)],
  ];
}

const ofDeliverable = ({ dates, done }) => [
  dates.start != null && ["Start", moment(dates.start)],
  done && ["Finished", dates.end == null ? "unknown" : moment(dates.end)],
  ["Work", work(dates.work)],
];

export function variance({ kind, task, dates, baseline }) {
  if (!state.baseline || kind === "request") return null;
  const heading = html("h3", `Against ${state.baseline}`);
  if (!baseline) return [heading, note("It is not in this baseline.")];
  const worse = (by, text) => html(by > 0 ? "span.late" : "span", by ? text : "unchanged");
  const moved = (side) => {
    if (baseline[side] == null) return "had no date";
    const by = dates[side] - baseline[side];
    const text = `${shift(by)}${side === "end" && task?.overrun ? " so far" : ""}`;
    const now = dates[side] == null ? "has no date now" : worse(by, text);
    return [now, dates[side] !== baseline[side] && html("small", `was ${moment(baseline[side])}`)];
  };
  const more = dates.work - baseline.work;
  return [
    heading,
    facts(
      ["Start", moved("start")],
      ["End", moved("end")],
      ["Work", worse(more, `${work(Math.abs(more))} ${more > 0 ? "more" : "less"}`)],
    ),
  ];
}
