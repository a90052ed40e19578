// Which times and rows the Gantt chart has in view, and where on the canvas they fall.

import { DAY } from "./format.js";

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const [EARLIEST, LATEST] = [-62_135_596_800, 253_402_300_799];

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
    return this.by === "role" ? clamp(Math.floor(this.body / (this.total || 1)), 30, 56) : 28;
  },
  get overflow() {
    return Math.max(this.total * this.rowHeight - this.body, 0);
  },
  x(time) {
    return clamp(this.left + ((time - this.start) / this.span) * this.pixels, -1e5, 1e5);
  },
  y(row) {
    return this.header + row * this.rowHeight - this.top;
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
