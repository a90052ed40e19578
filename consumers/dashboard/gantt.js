// Keeps the Gantt chart current. It fetches what is in view with a margin, and draws from that.

import { scene as fetchScene } from "./api.js";
import { byId } from "./dom.js";
import { DAY, HOUR } from "./format.js";
import { assignLanes, forgetLanes } from "./lanes.js";
import { showLegend } from "./legend.js";
import * as motion from "./motion.js";
import { paint } from "./paint.js";
import { Pen } from "./pen.js";
import { emit, now, on, state, throttled } from "./state.js";
import { viewport as view } from "./viewport.js";

const SPARE_ROWS = 20;
const SPARE_TIME = 0.3; // the fraction of the view that is also fetched on each side
const PAST_SHARE = 0.35; // the fraction of the first view that is past, if the plan does not fit
const TALLEST = 8_000_000; // pixels; browsers cannot scroll much further

const [canvas, scroller] = [byId("gantt"), byId("scroller")];
const pen = new Pen(canvas);
let [scene, frame, framed, revealing] = [null, 0, false, false];

export const chart = {
  boxes: [], // where the bars were drawn
  absences: [], // and where the absences were
  uses: [], // and the steps of each shared role's use
  marked: null, // the key of the bar that the tooltip describes
  rows: 0, // the index after the scene's last row
  cursor: null, // the key of the bar that the keyboard is on
};

export function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    if (!view.width || !framed) return;
    pen.context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    const moving = motion.isMoving();
    Object.assign(chart, paint(pen, scene, chart));
    emit("painted");
    if (moving) redraw();
  });
}

const load = throttled(async () => {
  if (!framed || !view.width) return;
  const { by, start, span, text, atRisk, done } = view;
  const { chosen, baseline } = state;
  const spare = SPARE_ROWS * view.rowHeight;
  const first = view.rowAt(view.top - spare);
  const rows = view.lanes
    ? view.rowAt(view.top + view.body + spare) + SPARE_ROWS / 4 - first
    : Math.ceil(view.body / 28) + 2 * SPARE_ROWS;
  const found = await fetchScene("gantt", {
    by,
    text,
    chosen,
    baseline,
    at_risk: atRisk,
    only_open: !done,
    start: Math.floor(start - SPARE_TIME * span),
    end: Math.ceil(start + (1 + SPARE_TIME) * span),
    pixels: Math.min(Math.round(view.pixels * (1 + 2 * SPARE_TIME)), 10_000),
    first,
    rows: Math.min(rows, 200),
  });
  if (by !== view.by) return;
  assignLanes(found);
  motion.notice((scene = found));
  if (baseline === state.baseline) showLegend(scene);
  const hadLanes = view.lanes > 0;
  view.measureRows(scene);
  chart.rows = scene.first + scene.rows.length;
  resizeExtent();
  // Where rows with lanes lie is only estimated until they have come, so some may be missing.
  const last = Math.min(view.rowAt(view.top + view.body), view.total - 1);
  const isShort = first > view.rowAt(view.top) || chart.rows <= last;
  const mayGetMore = first !== view.rowAt(view.top - spare) || scene.rows.length === rows;
  if ((hadLanes || view.lanes) && isShort && mayGetMore) load();
  if (revealing && chosen === state.chosen && text === view.text) {
    revealing = false;
    if (scene.chosen) bringIntoView(scene.chosen, { centre: true });
  }
  redraw();
}, 15);

export function viewChanged() {
  redraw();
  load();
}

function resizeExtent() {
  byId("extent").style.height = `${Math.min(view.overflow, TALLEST)}px`;
  view.top = scroller.scrollTop * Math.max(view.overflow / TALLEST, 1);
}

export function scrollTo(top) {
  scroller.scrollTop = top / Math.max(view.overflow / TALLEST, 1);
  resizeExtent();
  viewChanged();
}

export function bringIntoView({ row, lane, start, end }, { centre = false } = {}) {
  if (end != null && (end < view.start || start > view.start + view.span * 0.95)) {
    view.show(start - view.span / 4);
  }
  const { y, height } = view.band(row, view.band(row).height > view.body ? lane : undefined);
  const above = y - view.header + view.top;
  const below = Math.min(above + height - view.body, above);
  const hidden = view.top > above || view.top < below;
  scrollTo(hidden && centre ? (above + below) / 2 : Math.max(Math.min(view.top, above), below));
}

/** Shows the whole plan, or as much around now as `longest` allows. */
export function fit(longest = Infinity) {
  const { start, finish, last_finished } = state.overview;
  const [first, last] = [view.done ? Math.min(start, now()) : now(), finish ?? last_finished];
  const until = last > first || finish != null ? last : first + DAY;
  const span = Math.min(Math.max(until - first, HOUR / 30) * 1.15, longest);
  const from = Math.max(first, Math.min(now() - PAST_SHARE * span, until - span / 1.15));
  view.show(from - span * 0.03, span);
  viewChanged();
}

export function regroup(by) {
  [view.by, scene, chart.cursor, revealing] = [by, null, null, Boolean(state.chosen)];
  motion.forget();
  view.lanes = 0;
  scrollTo(0);
}

function measure() {
  [view.width, view.height] = [scroller.clientWidth, scroller.clientHeight];
  [canvas.width, canvas.height] = [view.width * devicePixelRatio, view.height * devicePixelRatio];
  pen.font = null;
  resizeExtent();
  viewChanged();
}

new ResizeObserver(measure).observe(scroller);
scroller.addEventListener("scroll", () => {
  resizeExtent();
  viewChanged();
});
on("workspace", () => {
  framed = false;
  forgetLanes();
  pen.context.clearRect(0, 0, canvas.width, canvas.height);
  regroup(view.by);
});
on("overview", () => {
  const { counts, finish, last_finished } = state.overview;
  if (framed && framed !== "empty") return load();
  framed = (finish ?? last_finished) == null ? "empty" : true;
  fit(counts.tasks + counts.done < 30 ? Infinity : Math.max(innerWidth / 44, 9) * DAY);
});
on("update", ({ update, past }) => !past && update.slots && motion.announce(update.slots));
on("chosen", ({ reveal }) => {
  revealing = reveal;
  // On a narrow screen the inspector covers the lower half.
  if (state.chosen) byId("stage").scrollIntoView();
  viewChanged();
});
on("applied", () => (revealing = Boolean(state.chosen))); // a report may move it out of view
on("baseline", viewChanged);
on("theme chain preview", redraw);
setInterval(redraw, 5000); // now moves on
