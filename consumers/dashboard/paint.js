// Draws a scene's bars and links, and returns where each bar is, for the pointer and the keyboard.

import { colours } from "./appearance.js";
import { paintFrame, paintGround } from "./backdrop.js";
import {
  boxOf,
  colourOf,
  paintBar,
  paintDeadline,
  paintMove,
  paintName,
  rectangle,
} from "./bars.js";
import { seconds } from "./format.js";
import { absenceAreas, paintAbsence, paintBaseline, paintWorked } from "./marks.js";
import { now, state } from "./state.js";
import { viewport as view } from "./viewport.js";

const MAX_LINKS = 250; // with more, only those of the chosen task and the critical chain are drawn

export function paint(pen, scene, { cursor, marked }) {
  const inView = (index) => view.y(index + 1) > view.header && view.y(index) < view.height;
  const everyRow = (scene?.rows ?? []).map((row, offset) => [row, scene.first + offset]);
  const rows = everyRow.filter(([, index]) => inView(index));
  const boxes = everyRow.flatMap(([row, index]) => row.bars.map((bar) => boxOf(bar, index)));
  const shown = boxes.filter((box) => inView(box.row));
  const chain = new Map(state.chain.map((id, place) => [id, place]));

  paintGround(pen, scene, rows);
  const areas = new Map(rows.map(([row, index]) => [index, absenceAreas(scene, row, index)]));
  const absences = [...areas.values()].flat();
  for (const box of shown) box.absences = areas.get(box.row);
  for (const [row, index] of rows) {
    for (const [start, end] of row.runs) {
      const { x, y, width, height } = rectangle(start, end, index);
      const past = Math.min(Math.max(view.x(now()) - x, 0), width);
      pen.block(x, y + 2, past, height - 4, colours.hues[0], 0.3);
      pen.block(x + past, y + 2, width - past, height - 4, colours.hues[0], 0.6);
    }
  }
  if (scene) paintLinks(pen, scene.links, boxes, chain);
  for (const box of shown) if (box.worked) paintWorked(pen, box, colourOf(box.bar));
  for (const box of view.by === "role" ? shown : [])
    if (box.worked) paintName(pen, box, [box.worked], colours.ink);
  for (const box of shown) if (box.place?.glow) paintMove(pen, box);
  for (const box of shown) paintBar(pen, box, chain, box.bar.node === cursor);
  for (const area of absences) paintAbsence(pen, area);
  if (!state.preview.length) paintBaselines(pen, shown, marked);
  paintPreview(pen, everyRow);
  for (const box of shown) if (box.bar.deadline != null) paintDeadline(pen, box);
  paintFrame(pen, rows);
  return { boxes, absences };
}

/** Draws the baselines, with those of the chosen bar and of the tooltip's bar on top. */
function paintBaselines(pen, boxes, marked) {
  const isMarked = ({ bar }) => bar.id === state.chosen || bar.node === marked;
  const compared = boxes.filter((box) => box.bar.baseline);
  for (const box of compared) if (!isMarked(box)) paintBaseline(pen, box, false);
  for (const box of compared) if (isMarked(box)) paintBaseline(pen, box, true);
}

function paintLinks(pen, links, boxes, chain) {
  const placed = boxes.filter((box) => box.place);
  const byNode = new Map(placed.map((box) => [box.bar.node, box]));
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
    const [before, after] = [byNode.get(source), byNode.get(target)];
    if (!before || !after) continue;
    if ([before.bar.id, after.bar.id].includes(state.chosen))
      draw(before, after, kind, colours.accent, 1.75, 1);
    else if (links.length <= MAX_LINKS && !(after.bar.done && view.by === "role"))
      draw(before, after, kind, colours.link, 1, view.by === "role" ? 0.35 : 0.6);
  }
  const steps = new Map(
    placed.filter(({ bar }) => bar.kind === "task").map((box) => [chain.get(box.bar.id), box]),
  );
  for (const [place, before] of steps) {
    const after = steps.get(place + 1);
    if (after && after.row !== before.row) draw(before, after, "FS", colours.ink, 1.5, 0.85);
  }
}

/** Marks where a what-if would put tasks. */
function paintPreview(pen, rows) {
  if (!state.preview.length) return;
  const kind = view.by === "role" ? "role" : "task";
  const places = new Map(
    rows.filter(([row]) => row.kind === kind).map(([row, index]) => [row.id, index]),
  );
  for (const slot of state.preview) {
    const row = places.get(slot[kind] ?? "");
    if (row === undefined) continue;
    const { x, y, width, height } = rectangle(seconds(slot.start), seconds(slot.end), row);
    pen.box(x, Math.min(y + height + 3, view.y(row + 1) - 5), width, 4, 2).fill(colours.moved);
  }
}
