// Where a bar goes on the canvas, and how it looks.

import { colours } from "./appearance.js";
import { day, holding, lastDay, roleName, times } from "./format.js";
import { hatch, paintActual, paintOverrunSign, uncovered } from "./marks.js";
import { placeOf } from "./motion.js";
import { now, state } from "./state.js";
import { viewport as view } from "./viewport.js";

/**
 * Returns where a span of time lies in a row, or in one of its lanes. It leaves room beneath for a
 * baseline, if shown.
 */
export function rectangle(start, end, { row, lane }, height) {
  const beneath = state.baseline ? 4 : 0;
  const band =
    lane === undefined ? { y: view.y(row), height: view.rowHeight } : view.band(row, lane);
  height ??=
    lane === undefined ? Math.min(band.height - 8 - (beneath || 2), 32) : band.height - 4 - beneath;
  const [x, y] = [view.x(start), band.y + (band.height - height - beneath) / 2];
  return { x, y, width: Math.max(view.x(end) - x - 1, 2), height };
}

export function boxOf(bar, row) {
  const { lane } = bar;
  const worked = bar.worked && rectangle(...bar.worked, { row, lane });
  if (bar.end == null) {
    const at = worked && view.by === "role" ? bar.worked[1] : view.start;
    const { x, ...rest } = rectangle(at, at, { row, lane });
    const overlaps = worked && worked.x < x + 110 && worked.x + worked.width > x;
    return { bar, row, worked, ...rest, x: overlaps ? worked.x + worked.width : x, width: 110 };
  }
  const place = placeOf(bar, row);
  const box = {
    bar,
    row,
    place,
    worked,
    ...rectangle(place.start, place.end, place, bar.kind === "deliverable" ? 10 : undefined),
  };
  const stretch = (time) =>
    place.start + ((time - bar.start) * (place.end - place.start)) / (bar.end - bar.start);
  box.pieces = bar.segments?.map(([start, end]) => rectangle(stretch(start), stretch(end), place));
  if (bar.overrun) return { ...box, x: box.x + 2, width: 16 }; // beside the line that marks now
  return bar.start === bar.end ? { ...box, x: box.x - 8, width: 16 } : box;
}

/** Traces a bar's shape, which for a milestone is a diamond. */
function trace(pen, { bar, x, y, width, height }, margin) {
  if (bar.start !== bar.end || bar.overrun)
    return pen.box(x - margin, y - margin, width + 2 * margin, height + 2 * margin, 4 + margin);
  const [centre, middle, reach] = [x + 8, y + height / 2, 8 + 1.4 * margin];
  return pen.polygon(
    [centre - reach, middle],
    [centre, middle - reach],
    [centre + reach, middle],
    [centre, middle + reach],
  );
}

/** Outlines where a bar was, and draws a glow around where it is. */
export function paintMove(pen, box) {
  const { from, glow } = box.place;
  const row = from.role === box.bar.role ? box.row : from.row;
  const old = rectangle(from.start, from.end, { row, lane: from.lane }, box.height);
  pen.box(old.x, old.y, old.width, old.height).stroke(colours.faint, 1, 0.6 * glow, [3, 3]);
  for (const piece of box.pieces ?? [box]) {
    trace(pen, { ...box, ...piece }, 5).fill(colours.moved, 0.22 * glow);
    trace(pen, { ...box, ...piece }, 2.5).fill(colours.moved, glow);
  }
}

/** On a row of its own, a bar that is out of view says which way it lies. */
function paintHint(pen, { bar, x, y, height }) {
  const style = { colour: colours.faint, size: 11, halo: true };
  if (x > view.width)
    pen.text(`${day(bar.start)} →`, view.width - 8, y + height / 2, { ...style, align: "right" });
  else pen.text(`← ${day(bar.end)}`, view.left + 8, y + height / 2, style);
}

export function colourOf(bar) {
  if ((bar.at_risk || bar.missed) && bar.kind === "task") return colours.late;
  const plain = state.overview?.counts.deliverables ? 0 : 3;
  return colours.hues[bar.family ? 1 + ((bar.family - 1) % 5) : plain];
}

export function paintBar(pen, box, chain, hasCursor) {
  const { bar, place, x, y, width, height } = box;
  if (x > view.width || x + width < view.left) {
    const hasOwnRow = view.by !== "role" || bar.kind === "deliverable";
    if (place && hasOwnRow && !(x > view.width && box.worked?.x < view.width)) paintHint(pen, box);
    return;
  }
  if (!place) {
    const text = withoutDates(bar);
    const colour = text[0] === "⚠" ? colours.late : colours.faint;
    pen.text(text, x + 8, y + height / 2, { colour, halo: true });
    if (hasCursor) pen.box(x + 2, y, width, height).stroke(colours.accent, 2);
    return;
  }

  paintBody(pen, box);
  if ((bar.at_risk || bar.missed) && bar.start !== bar.end) paintLateness(pen, box);
  if (bar.kind === "task" && chain.has(bar.id) && !(bar.done || bar.overrun || bar.displaced)) {
    for (const piece of box.pieces ?? [box])
      trace(pen, { ...box, ...piece }, 0).stroke(colours.ink, 2);
  }
  const margin = bar.lane === undefined ? 3.5 : 2.5;
  if (hasCursor || bar.id === state.chosen)
    trace(pen, box, margin).stroke(colours.accent, 2, 1, bar.id === state.chosen ? [] : [4, 2]);
  paintLabel(pen, box);
}

function withoutDates({ done, kind, start, at_risk }) {
  if (done) return "done, at an unknown time";
  if (kind === "task") return "⚠ unscheduled";
  return start != null || at_risk ? "⚠ blocked" : "nothing scheduled";
}

function paintBody(pen, box) {
  const { bar, x, y, width, height, pieces } = box;
  const [colour, isPoint] = [colourOf(bar), bar.start === bar.end];
  const hollow = (edge, dashes) =>
    trace(pen, box, 0).fill(colours.card).fill(edge, 0.12).stroke(edge, 1.5, 1, dashes);
  if (bar.overrun) return paintOverrunSign(pen, box);
  if (bar.kind === "request") return hollow(colours.accent, [4, 3]);
  if (bar.displaced) return hollow(colours.late, width < 8 ? [] : [4, 3]);
  if (bar.done && isPoint) return hollow(colour, bar.sources?.[1] === "assumed" ? [2, 2] : []);
  if (bar.done) return paintActual(pen, box, colour, bar.sources);
  if (pieces) pen.block(x, y + height / 2 - 1, width, 2, colour, 0.6);
  for (const piece of pieces ?? [box]) {
    trace(pen, { ...box, ...piece }, 0).fill(colour);
    if (bar.provisional) hatch(pen, piece, colours.card, bar.kind === "task" ? 0.35 : 0.7, 5);
  }
  // The part of a deliverable that lies in the past is pale, like done work.
  const past = Math.min(view.x(now()) - x, width);
  if (bar.kind === "deliverable" && !isPoint && past > 0)
    pen.block(x, y, past, height, colours.card, 0.6);
}

/** Notes in each box that is in a lane how much of that lane is free after it. */
export function measureRoomAfter(boxes) {
  const nextIn = new Map();
  for (const box of boxes.filter(({ bar }) => bar.lane !== undefined).reverse()) {
    const lane = `${box.row} ${box.bar.lane}`;
    box.roomAfter = (nextIn.get(lane) ?? view.width) - box.x - box.width;
    nextIn.set(lane, Math.min((box.worked ?? box).x, view.width));
  }
}

/** Writes the name after a bar that is too narrow for it, if its lane has more room there. */
function paintNameBeside(pen, { bar, x, y, width, height, pieces, roomAfter }) {
  const inside = Math.max(...(pieces ?? [{ width }]).map((piece) => piece.width));
  const room = roomAfter - 14;
  if (room < Math.max(inside, 30)) return false;
  const text = bar.units ? `${times(bar.units)} ${bar.name}` : bar.name;
  if (pen.measure(text, 11, 400) <= inside - 8) return false;
  return pen.text(text, x + width + 8, y + height / 2 + 0.5, { room, size: 11, halo: true }) > 0;
}

/** In a role's row a bar holds its name. On a row of its own, a caption follows it. */
function paintLabel(pen, box) {
  const { bar, x, y, width, height } = box;
  if (bar.kind === "deliverable" || view.by !== "role") {
    const marks = [
      bar.overrun && "overrun",
      bar.displaced && "held",
      bar.provisional && "provisional",
    ];
    const roles = bar.holds?.map(holding).join(" + ") ?? roleName(bar.role);
    const caption = [bar.kind === "deliverable" ? day(bar.end) : roles, ...marks].filter(Boolean);
    const isLate = bar.at_risk || bar.missed || bar.overrun || bar.displaced;
    const style = { colour: isLate ? colours.late : colours.faint, size: 11, halo: true };
    if (caption.length) pen.text(caption.join(" · "), x + width + 8, y + height / 2, style);
    return;
  }
  if (box.roomAfter && paintNameBeside(pen, box)) return;
  const colour = bar.kind === "request" ? "accent" : bar.displaced ? "late" : "on-hue";
  paintName(pen, box, box.pieces ?? [box], colours[bar.done ? "ink" : colour]);
}

/** Writes a bar's name in the widest of the given parts that no absence covers. */
export function paintName(pen, { bar, y, height, absences }, parts, colour) {
  const covering = absences.filter(({ absence }) => !absence.partial);
  const { x, width } = uncovered(parts, covering).reduce(
    (widest, part) => (part.width > widest.width ? part : widest),
    { x: 0, width: 0 },
  );
  const from = Math.max(x, view.left) + 4;
  const style = { colour, room: x + width - from - 2, size: 11 };
  const [units, middle] = [bar.units && times(bar.units), y + height / 2 + 0.5];
  const taken = units ? pen.measure(units, 11, 700) + 4 : 0;
  if (units && taken - 4 <= style.room) pen.text(units, from, middle, { ...style, weight: 700 });
  style.room -= taken;
  if (style.room > 20) pen.label(bar.name, from + taken, middle, height, style);
}

/** Draws stripes on the part of a bar that lies past the deadline. */
function paintLateness(pen, { bar, x, y, width, height, pieces }) {
  if (bar.displaced || (bar.done && bar.kind === "task")) return; // these are hollow, and orange
  for (const piece of pieces ?? [{ x, width }]) {
    const from = Math.max(view.x(bar.deadline), piece.x, 0);
    const late = { x: from, y, width: Math.min(piece.x + piece.width, view.width) - from, height };
    if (late.width <= 0) continue;
    pen.box(from, y, late.width, height).fill(colours.late);
    hatch(pen, late, colours.card, bar.kind === "task" ? 0.25 : 0.7);
  }
}

export function paintDeadline(pen, { bar, row, x: from, width }) {
  const [x, { y, height }] = [view.x(bar.deadline), view.band(row, bar.lane)];
  const colour = bar.at_risk || bar.missed ? colours.late : bar.done ? colours.faint : colours.ink;
  if (x < view.width) {
    pen.block(x - 0.5, y + 3, 1, height - 7, colour, 0.7);
    pen.polygon([x - 5, y + 2], [x + 5, y + 2], [x, y + 10]).fill(colour);
  } else if (bar.kind === "deliverable" && view.rowHeight >= 40) {
    if (Math.abs(from + width - (view.width - 70)) < 70) return; // the bar's caption is there
    pen.text(`due ${lastDay(bar.deadline)} →`, view.width - 8, y + 7, {
      colour: bar.at_risk ? colour : colours.faint,
      size: 10,
      align: "right",
    });
  }
}
