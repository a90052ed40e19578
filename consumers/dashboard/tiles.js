// The figures above every view.

import { byId, fill, html } from "./dom.js";
import { atLeast, counted, day, elapsed, number, work } from "./format.js";
import { now, on, state } from "./state.js";

const tile = (title, figure, detail, late) =>
  html(
    "div.card",
    html("h3", title),
    html(late ? "span.figure.late" : "span.figure", figure),
    html("small", detail),
  );

const warning = (count, text) => count > 0 && [" · ", html("span.late", text)];

/** Work without dates could end at any time, so the end of the rest is not given as the plan's. */
function planEnd({ finish, provisional, last_finished, counts }) {
  const title = "Plan ends";
  if (counts.left_out) {
    const without = `${counted(counts.left_out, "task")} without dates`;
    const rest = finish == null ? "" : ` · the rest ends ${day(finish)}`;
    return tile(title, "⚠ Unknown", without + rest, true);
  }
  if (finish == null && counts.done)
    return tile(title, "Done", last_finished == null ? "" : `finished ${day(last_finished)}`);
  if (finish == null) return tile(title, "—", "nothing is scheduled");
  return tile(
    title,
    [day(finish), provisional && [" ", html("span.badge.late", "provisional")]],
    [
      finish > now() ? `in ${elapsed(finish - now())}` : "is due now",
      warning(counts.unscheduled, `${number(counts.unscheduled)} unscheduled`),
      warning(counts.overruns, counted(counts.overruns, "overrun")),
    ],
  );
}

function deadlineTile({ deadlines, counts, weighted_late_seconds: lateness }) {
  const names = (mark) => deadlines.filter((each) => each[mark]).map((each) => each.name);
  const missed = `${number(counts.missed)} missed`;
  if (counts.at_risk) {
    const bound = counts.left_out ? "≥ " : ""; // an item without an end is not in the figure
    const detail = [
      lateness > 0 && `${bound}${elapsed(lateness)} late, weighted · `,
      counts.missed > 0 && `${missed} · `,
      names("at_risk").slice(0, 3).join(", "),
    ];
    return tile("Deadlines", `⚠ ${number(counts.at_risk)} at risk`, detail, true);
  }
  if (counts.missed) {
    const detail = `${names("missed").slice(0, 3).join(", ")} · none is at risk`;
    return tile("Deadlines", `⚠ ${missed}`, detail, true);
  }
  if (!deadlines.length) return tile("Deadlines", "—", "none are set");
  const badge = counts.provisional_deadlines > 0 && [" ", html("span.badge.late", "provisional")];
  const [{ done, name }] = deadlines;
  return tile("Deadlines", ["On time", badge], done ? "all were met" : `tightest: ${name}`);
}

on("workspace", () => fill(byId("tiles")));
on("overview", () => {
  const { counts, drift, full_threshold, matching } = state.overview;
  fill(
    byId("tiles"),
    planEnd(state.overview),
    tile("Open tasks", number(counts.tasks), [
      `${number(counts.done)} done`,
      warning(counts.unscheduled, `${number(counts.unscheduled)} unscheduled`) ||
        ` · ${counted(counts.roles, "role")}`,
    ]),
    deadlineTile(state.overview),
    tile("Drift", work(drift.accrued_seconds), `threshold ${work(full_threshold)}`),
    matching.pairs
      ? tile("Matching", atLeast(matching.weight / matching.upper_bound), "of the optimum, proven")
      : tile("Matching", "—", "there are no edges"),
  );
});
