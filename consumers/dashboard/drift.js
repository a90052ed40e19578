// Accrued drift after each update of the schedule, against the threshold for a full reschedule.

import { byId, fill, html, note, svg } from "./dom.js";
import { preciseClock, words, work } from "./format.js";
import { on, state, throttled } from "./state.js";

function chart(width, height, most, detailed) {
  const points = state.history.filter((entry) => entry.type === "schedule.updated").slice(-most);
  if (!points.length) return note("The chart begins with the next change.");
  const { full_threshold: threshold, role_threshold, counts } = state.overview;
  const [left, bottom] = [detailed ? 56 : 4, height - (detailed ? 22 : 6)];
  const highest = Math.max(threshold, ...points.map((point) => point.drift.accrued_seconds), 1);
  const x = (place) => left + 2 + (place * (width - left - 10)) / Math.max(points.length - 1, 8);
  const y = (value) => bottom - (value / highest) * (bottom - 18);
  const level = (kind, value) =>
    svg(`line.${kind}`, { x1: left, x2: width, y1: y(value), y2: y(value) });
  const curve = points
    .map((point, place) => `${x(place)},${y(point.drift.accrued_seconds)}`)
    .join(" ");

  const mark = ({ scope, reason, now, drift }, place) => {
    const [cx, cy] = [x(place), y(drift.accrued_seconds)];
    const title = svg(
      "title",
      `${preciseClock(now)}: ${scope}, ${words(reason)}; drift ${work(drift.accrued_seconds)}`,
    );
    if (scope === "role") return svg("circle.repair", { cx, cy, r: detailed ? 3.5 : 2.5 }, title);
    return scope !== "none" && svg("path.full", { d: `M${cx},${cy - 5}l5,5l-5,5l-5,-5z` }, title);
  };
  const last = points.length - 1;
  const label = `Drift is ${work(points[last].drift.accrued_seconds)}, and the threshold ${work(threshold)}`;
  return [
    svg(
      "svg",
      { width, height, role: "img", "aria-label": label },
      (detailed ? [0, highest / 2, highest] : [0]).map((value) => [
        level("grid", value),
        detailed &&
          svg("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, work(value)),
      ]),
      svg("polygon.area", { points: `${x(0)},${bottom} ${curve} ${x(last)},${bottom}` }),
      svg("polyline.curve", { points: curve }),
      level("threshold", threshold),
      svg(
        "text.late",
        { x: width, y: y(threshold) - 6, "text-anchor": "end" },
        `threshold ${work(threshold)}`,
      ),
      points.map(mark),
      detailed && svg("text", { x: left, y: height - 3 }, preciseClock(points[0].now)),
      detailed &&
        x(last) > 200 &&
        svg(
          "text",
          { x: x(last), y: height - 3, "text-anchor": "end" },
          preciseClock(points[last].now),
        ),
    ),
    html(
      "div.legend",
      html(
        "span",
        html("i.key.repair"),
        "Role rescheduled",
        detailed && role_threshold > 0 && ` past ${work(role_threshold)}`,
      ),
      html("span", html("i.key.full"), "Full reschedule"),
      detailed &&
        html(
          "span.last",
          "One step for each update",
          counts.components > 1 && "; drift is summed over components",
        ),
    ),
  ];
}

const render = throttled(async () => {
  for (const [id, height, most] of [
    ["small-drift", 92, 40],
    ["drift", 200, 120],
  ]) {
    const { clientWidth } = byId(id);
    if (clientWidth)
      fill(byId(id), state.overview && chart(clientWidth, height, most, id === "drift"));
  }
}, 150);

on("history overview view chosen workspace", render);
addEventListener("resize", render);
