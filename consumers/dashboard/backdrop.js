// What surrounds the bars: non-working time, the grid, the axis, the names of rows, and now.

import { colours } from "./appearance.js";
import { ticks } from "./axis.js";
import { DAY, number } from "./format.js";
import { now, state } from "./state.js";
import { viewport as view } from "./viewport.js";

export function paintGround(pen, scene, rows) {
  const { left, header, width } = view;
  const nights = Math.min((view.pixels / view.span) * DAY * 0.0012, 0.1); // they fade when far away
  pen.block(0, 0, width, view.height, colours.card);
  for (const [row, index] of rows) {
    const { y, height: rowHeight } = view.band(index);
    for (const [start, end] of scene.closed[row.closed]) {
      const [x, toX] = [Math.max(view.x(start), left), view.x(end)];
      if (toX > x && x < width)
        pen.block(x, y, toX - x, rowHeight, colours.closed, end - start >= DAY ? 0.11 : nights);
    }
    pen.block(0, y + rowHeight - 1, width, 1, colours.line, 0.8);
  }
  paintFrozenPeriod(pen);
  if (scene && !scene.total) {
    const text =
      view.text || view.atRisk
        ? "No task passes the filter."
        : `There are no ${view.done ? "" : "unfinished "}tasks.`;
    pen.text(text, left + view.pixels / 2, header + 60, {
      colour: colours.faint,
      align: "center",
      size: 13,
    });
  }
}

/** Tints the time from now until the end of the setting `freeze`. */
function paintFrozenPeriod(pen) {
  const freeze = state.overview?.freeze;
  if (!freeze) return;
  const [x, toX] = [Math.max(view.x(now()), view.left), view.x(now() + freeze)];
  if (toX <= x || x >= view.width) return;
  pen.block(x, view.header, Math.min(toX, view.width) - x, view.height, colours.accent, 0.1);
  pen.lines([[toX, view.header, toX, view.height]]).stroke(colours.accent, 1, 0.8, [4, 3]);
}

/** The name stays in sight while the row scrolls, and the capacity stands beside the row's use. */
function paintSharedLabel(pen, { name, capacity, lanes }, index, x, style) {
  const middle = ({ y, height }) => y + height / 2;
  const [first, last] = [0, lanes - 1].map((lane) => middle(view.band(index, lane)));
  pen.text(name, x, Math.min(Math.max(first, view.header + 12), last), style);
  const faint = { ...style, colour: colours.faint, size: 11 };
  pen.text(`capacity ${number(capacity, 2)}`, x, middle(view.strip(index, lanes)), faint);
}

export function paintFrame(pen, rows) {
  const { left, header, width, height } = view;
  pen.block(0, header, left, height, colours.card);
  for (const [row, index] of rows) {
    const [x, { y, height: rowHeight }] = [12 + Math.min(row.depth, 5) * 12, view.band(index)];
    const { at_risk, missed, done } = row.kind === "role" ? {} : row.bars[0];
    const colour = at_risk || missed ? colours.late : done ? colours.faint : colours.ink;
    const weight = row.kind === "deliverable" ? 600 : 400;
    const name = `${at_risk ? "⚠ " : done ? "✓ " : ""}${row.name}`;
    const style = { colour, weight, room: left - x - 6 };
    if (row.lanes) paintSharedLabel(pen, row, index, x, style);
    else pen.text(name, x, y + rowHeight / 2, style);
    pen.block(0, y + rowHeight - 1, left, 1, colours.line, 0.8);
  }

  pen.block(0, 0, width, header, colours.card);
  const { minor, major } = ticks(view);
  for (const { time, text } of minor.filter((tick) => view.x(tick.time) >= left)) {
    pen.block(Math.round(view.x(time)), header - 18, 1, 18, colours.line);
    if (Math.abs(view.x(time) + 12 - view.x(now())) < 27) continue;
    pen.text(text, view.x(time) + 5, header - 10, { colour: colours.faint, size: 11 });
  }
  major.forEach(({ time, text }, place) => {
    const x = Math.max(view.x(time), left);
    const room = (major[place + 1] ? view.x(major[place + 1].time) : Infinity) - x - 12;
    pen.block(Math.round(x), 0, 1, header, colours.line);
    if (room > 60) pen.text(text, x + 6, 14, { weight: 600, room: Math.min(room, 300) });
  });
  pen.block(0, header - 1, width, 1, colours.line);
  pen.block(left, 0, 1, height, colours.line);

  const x = Math.round(view.x(now()));
  if (x < left) return;
  pen.block(x - 0.75, header - 2, 1.5, height, colours.accent);
  pen.box(x - 17, header - 19, 34, 17, 8).fill(colours.accent);
  pen.text("now", x, header - 10, {
    colour: colours["on-accent"],
    size: 11,
    weight: 600,
    align: "center",
  });
}
