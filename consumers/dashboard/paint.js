// Draws a scene's bars and links, and returns where each bar is, for the pointer and the keyboard.

import { colours } from "./appearance.js";
import { paintFrame, paintGround } from "./backdrop.js";
import {
  boxOf,
  colourOf,
  measureRoomAfter,
  paintBar,
  paintDeadline,
  paintMove,
  paintName,
  rectangle,
} from "./bars.js";
import { number, seconds } from "./format.js";
import { absenceAreas, beneath, paintAbsence, paintBaseline, paintWorked } from "./marks.js";
import { keyOf } from "./motion.js";
import { now, state } from "./state.js";
import { paintUse, useAreas } from "./use.js";
import { viewport as view } from "./viewport.js";

const MAX_LINKS = 250; // with more, only those of the chosen task and the critical chain are drawn

export function paint(pen, scene, { cursor, marked }) {
  const inView = (index) => view.y(index + 1) > view.header && view.y(index) < view.height;
  const everyRow = (scene?.rows ?? []).map((row, offset) => [row, scene.first + offset]);
  const rows = everyRow.filter(([, index]) => inView(index));
  const boxes = everyRow.flatMap(([row, index]) => row.bars.map((bar) => boxOf(bar, index)));
  const shown = boxes.filter((box) => inView(box.row));
  const chain = new Map(state.chain.map((id, place) => [id, place]));

  if (view.lanes) measureRoomAfter(shown);
  paintGround(pen, scene, rows);
  const areas = new Map(rows.map(([row, index]) => [index, absenceAreas(scene, row, index)]));
  const absences = [...areas.values()].flat();
  for (const box of shown) box.absences = areas.get(box.row);
  for (const [row, index] of rows) for (const run of row.runs) paintRun(pen, row, index, run);
  const uses = rows.flatMap(([row, index]) => (row.lanes ? useAreas(row, index) : []));
  for (const area of uses) paintUse(pen, area);
  if (scene) paintLinks(pen, scene.links, boxes, chain);
  for (const box of shown) if (box.worked) paintWorked(pen, box, colourOf(box.bar));
  for (const box of view.by === "role" ? shown : [])
    if (box.worked) paintName(pen, box, [box.worked], colours.ink);
  for (const box of shown) if (box.place?.glow) paintMove(pen, box);
  for (const box of shown) paintBar(pen, box, chain, keyOf(box.bar) === cursor);
  for (const area of absences) paintAbsence(pen, area);
  if (!state.preview.length) paintBaselines(pen, shown, marked);
  paintPreview(pen, everyRow, boxes);
  for (const box of shown) if (box.bar.deadline != null) paintDeadline(pen, box);
  paintFrame(pen, rows);
  return { boxes, absences, uses };
}

/** Merged bars are grey. They lie behind all lanes, unless the row has a last lane for them. */
function paintRun(pen, { lanes, overflows }, row, [start, end, count]) {
  const box = rectangle(start, end, { row, lane: lanes && lanes - 1 });
  const { x, width } = box;
  const top = lanes && !overflows ? rectangle(start, end, { row, lane: 0 }).y : box.y;
  const inset = lanes ? 0 : 2;
  const [y, height] = [top + inset, box.y + box.height - top - 2 * inset];
  const past = Math.min(Math.max(view.x(now()) - x, 0), width);
  const alpha = lanes ? 0.3 : 0.6;
  pen.block(x, y, past, height, colours.hues[0], alpha / 2);
  pen.block(x + past, y, width - past, height, colours.hues[0], alpha);
  if (!overflows) return;
  const [from, text] = [Math.max(x, view.left) + 4, `${number(count)} more`];
  if (pen.measure(text, 11, 400) < x + width - from)
    pen.text(text, from, y + height / 2 + 0.5, { size: 11 });
}

/** Draws the baselines, with those of the chosen bar and of the tooltip's bar on top. */
function paintBaselines(pen, boxes, marked) {
  const isMarked = ({ bar }) => bar.id === state.chosen || keyOf(bar) === marked;
  const compared = boxes.filter((box) => box.bar.baseline);
  for (const box of compared) if (!isMarked(box)) paintBaseline(pen, box, false);
  for (const box of compared) if (isMarked(box)) paintBaseline(pen, box, true);
}

function paintLinks(pen, links, boxes, chain) {
  const placed = boxes.filter((box) => box.place);
  const byNode = new Map(placed.map((box) => [box.bar.node, []]));
  for (const box of placed) byNode.get(box.bar.node).push(box);
  // A task that holds several roles has several bars, and a link joins the nearest two.
  const nearest = (source, target) =>
    (byNode.get(source) ?? [])
      .flatMap((one) => (byNode.get(target) ?? []).map((other) => [one, other]))
      .sort(([a, b], [c, d]) => Math.abs(a.y - b.y) - Math.abs(c.y - d.y))[0] ?? [];
  const draw = (before, after, kind, colour, width, alpha) => {
    const [out, into] = [kind[0] === "F" ? 1 : -1, kind[1] === "S" ? -1 : 1];
    const side = (box, way) => (way > 0 ? box.x + box.width : (box.worked ?? box).x);
    const [x, y] = [side(before, out), before.y + before.height / 2];
    const [toX, toY] = [side(after, into), after.y + after.height / 2];
    const bend = Math.min(Math.max(Math.abs(toX - x) / 2, 16), 60);
    pen.curve(x, y, out * bend, toX, toY, into * bend).stroke(colour, width, alpha);
    pen
      .polygon([toX, toY], [toX + into * 5, toY - 3], [toX + into * 5, toY + 3])
      .fill(colour, alpha);
  };
  for (const [source, target, kind] of view.links ? links : []) {
    const [before, after] = nearest(source, target);
    if (!before || !after) continue;
    if ([before.bar.id, after.bar.id].includes(state.chosen))
      draw(before, after, kind, colours.accent, 1.75, 1);
    else if (links.length <= MAX_LINKS && !(after.bar.done && view.by === "role"))
      draw(before, after, kind, colours.link, 1, view.by === "role" ? 0.35 : 0.6);
  }
  const steps = new Map(
    placed.filter(({ bar }) => bar.kind === "task").map((box) => [chain.get(box.bar.id), box]),
  );
  for (const [place, step] of steps) {
    const [before, after] = nearest(step.bar.node, steps.get(place + 1)?.bar.node);
    if (after && (after.row !== before.row || after.bar.lane !== before.bar.lane))
      draw(before, after, "FS", colours.ink, 1.5, 0.85);
  }
}

/** Marks where a what-if would put tasks: in a task's present lane, or else in the last. */
function paintPreview(pen, rows, boxes) {
  if (!state.preview.length) return;
  const kind = view.by === "role" ? "role" : "task";
  const places = new Map(
    rows.filter(([row]) => row.kind === kind).map(([row, index]) => [row.id, [index, row.lanes]]),
  );
  const laneOf = new Map(boxes.map(({ row, bar }) => [`${row} ${bar.id}`, bar.lane]));
  for (const slot of state.preview) {
    const [row, lanes] = places.get(slot[kind] ?? "") ?? [];
    if (row === undefined) continue;
    const place = { row, lane: lanes && (laneOf.get(`${row} ${slot.task}`) ?? lanes - 1) };
    const box = rectangle(seconds(slot.start), seconds(slot.end), place);
    pen.box(box.x, beneath({ ...place, ...box }), box.width, lanes ? 3 : 4, 2).fill(colours.moved);
  }
}
