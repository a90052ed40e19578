// Draws a shared role's use against its capacity, in a strip beneath its lanes.

import { colours } from "./appearance.js";
import { DAY, number } from "./format.js";
import { viewport as view } from "./viewport.js";

const WIDEST_NIGHT = 30; // pixels; a narrower night is drawn as part of the step before it
const THINNEST_USE = 3; // pixels

/** Closes the narrow gaps between one working day and the next, and joins equal steps. */
function acrossNights(steps) {
  const found = [];
  for (const [start, end, mean, peak] of steps) {
    const last = found.at(-1);
    const isNear = last && start - last[1] < DAY && view.x(start) - view.x(last[1]) < WIDEST_NIGHT;
    const isSame = isNear && last[2] === mean && last[3] === peak;
    if (isNear) last[1] = isSame ? end : start;
    if (!isSame) found.push([start, end, mean, peak]);
  }
  return found;
}

/** Returns where each step of a row's use lies. Days on which the role does not work have none. */
export function useAreas(row, index) {
  const { y, height } = view.strip(index, row.lanes);
  return acrossNights(row.use).flatMap(([start, end, mean, peak]) => {
    const [x, toX] = [Math.max(view.x(start), view.left), Math.min(view.x(end), view.width)];
    const use = { name: row.name, capacity: row.capacity, start, end, mean, peak };
    return toX > x ? [{ use, row: index, x, y, width: toX - x, height }] : [];
  });
}

/** The top line is the capacity. The strip is empty while the role is idle, and solid when full. */
export function paintUse(pen, { use: { capacity, mean, peak }, y, height, ...area }) {
  const x = Math.round(area.x);
  const width = Math.round(area.x + area.width) - x;
  if (!capacity) return;
  const isFull = mean >= capacity;
  const level = (units, alpha) => {
    const filled = units && Math.max(Math.round(height * Math.min(units / capacity, 1)), THINNEST_USE);
    pen.block(x, y + height - filled, width, filled, colours.use, alpha);
  };
  if (peak > mean) level(peak, 0.14);
  level(mean, isFull ? 1 : 0.5);
  for (const edge of [y, y + height - 1]) pen.block(x, edge, width, 1, colours.use, 0.35);

  const share = `${number(mean, 2)} of ${number(capacity, 2)}`;
  const text = isFull ? "full" : mean ? share : "idle";
  if (peak > mean || pen.measure(text, 10, 400) + 6 > width) return;
  const colour = isFull ? colours.card : mean ? colours.ink : colours.faint;
  pen.text(text, x + width / 2, y + height / 2 + 0.5, { colour, size: 10, align: "center" });
}
