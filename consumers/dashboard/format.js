// Times in the viewer's zone, durations and counts in words.

export const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;
export const HOUR = 3600;
export const DAY = 24 * HOUR;

/** The service gives a time as Unix seconds or as RFC 3339. */
export const seconds = (time) => (typeof time === "string" ? Date.parse(time) / 1000 : time);

export function dates(options) {
  const format = new Intl.DateTimeFormat(undefined, options);
  return (time) => (time == null ? "—" : format.format(seconds(time) * 1000));
}

const DATE = { day: "numeric", month: "short" };
const CLOCK = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };

function withYearIfFar(options) {
  const [near, far] = [dates(options), dates({ ...options, year: "numeric" })];
  return (time) => (Math.abs(seconds(time) - Date.now() / 1000) < 180 * DAY ? near : far)(time);
}

export const day = withYearIfFar(DATE);
export const moment = withYearIfFar({ weekday: "short", ...DATE, ...CLOCK });
/** A deadline at midnight belongs to the day that ends then. */
export const lastDay = (time) => day(seconds(time) - 1);
export const clock = dates(CLOCK);
export const preciseClock = dates({ ...CLOCK, second: "2-digit" });

export const number = (value, digits = 1) =>
  value.toLocaleString(undefined, { maximumFractionDigits: digits });
export const percent = (share) => `${number(Math.floor(1000 * share + 1e-6) / 10)}%`;
export const atLeast = (share) => (share < 1 ? `≥ ${percent(share)}` : percent(1));
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const words = (code) => code.replaceAll("_", " ");
export const deadlineWeight = (weight) =>
  weight.toLocaleString(undefined, { maximumSignificantDigits: 7 });
export const times = (units) => `×${number(units, 2)}`;

/** The names of roles by id, as far as the service has told them. */
export const roleNames = new Map();
export const roleName = (id) => roleNames.get(id) ?? id;
export const holding = ({ role, units = 1 }) =>
  units === 1 ? roleName(role) : `${roleName(role)} ${times(units)}`;

/** Says why a task is unscheduled. */
export function obstacle({ reason, role, resource }) {
  if (reason === "capacity") return `needs more than the capacity of ${roleName(resource ?? role)}`;
  return resource ? `${words(reason)}: ${roleName(resource)}` : words(reason);
}

/** Working time is never given in days, which would be ambiguous. */
export function work(length) {
  if (length && length < 60) return `${number(length)} s`;
  return length && length < HOUR
    ? `${number(length / 60, 0)} min`
    : `${number(length / HOUR, length < 100 * HOUR ? 1 : 0)} h`;
}

export const elapsed = (length) =>
  length < 2 * DAY ? work(length) : `${number(length / DAY, length < 14 * DAY ? 1 : 0)} days`;
export const shift = (length) => `${elapsed(Math.abs(length))} ${length < 0 ? "earlier" : "later"}`;

/** A bare number that a person types as a duration is in hours. */
export const duration = (text) => (/^[\d.\s]+$/.test(text) ? `${text.trim()}h` : text);

/** Returns the local time in a zone, as the values of a date field and of a time field. */
export function wallClock(time, timeZone) {
  const numeric = { year: "numeric", month: "2-digit", day: "2-digit", ...CLOCK, timeZone };
  const parts = new Intl.DateTimeFormat("en-US", numeric).formatToParts(seconds(time) * 1000);
  const at = Object.fromEntries(parts.map(({ type, value }) => [type, value]));
  return {
    date: `${at.year.padStart(4, "0")}-${at.month}-${at.day}`,
    time: `${at.hour}:${at.minute}`,
  };
}
