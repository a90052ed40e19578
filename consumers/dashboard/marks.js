// How the chart marks the past and the uncertain: actual dates, overruns, baselines and absences.

import { colours } from "./appearance.js";
import { viewport as view } from "./viewport.js";

const DOTS = [2, 2];
const PARTIAL_HEIGHT = 5; // an absence of some units is a band above the lanes, where work goes on

/** Draws diagonal lines within the pen's present shape, which lies in `area`. */
export function hatch(pen, { x, y, width, height }, colour, alpha, gap = 7) {
  const [from, to] = [x + Math.max(Math.floor(-x / gap), 0) * gap, Math.min(x + width, view.width)];
  pen.within(() => {
    const lines = [];
    for (let at = from - height; at < to; at += gap) lines.push([at, y + height, at + height, y]);
    pen.lines(lines).stroke(colour, 1.5, alpha);
  });
}

/**
 * Work that lies in the past is pale. A date that somebody reported is a solid edge, and the
 * outline is dotted if anything about the work is only assumed or inferred.
 */
export function paintActual(pen, { x, y, width, height }, colour, sources = [], ended = true) {
  const dashes = sources.every((source) => source === "reported") ? [] : DOTS;
  const shape = () => pen.box(x + 0.5, y + 0.5, width - 1, height - 1, 3);
  shape()
    .fill(colours.card)
    .fill(colour, dashes.length ? 0.1 : 0.22);
  shape().stroke(colour, 1, dashes.length ? 1 : 0.5, dashes);
  if (width < 8) return;
  if (sources[0] === "reported") pen.block(x, y + 1, 2, height - 2, colour);
  if (sources[1] === "reported" && ended) pen.block(x + width - 2, y + 1, 2, height - 2, colour);
}

/** Draws the part of a begun task that has been worked, and a line from there to the rest. */
export function paintWorked(pen, box, colour) {
  const { bar, worked } = box;
  const [end, shown] = [worked.x + worked.width, bar.overrun ? colours.late : colour];
  if (box.place && box.x > end)
    pen.block(end, worked.y + worked.height / 2 - 1, box.x - end, 2, shown, 0.45);
  paintActual(pen, worked, shown, bar.sources, false);
}

/** An overrun has no work left to draw, so a sign stands where its slot is. */
export function paintOverrunSign(pen, { x, y, height }) {
  pen
    .box(x + 1, y + height / 2 - 7, 14, 14, 7)
    .stroke(colours.card, 3)
    .fill(colours.late);
  const style = { colour: colours.card, size: 11, weight: 700, align: "center" };
  pen.text("!", x + 8, y + height / 2 + 0.5, style);
}

/** Returns the top of a thin line beneath a bar. */
export const beneath = ({ row, lane, y, height }) =>
  lane === undefined ? Math.min(y + height + 3, view.y(row + 1) - 5) : y + height + 1;

/** The baseline of the chosen item stands out, since in a role's row many lie side by side. */
export function paintBaseline(pen, { bar, row, y, height }, isMarked) {
  const [x, toX] = bar.baseline.map((time) => view.x(time));
  if (toX < view.left || x > view.width) return;
  const top = beneath({ row, lane: bar.lane, y, height });
  const [colour, alpha] = isMarked ? [colours.accent, 1] : [colours.ink, 0.4];
  if (bar.baseline[0] === bar.baseline[1])
    pen.polygon([x - 4, top + 4], [x, top - 1], [x + 4, top + 4]).fill(colour, alpha);
  else pen.box(x, top, Math.max(toX - x - 2, 2), 3, 1.5).fill(colour, alpha);
}

/** Returns where the absences of a row are: those of its roles, and those of everybody. */
export function absenceAreas(scene, row, index) {
  return [...new Set([0, row.role, ...(row.needs ?? [])])].flatMap((role) =>
    (scene.absences[role] ?? []).flatMap((absence) => {
      const [x, toX] = [view.x(absence.start), view.x(absence.end)];
      if (toX < view.left || x > view.width || (absence.partial && view.by !== "role")) return [];
      const height = absence.partial ? PARTIAL_HEIGHT : view.band(index).height - 1;
      const size = { width: Math.max(toX - x, 2), height };
      const described = { ...absence, everybody: !role };
      return [{ absence: described, row: index, x, y: view.y(index), ...size }];
    }),
  );
}

/** Work pauses during an absence, so a bar that spans one only shows faintly through it. */
export function paintAbsence(pen, area) {
  const { absence, x, y, width, height } = area;
  pen.box(x, y, width, height, 0).fill(colours.card, 0.72).fill(colours.absent, 0.12);
  if (width > 4) hatch(pen, area, colours.absent, 0.35, 5);
  pen.block(x, y + 1, width, 2, colours.absent);
  if (view.by !== "role" || absence.everybody || absence.partial || !absence.id) return;
  const [from, to] = [Math.max(x, view.left), Math.min(x + width, view.width)];
  const room = pen.measure(absence.id, 10, 400) + 8;
  if (room <= to - from)
    pen.text(absence.id, (from + to - room) / 2 + 4, y + height / 2, { size: 10, halo: true });
}

/** Returns the parts of a bar that no absence covers. */
export const uncovered = (parts, absences) =>
  absences.reduce(
    (left, { x: from, width: length }) =>
      left.flatMap(({ x, width }) =>
        [
          { x, width: Math.min(x + width, from) - x },
          { x: Math.max(x, from + length), width: x + width - Math.max(x, from + length) },
        ].filter((part) => part.width > 0),
      ),
    parts,
  );
