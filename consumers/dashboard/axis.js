// The ticks of the time axis. They follow the viewer's calendar, clock changes included.

import { clock, dates, DAY, HOUR } from "./format.js";

const date = dates({ weekday: "short", day: "numeric", month: "short", year: "numeric" });
const month = dates({ month: "long", year: "numeric" });
const year = dates({ year: "numeric" });
const dayOfMonth = (time) => String(new Date(time * 1000).getDate());
const weekday = dates({ weekday: "short" });

// Each unit's usual length, how to go back to a multiple of it, and how to go on by some.
const UNITS = {
  minute: [
    60,
    (at, step) => at.setHours(0, multiple(at.getHours() * 60 + at.getMinutes(), step), 0, 0),
    (at, step) => at.setMinutes(at.getMinutes() + step),
  ],
  day: [DAY, (at) => at.setHours(0, 0, 0, 0), (at) => at.setDate(at.getDate() + 1)],
  week: [
    7 * DAY,
    (at) => at.setHours(-24 * ((at.getDay() + 6) % 7), 0, 0, 0),
    (at) => at.setDate(at.getDate() + 7),
  ],
  month: [
    30 * DAY,
    (at, step) => {
      at.setFullYear(0, multiple(at.getFullYear() * 12 + at.getMonth(), step), 1);
      at.setHours(0, 0, 0, 0);
    },
    (at, step) => at.setMonth(at.getMonth() + step),
  ],
};
const multiple = (value, step) => Math.floor(value / step) * step;

// From fine to coarse: a unit and how many, the pixels that its label needs, and the tier above.
const SCALES = [
  ...[1, 5, 15, 60, 180, 360].map((count) => ["minute", count, 50, clock, ["day", 1, date]]),
  ["day", 1, 56, (time) => `${weekday(time)} ${dayOfMonth(time)}`, ["month", 1, month]],
  ["day", 1, 21, dayOfMonth, ["month", 1, month]],
  ["week", 1, 28, dayOfMonth, ["month", 1, month]],
  ...[1, 3].map((count) => ["month", count, 38, dates({ month: "short" }), ["month", 12, year]]),
  ...[1, 5, 25, 100, 500, 2500].map((years) => ["month", 12 * years, 48, year, null]),
];

export function ticks({ start, span, pixels }) {
  const fits = ([unit, count, room]) => ((UNITS[unit][0] * count) / span) * pixels >= room;
  const [unit, count, , label, above] = SCALES.find(fits) ?? SCALES.at(-1);
  const tier = (name, step, text) => {
    const [, floor, advance] = UNITS[name];
    const [at, found] = [new Date(start * 1000), []];
    for (
      floor(at, step);
      at / 1000 < start + span + HOUR && found.length < 500;
      advance(at, step)
    ) {
      found.push({ time: at / 1000, text: text(at / 1000) });
    }
    return found;
  };
  return { minor: tier(unit, count, label), major: above ? tier(...above) : [] };
}
