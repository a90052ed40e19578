// Deadlines, loads, requests and components: the head of each list.

import { byId, fill, html, meter, note, table } from "./dom.js";
import {
  counted,
  deadlineWeight,
  elapsed,
  lastDay,
  moment,
  number,
  obstacle,
  roleName,
  words,
  work,
} from "./format.js";
import { itemLink } from "./names.js";
import { on, state } from "./state.js";

const outOf = (shown, count, noun) =>
  count > shown.length && note(`${shown.length} of ${counted(count, noun)}`);

function verdict({ at_risk, done, missed, provisional, end, deadline }) {
  const badge = (text) =>
    html(
      at_risk || missed ? "span.badge.late" : "span.badge",
      text,
      provisional && ", provisional",
    );
  if (missed) return badge(`⚠ missed by ${elapsed(end - deadline)}`);
  if (at_risk) return badge(end == null ? "⚠ unscheduled" : `⚠ ${elapsed(end - deadline)} late`);
  if (done) return badge(end == null ? "done" : "met");
  return badge(end == null ? "no work" : `${elapsed(deadline - end)} spare`);
}

function deadlines({ deadlines, unscheduled, counts, weighted_late_seconds, objective, freeze }) {
  return [
    deadlines.length
      ? table(
          ["Item", "Due", ""],
          deadlines.map((each) => [
            itemLink(each.id, each.name),
            [
              lastDay(each.deadline),
              each.weight !== 1 && note(`weight ${deadlineWeight(each.weight)}`),
            ],
            verdict(each),
          ]),
        )
      : note("No task or deliverable has one."),
    outOf(deadlines, counts.at_risk + counts.missed, "deadline"),
    note(
      weighted_late_seconds > 0 && `The weighted lateness is ${elapsed(weighted_late_seconds)}. `,
      `The objective is ${words(objective)}.`,
      freeze > 0 && ` Work that starts within ${elapsed(freeze)} is frozen.`,
    ),
    unscheduled.length > 0 && [
      note(`${counted(counts.unscheduled, "task")} cannot be scheduled:`),
      table(
        null,
        unscheduled.map((each) => [itemLink(each.task), html("span.late", obstacle(each))]),
      ),
    ],
  ];
}

function loads({ loads, counts, assignment, has_choices }) {
  if (!loads.length) return note("There are no roles.");
  const [isShared, bound] = [counts.shared_roles > 0, work(assignment.lower_bound_seconds)];
  return [
    table(
      ["Role", "", "Tasks", isShared ? "Work ÷ capacity" : "Work"],
      loads.map((each) => [
        [each.name, "capacity" in each && note(`capacity ${number(each.capacity, 2)}`)],
        meter(each.load / loads[0].load),
        number(each.tasks),
        work(each.load),
      ]),
    ),
    outOf(loads, counts.roles, "role"),
    isShared &&
      note("This is the time that a role needs with all its units, also for tasks that need it."),
    has_choices &&
      note(
        isShared
          ? `Whichever options are chosen, some role has at least ${bound} from its own tasks alone.`
          : `No choice of options gets the largest load below ${bound}.`,
      ),
  ];
}

function requests({ requests: { admitted, declined, value, upper_bound, counts } }) {
  if (!counts[0] && !counts[1])
    return note("There is no optional work. Offer some with request.set.");
  return [
    table(
      ["Request", "Admitted", "Value"],
      [
        ...admitted.map((each) => [
          itemLink(each.request, each.request),
          [roleName(each.role), note(moment(each.start))],
          number(each.value),
        ]),
        ...declined.map((id) => [itemLink(id, id), html("span.badge", "declined"), ""]),
      ],
    ),
    note(
      `${number(counts[0])} admitted and ${number(counts[1])} declined: a value of ${number(value)}, of at most ${number(upper_bound)}.`,
    ),
  ];
}

function components({ components, counts }) {
  return [
    table(
      ["Roles and tasks", "Work", "Drift of threshold"],
      components.map((each) => [
        number(each.size),
        work(each.load),
        meter(each.accrued / each.threshold),
      ]),
    ),
    outOf(components, counts.components, "component"),
    note("Each is rescheduled apart from the others."),
  ];
}

on("overview view", () => {
  if (state.view !== "health" || !state.overview) return;
  for (const [id, card] of Object.entries({ deadlines, loads, requests, components }))
    fill(byId(id), card(state.overview));
});
