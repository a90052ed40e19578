// The few shapes that the Gantt chart is drawn with.

import { colours } from "./appearance.js";

const SQUEEZE = 1.12; // a text that is at most this much too long is narrowed, not cut

export class Pen {
  constructor(canvas) {
    this.context = canvas.getContext("2d");
  }

  fill(colour, alpha = 1) {
    Object.assign(this.context, { fillStyle: colour, globalAlpha: alpha }).fill();
    return this;
  }

  stroke(colour, width = 1, alpha = 1, dashes = []) {
    this.context.setLineDash(dashes);
    Object.assign(this.context, {
      strokeStyle: colour,
      lineWidth: width,
      globalAlpha: alpha,
    }).stroke();
    return this;
  }

  block(x, y, width, height, colour, alpha = 1) {
    Object.assign(this.context, { fillStyle: colour, globalAlpha: alpha }).fillRect(
      x,
      y,
      width,
      height,
    );
  }

  box(x, y, width, height, radius = 4) {
    this.context.beginPath();
    if (width < 6) this.context.rect(x, y, width, height);
    else this.context.roundRect(x, y, width, height, radius);
    return this;
  }

  polygon(...points) {
    this.context.beginPath();
    for (const point of points) this.context.lineTo(...point);
    this.context.closePath();
    return this;
  }

  /** Each line is the x and y of its two ends. */
  lines(lines) {
    this.context.beginPath();
    for (const [x, y, toX, toY] of lines) {
      this.context.moveTo(x, y);
      this.context.lineTo(toX, toY);
    }
    return this;
  }

  curve(x, y, bend, toX, toY, toBend) {
    this.context.beginPath();
    this.context.moveTo(x, y);
    this.context.bezierCurveTo(x + bend, y, toX + toBend, toY, toX, toY);
    return this;
  }

  /** Draws only within the present shape. */
  within(draw) {
    this.context.save();
    this.context.clip();
    draw();
    this.context.restore();
    this.font = null;
  }

  /** Writes a text, in two lines if one is too long and there is the height for it. */
  label(text, x, y, height, style) {
    let [line, ...rest] = text.split(" ");
    if (height < 28 || !rest.length || this.measure(text, style.size, 400) <= style.room)
      return this.text(text, x, y, style);
    while (rest.length > 1 && this.measure(`${line} ${rest[0]}`, style.size, 400) <= style.room)
      line += ` ${rest.shift()}`;
    this.text(line, x, y - 6, style);
    return this.text(rest.join(" "), x, y + 6, style);
  }

  measure(text, size, weight) {
    const font = `${weight} ${size}px ${colours.font}`;
    if (font !== this.font) this.context.font = this.font = font;
    return this.context.measureText(text).width;
  }

  /** Cuts a text to the room that it has. Returns the width that it took. */
  text(
    text,
    x,
    y,
    { colour = colours.ink, room = 400, size = 12, weight = 400, align = "left", halo } = {},
  ) {
    const { context } = this;
    let [shown, width] = [text, this.measure(text, size, weight)];
    if (width > room * SQUEEZE) {
      const letters = [...text];
      const kept = Math.floor((letters.length * (room - size * 0.8)) / width);
      if (kept < 2) return 0;
      [shown, width] = [`${letters.slice(0, kept).join("").trimEnd()}…`, room];
    }
    Object.assign(context, { textAlign: align, textBaseline: "middle" });
    if (halo)
      this.box(x - 3 - (align === "right" ? width : 0), y - 8, width + 6, 15).fill(
        colours.card,
        0.85,
      );
    Object.assign(context, { fillStyle: colour, globalAlpha: 1 }).fillText(shown, x, y, room);
    return width;
  }
}
