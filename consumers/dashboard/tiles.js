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

on("workspace", () => fill(byId("tiles")));
on("overview", () => {
  const { counts, finish, deadlines, drift, full_threshold, matching } = state.overview;
  const unplaced = counts.unscheduled
    ? `${number(counts.unscheduled)} unscheduled`
    : `${number(counts.done)} done`;
  const risks = deadlines.filter((each) => each.at_risk).map((each) => each.name);
  fill(
    byId("tiles"),
    tile(
      "Plan ends",
      day(finish),
      finish == null
        ? "nothing is scheduled"
        : finish > now()
          ? `in ${elapsed(finish - now())}`
          : "in the past",
    ),
    tile("Open tasks", number(counts.tasks), `${counted(counts.roles, "role")} · ${unplaced}`),
    counts.at_risk
      ? tile("Deadlines", `⚠ ${number(counts.at_risk)} at risk`, risks.slice(0, 3).join(", "), true)
      : tile(
          "Deadlines",
          deadlines.length ? "On time" : "—",
          deadlines.length ? `tightest: ${deadlines[0].name}` : "none are set",
        ),
    tile("Drift", work(drift.accrued_seconds), `threshold ${work(full_threshold)}`),
    matching.pairs
      ? tile("Matching", atLeast(matching.weight / matching.upper_bound), "of the optimum, proven")
      : tile("Matching", "—", "there are no edges"),
  );
});
