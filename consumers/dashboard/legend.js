// The chart's legend. A key with `data-mark` appears once a scene has had such a mark.

import { on, state } from "./state.js";

const keys = document.querySelectorAll(".legend [data-mark]");

const HAS_MARK = {
  done: (bar) => bar.done || bar.worked,
  assumed: (bar) => bar.sources?.some((source) => source !== "reported"),
  request: (bar) => bar.kind === "request",
};

const IN_SCENE = {
  absence: (scene) => Object.keys(scene.absences).length > 0,
  use: (scene) => scene.rows.some((row) => row.lanes),
  frozen: () => state.overview?.freeze > 0,
};

/** Keys stay, so that the chart does not change its height while the view moves. */
export function showLegend(scene) {
  const bars = scene.rows.flatMap((row) => row.bars);
  for (const key of keys) {
    const { mark } = key.dataset;
    key.hidden &&= !(IN_SCENE[mark]?.(scene) ?? bars.some(HAS_MARK[mark] ?? ((bar) => bar[mark])));
  }
}

on("workspace", () => keys.forEach((key) => (key.hidden = true)));
on("baseline", () => (document.querySelector("[data-mark=baseline]").hidden = true));
