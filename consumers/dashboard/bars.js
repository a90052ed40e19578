// Where a bar goes on the canvas, and how it looks.

import { colours } from "./appearance.js";
import { day, lastDay } from "./format.js";
import { placeOf } from "./motion.js";
import { state } from "./state.js";
import { viewport as view } from "./viewport.js";

export function rectangle(start, end, row, height = Math.min(view.rowHeight - 10, 32)) {
  const [x, y] = [view.x(start), view.y(row) + (view.rowHeight - height) / 2];
  return { x, y, width: Math.max(view.x(end) - x - 1, 2), height };
}

export function boxOf(bar, row) {
  if (bar.end == null) return { bar, row, ...rectangle(view.start, view.start, row), width: 110 };
  const place = placeOf(bar, row);
  const box = {
    bar,
    row,
    place,
    ...rectangle(place.start, place.end, place.row, bar.kind === "deliverable" ? 10 : undefined),
  };
  const stretch = (time) =>
    place.start + ((time - bar.start) * (place.end - place.start)) / (bar.end - bar.start);
  box.pieces = bar.segments?.map(([start, end]) =>
    rectangle(stretch(start), stretch(end), place.row),
  );
  return bar.start === bar.end ? { ...box, x: box.x - 8, width: 16 } : box;
}

/** A bar's shape, which for a milestone is a diamond. */
function trace(pen, { bar, x, y, width, height }, margin) {
  if (bar.start !== bar.end)
    return pen.box(x - margin, y - margin, width + 2 * margin, height + 2 * margin, 4 + margin);
  const [centre, middle, reach] = [x + 8, y + height / 2, 8 + 1.4 * margin];
  return pen.polygon(
    [centre - reach, middle],
    [centre, middle - reach],
    [centre + reach, middle],
    [centre, middle + reach],
  );
}

/** Where a bar was, and a glow around where it is. */
export function paintMove(pen, box) {
  const { from, glow } = box.place;
  const old = rectangle(
    from.start,
    from.end,
    from.role === box.bar.role ? box.row : from.row,
    box.height,
  );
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

export function paintBar(pen, box, chain, hasCursor) {
  const { bar, place, x, y, width, height } = box;
  if (x > view.width || x + width < view.left) {
    if (view.by !== "role" || bar.kind === "deliverable") paintHint(pen, box);
    return;
  }
  const middle = y + height / 2;
  const hue =
    colours.hues[
      bar.family ? 1 + ((bar.family - 1) % 5) : state.overview?.counts.deliverables ? 0 : 3
    ];
  const colour = bar.at_risk && bar.kind === "task" ? colours.late : hue;
  const isPoint = bar.start === bar.end;
  const outline = (margin) => trace(pen, box, margin);
  if (!place) {
    const text =
      bar.kind === "task"
        ? "⚠ unscheduled"
        : bar.start != null || bar.at_risk
          ? "⚠ blocked"
          : "nothing scheduled";
    pen.text(text, x + 8, middle, {
      colour: text[0] === "⚠" ? colours.late : colours.faint,
      halo: true,
    });
    if (hasCursor) pen.box(x + 2, y, width, height).stroke(colours.accent, 2);
    return;
  }

  let label = box;
  if (bar.kind === "request")
    outline(0).fill(colours.card).fill(colours.accent, 0.12).stroke(colours.accent, 1.5, 1, [4, 3]);
  else if (!bar.segments) outline(0).fill(colour);
  else {
    pen.block(x, middle - 1, width, 2, colour, 0.6);
    const { pieces } = box;
    for (const piece of pieces) pen.box(piece.x, y, piece.width, height).fill(colour);
    label = pieces.reduce((widest, piece) => (piece.width > widest.width ? piece : widest), {
      x,
      width: 0,
    });
  }
  if (bar.at_risk && !isPoint) paintOverrun(pen, box);
  if (bar.kind === "task" && chain.has(bar.id)) {
    if (!box.pieces) outline(0).stroke(colours.ink, 2);
    for (const piece of box.pieces ?? [])
      pen.box(piece.x, y, piece.width, height).stroke(colours.ink, 2);
  }
  if (hasCursor || bar.id === state.chosen)
    outline(3.5).stroke(colours.accent, 2, 1, bar.id === state.chosen ? [] : [4, 2]);

  const from = Math.max(label.x, view.left) + 4;
  const room = label.x + label.width - from - 2;
  if (bar.kind === "deliverable" || view.by !== "role") {
    const text = bar.kind === "deliverable" ? day(bar.end) : (bar.role ?? "");
    if (text)
      pen.text(text, x + width + 8, middle, {
        colour: bar.at_risk ? colours.late : colours.faint,
        size: 11,
        halo: true,
      });
  } else if (room > 20) {
    pen.label(bar.name, from, middle + 0.5, height, {
      colour: colours[bar.kind === "request" ? "accent" : "on-hue"],
      room,
      size: 11,
    });
  }
}

/** Stripes on the part that lies past the deadline. */
function paintOverrun(pen, { bar, x, y, width, height, pieces }) {
  for (const piece of pieces ?? [{ x, width }]) {
    const [from, to] = [
      Math.max(view.x(bar.deadline), piece.x, 0),
      Math.min(piece.x + piece.width, view.width),
    ];
    if (to <= from) continue;
    pen
      .box(from, y, to - from, height)
      .fill(colours.late)
      .within(() => {
        for (let at = from - height; at < to; at += 7) {
          pen
            .polygon([at, y + height], [at + height, y])
            .stroke(colours.card, 1.5, bar.kind === "task" ? 0.25 : 0.7);
        }
      });
  }
}

export function paintDeadline(pen, { bar, row }) {
  const [x, y] = [view.x(bar.deadline), view.y(row)];
  const colour = bar.at_risk ? colours.late : colours.ink;
  if (x < view.width) {
    pen.block(x - 0.5, y + 3, 1, view.rowHeight - 7, colour, 0.7);
    pen.polygon([x - 5, y + 2], [x + 5, y + 2], [x, y + 10]).fill(colour);
  } else if (bar.kind === "deliverable" && view.rowHeight >= 40) {
    pen.text(`due ${lastDay(bar.deadline)} →`, view.width - 8, y + 10, {
      colour: bar.at_risk ? colour : colours.faint,
      size: 10,
      align: "right",
    });
  }
}
