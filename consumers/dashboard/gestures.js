// The Gantt chart's pointer, keyboard and toolbar.

import { byId, fill, html, press } from "./dom.js";
import { ZONE } from "./format.js";
import { bringIntoView, chart, fit, redraw, regroup, scrollTo, viewChanged } from "./gantt.js";
import { keyOf } from "./motion.js";
import { choose, now, on, state } from "./state.js";
import { ofAbsence, ofBar, ofUse, useAtStart } from "./tooltip.js";
import { viewport as view } from "./viewport.js";

const [canvas, tip] = [byId("gantt"), byId("tip")];
const groupings = document.querySelectorAll("[data-by]");
let [drag, pointer, described] = [null, null, ""];

const underCursor = () => chart.boxes.find((box) => keyOf(box.bar) === chart.cursor);

function under({ offsetX: x, offsetY: y }) {
  if (y < view.header) return undefined;
  const index = view.rowAt(y - view.header + view.top);
  const inBand = (band) => y >= band.y && y < band.y + band.height;
  const row = chart.boxes.filter(
    (box) => box.row === index && inBand(view.band(index, box.bar.lane)),
  );
  if (x < view.left) return row.find(({ bar }) => view.by !== "role" || bar.kind === "deliverable");
  const covers = (part) => part && x >= part.x - 2 && x <= part.x + part.width + 2;
  return (
    row.findLast((box) => (box.pieces ?? [box]).some(covers)) ??
    row.findLast((box) => covers(box.worked)) ??
    row.findLast(covers)
  );
}

const areaUnder = (areas, { offsetX: x, offsetY: y }) =>
  x >= view.left && y >= view.header
    ? areas.findLast(
        (area) =>
          x >= area.x && x <= area.x + area.width && y >= area.y && y < area.y + area.height,
      )
    : undefined;

function showTip() {
  const bar = pointer ? under(pointer) : underCursor();
  const absence = pointer && areaUnder(chart.absences, pointer);
  const box = bar ?? absence ?? (pointer && areaUnder(chart.uses, pointer));
  tip.hidden = !box || Boolean(drag?.moved);
  canvas.style.cursor = drag?.moved ? "grabbing" : bar ? "pointer" : "grab";
  if (chart.marked !== (chart.marked = bar ? keyOf(bar.bar) : null)) redraw();
  if (tip.hidden) return;
  const texts = bar ? ofBar(bar.bar) : absence ? ofAbsence(absence.absence) : ofUse(box.use);
  if (bar) texts.push(...useAtStart(bar, chart.uses));
  if (bar && absence) texts.push(`Absence: ${ofAbsence(absence.absence).slice(0, 2).join(", ")}`);
  if (described !== (described = String(texts))) {
    const [title, ...lines] = texts;
    fill(
      tip,
      html("strong", title),
      lines.map((line) => html("small", line)),
    );
  }
  const below = box.y + box.height + 8;
  tip.style.left = `${Math.max(Math.min(pointer?.offsetX ?? box.x, view.width - tip.offsetWidth - 8), 0)}px`;
  tip.style.top = `${below + tip.offsetHeight < view.height ? below : box.y - tip.offsetHeight - 8}px`;
}

function zoom(factor, x) {
  view.zoom(factor, x);
  viewChanged();
}

function pan(pixels) {
  view.show(view.start + (pixels / view.pixels) * view.span);
  viewChanged();
}

/** Numbers the lanes of all rows from the top down. A plain row counts as one lane. */
const lineOf = (box) => box.row * 100 + (box.bar.lane ?? 0);

/** Moves the cursor to the next bar in its lane, or to the nearest in the next lane with one. */
function step(across, down) {
  const from = underCursor();
  const nearest = (boxes, distance) =>
    boxes.sort((one, other) => distance(one) - distance(other))[0];
  let to;
  if (!from) {
    const visible = chart.boxes.filter((box) => view.band(box.row, box.bar.lane).y >= view.header);
    to = nearest(visible, (box) => lineOf(box) * 1e6 + Math.abs(box.x - view.left));
  } else if (down) {
    const linesTo = (box) => (lineOf(box) - lineOf(from)) * down;
    const beyond = chart.boxes.filter((box) => linesTo(box) > 0);
    to = nearest(beyond, (box) => linesTo(box) * 1e6 + Math.abs(box.x - from.x));
  } else {
    const line = chart.boxes.filter((box) => lineOf(box) === lineOf(from));
    to = line[line.indexOf(from) + across];
  }
  if (!to)
    return down ? scrollTo(view.top + down * view.rowHeight) : pan((across * view.pixels) / 4);
  [chart.cursor, pointer] = [keyOf(to.bar), null];
  bringIntoView({ ...to.bar, row: to.row });
}

const KEYS = {
  ArrowLeft: (event) => (event.shiftKey ? pan(-view.pixels / 4) : step(-1, 0)),
  ArrowRight: (event) => (event.shiftKey ? pan(view.pixels / 4) : step(1, 0)),
  ArrowUp: () => step(0, -1),
  ArrowDown: () => step(0, 1),
  PageUp: () => scrollTo(view.top - view.body),
  PageDown: () => scrollTo(view.top + view.body),
  Home: () => scrollTo(0),
  End: () => scrollTo(view.overflow),
  Enter: () => underCursor() && choose(underCursor().bar.id, { reveal: false }),
  "+": () => zoom(1 / 1.6),
  "=": () => zoom(1 / 1.6),
  "-": () => zoom(1.6),
  0: () => state.overview && fit(),
};

canvas.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(KEYS, event.key)) return;
  event.preventDefault();
  KEYS[event.key](event);
});
canvas.addEventListener("blur", () => {
  chart.cursor = null;
  redraw();
});
canvas.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  drag = { x: event.clientX, moved: false };
  canvas.setPointerCapture(event.pointerId);
});
canvas.addEventListener("pointermove", (event) => {
  pointer = { offsetX: event.offsetX, offsetY: event.offsetY };
  if (drag && (drag.moved ||= Math.abs(event.clientX - drag.x) > 4)) {
    pan(drag.x - event.clientX);
    drag.x = event.clientX;
  }
  showTip();
});
canvas.addEventListener("pointerup", (event) => {
  if (drag && !drag.moved) choose(under(event)?.bar.id ?? null, { reveal: false });
  drag = null;
});
canvas.addEventListener("pointerleave", () => {
  drag = pointer = null;
  showTip();
});
canvas.addEventListener(
  "wheel",
  (event) => {
    if (event.ctrlKey || event.metaKey)
      zoom(Math.exp(Math.max(Math.min(event.deltaY, 40), -40) / 150), event.offsetX);
    else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY))
      pan(event.deltaX || event.deltaY);
    else return;
    event.preventDefault();
  },
  { passive: false },
);

const showGrouping = () => press(groupings, (button) => button.dataset.by === view.by);
for (const button of groupings) {
  button.addEventListener("click", () => {
    regroup(button.dataset.by);
    showGrouping();
  });
}
byId("zoom-in").addEventListener("click", KEYS["+"]);
byId("zoom-out").addEventListener("click", KEYS["-"]);
byId("zoom-fit").addEventListener("click", KEYS[0]);
byId("zoom-now").addEventListener("click", () =>
  pan(((now() - view.start) / view.span - 0.05) * view.pixels),
);
byId("show-links").addEventListener("change", (event) => {
  view.links = event.target.checked;
  redraw();
});
byId("show-done").addEventListener("change", (event) => {
  view.done = event.target.checked;
  viewChanged();
});
byId("zone").textContent = `Times in ${ZONE}`;
on("painted", showTip);
showGrouping();
