// Tries an event as a what-if or publishes it, and shows what came of that.

import { post } from "./api.js";
import { fill, html, note, problem, table } from "./dom.js";
import { counted, elapsed, lastDay, obstacle, shift } from "./format.js";
import { itemLink, nameRoles } from "./names.js";
import { emit, state } from "./state.js";

const LISTED = 5;
const PREVIEWED = 500;

/** `outcome` is the element that shows the result. `onApplied` is called once an event is accepted. */
export function trial(id, onApplied = () => {}) {
  const outcome = html("section.outcome", { id, role: "status" });
  let latest = null;

  function show(preview, ...parts) {
    fill(outcome, parts);
    if (!outcome.isConnected) return;
    outcome.scrollIntoView({ block: "nearest" });
    state.preview = preview;
    emit("preview");
  }

  async function attempt(event) {
    latest = event;
    show([], note("Trying it on a copy…"));
    try {
      const answer = await post("what-if", { limit: PREVIEWED }, event);
      await nameRoles(answer.unscheduled.slice(0, LISTED).map((e) => e.resource ?? e.role));
      if (event !== latest) return;
      if (answer.rejected.length) return show([], problem(answer.rejected[0]));
      const buttons = html(
        "div.toolbar",
        state.overview.may_write
          ? html("button.primary", { click: () => apply(event) }, "Apply")
          : note("This token may only read."),
        html("button", { click: () => show([]) }, "Discard"),
      );
      show(answer.moved, effects(answer), buttons);
    } catch (error) {
      show([], problem(error));
    }
  }

  async function apply(event) {
    latest = null;
    show([], note("Applying…"));
    try {
      const { rejected } = await post("events", { wait: true }, event);
      show([], rejected.length ? problem(rejected[0]) : html("p", "Applied."));
      if (!rejected.length) onApplied();
      emit("applied");
    } catch (error) {
      show([], problem(error));
    }
  }

  return { outcome, show, attempt, apply };
}

function effects({
  moved,
  deliverables,
  at_risk,
  recovered,
  unscheduled,
  counts,
  incomplete,
  makespan_shift_seconds: later,
  weighted_late_seconds: lateness,
  weighted_late_shift_seconds: moreLateness,
}) {
  // A task has a slot for each of its roles, and counts once.
  const tasks = [...new Map(moved.map((slot) => [slot.task, slot])).values()];
  const isPartial = counts.moved > moved.length;
  const count =
    isPartial && tasks.length < moved.length
      ? `At least ${counted(tasks.length, "task")}`
      : counted(isPartial ? counts.moved : tasks.length, "task");
  const shifted = [...deliverables.slice(0, 3), ...tasks]
    .filter((each) => each.shift_seconds)
    .slice(0, LISTED);
  const ending = incomplete
    ? "The plan would have no known end, because some work has no dates."
    : state.overview.counts.left_out
      ? "All work would have dates again."
      : `The plan ends ${later ? shift(later) : "as before"}.`;
  return [
    html("strong", `${count} would move. ${ending}`),
    moreLateness !== 0 &&
      html(
        moreLateness > 0 ? "p.late" : "p",
        `The weighted lateness would ${moreLateness > 0 ? "rise" : "fall"} to ${elapsed(lateness)}.`,
      ),
    at_risk
      .slice(0, LISTED)
      .map((each) =>
        html("p.late", "⚠ ", itemLink(each.item), ` would miss ${lastDay(each.deadline)}`),
      ),
    recovered
      .slice(0, LISTED)
      .map(({ item, missed, deadline }) =>
        missed
          ? html("p.late", "⚠ ", itemLink(item), ` would have missed ${lastDay(deadline)}`)
          : html("p", "✓ ", itemLink(item), " would be no longer at risk"),
      ),
    unscheduled
      .slice(0, LISTED)
      .map((each) => html("p.late", "⚠ ", itemLink(each.task), `: ${obstacle(each)}`)),
    shifted.length > 0 &&
      table(
        null,
        shifted.map((each) => [itemLink(each.task ?? each.deliverable), shift(each.shift_seconds)]),
      ),
    moved.length > 0 && note("Yellow lines in the chart show where they would go."),
  ];
}
