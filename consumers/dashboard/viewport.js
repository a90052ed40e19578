// Which times and rows the Gantt chart has in view, and where on the canvas they fall.

import { DAY } from "./format.js";
import { state } from "./state.js";

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const [EARLIEST, LATEST] = [-62_135_596_800, 253_402_300_799];
const LANE_SHARE = 0.6; // of the height of a plain row
const LANE_MARGIN = 3; // pixels above a row's first lane

/** Reads a value off the line through some points, which are sorted by both coordinates. */
function interpolate(points, x, xOf, yOf) {
  const next = points.findIndex((point) => xOf(point) > x);
  if (next <= 0) return yOf(points.at(next));
  const [from, to] = [points[next - 1], points[next]];
  return yOf(from) + ((yOf(to) - yOf(from)) * (x - xOf(from))) / (xOf(to) - xOf(from));
}

export const viewport = {
  by: "role",
  text: "",
  atRisk: false,
  links: true,
  done: true, // whether done work is shown
  start: 0,
  span: DAY,
  width: 0,
  height: 0,
  top: 0, // pixels of rows above the view
  total: 0, // rows
  lanes: 0, // in all rows; each adds its height to that of a plain row
  known: [], // rows, each with the number of lanes above it; for the others that is estimated
  header: 46,

  get left() {
    return this.width < 600 ? 92 : this.by === "role" ? 124 : 200;
  },
  get pixels() {
    return Math.max(this.width - this.left, 1);
  },
  get body() {
    return this.height - this.header;
  },
  get rowHeight() {
    if (this.by !== "role") return 28;
    const height = Math.floor(this.body / (this.total + LANE_SHARE * this.lanes || 1));
    return clamp(height, 30, this.lanes ? 40 : 56);
  },
  get laneHeight() {
    return Math.max(Math.floor(LANE_SHARE * this.rowHeight), 20) + (state.baseline ? 4 : 0);
  },
  get overflow() {
    return Math.max(this.offset(this.total) - this.body, 0);
  },
  /** Takes in how many rows a scene has, and where their lanes are. */
  measureRows({ total, lanes, lanes_above, first, rows, chosen }) {
    const above = new Map().set(0, 0).set(total, lanes);
    if (chosen) {
      above.set(chosen.row, chosen.lanes_above);
      above.set(chosen.row + 1, chosen.lanes_above + chosen.lanes);
    }
    if (rows.length) above.set(first, lanes_above);
    rows.forEach((row, at) => above.set(first + at + 1, above.get(first + at) + (row.lanes ?? 0)));
    Object.assign(this, { total, lanes, known: [...above].sort(([one], [other]) => one - other) });
  },
  /** Returns the pixels of all the rows above one. */
  offset(row) {
    if (!this.lanes) return row * this.rowHeight;
    const above = interpolate(
      this.known,
      row,
      ([index]) => index,
      ([, lanes]) => lanes,
    );
    return row * this.rowHeight + above * this.laneHeight;
  },
  /** Returns the row that lies so many pixels below the top of the first. */
  rowAt(offset) {
    const { rowHeight, laneHeight } = this;
    if (!this.lanes) return Math.max(Math.floor(offset / rowHeight), 0);
    const offsetOf = ([index, lanes]) => index * rowHeight + lanes * laneHeight;
    return Math.floor(interpolate(this.known, offset, offsetOf, ([index]) => index));
  },
  /** Returns where a lane of a row lies, or else the whole row. */
  band(row, lane) {
    const y = this.y(row);
    if (lane === undefined) return { y, height: this.y(row + 1) - y };
    return { y: y + LANE_MARGIN + lane * this.laneHeight, height: this.laneHeight };
  },
  /** Returns where the use of a shared role is drawn, beneath its lanes. */
  strip(row, lanes) {
    return { y: this.band(row, lanes).y + 3, height: this.rowHeight - LANE_MARGIN - 10 };
  },
  x(time) {
    return clamp(this.left + ((time - this.start) / this.span) * this.pixels, -1e5, 1e5);
  },
  y(row) {
    return this.header + this.offset(row) - this.top;
  },
  show(start, span = this.span) {
    this.span = clamp(span, 60, LATEST - EARLIEST);
    this.start = clamp(start, EARLIEST, LATEST);
  },
  /** Zooms so that the time at `x` stays where it is. */
  zoom(factor, x = this.left + this.pixels / 2) {
    const share = (x - this.left) / this.pixels;
    const span = clamp(this.span * factor, 60, LATEST - EARLIEST);
    this.show(this.start + share * (this.span - span), span);
  },
};
