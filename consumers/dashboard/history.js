// Keeps a digest of the latest updates: each list's length, and its first few entries.

import { emit, on, state } from "./state.js";

const KEPT = 400;
const LISTED = 4;
const MAX_UNDER_WAY = 10_000;

const underWay = new Map(); // the ends of the slots that last started at the time of their update

/**
 * Tells whether a slot has moved for another reason than the clock, which by itself moves the
 * start of work that is under way, and the end of an overrun.
 */
function hasMoved({ task, role, start, end, overrun }, now) {
  const key = JSON.stringify([task, role]);
  const [before, after] = [underWay.get(key), overrun ? "overrun" : end];
  if (start === now) underWay.set(key, after);
  else underWay.delete(key);
  return start !== now || before !== after;
}

function digest(update, past) {
  const entry = { ...update, past, counts: {}, firstSeq: update.seq };
  entry.slots &&= entry.slots.filter((slot) => hasMoved(slot, update.now));
  if (underWay.size > MAX_UNDER_WAY) underWay.clear();
  // A task that several roles do has a slot for each, and counts once.
  entry.slots &&= entry.slots.filter(
    (slot, place, all) => !slot.continued && slot.task !== all[place - 1]?.task,
  );
  for (const [field, list] of Object.entries(entry).filter(([, value]) => Array.isArray(value))) {
    [entry[field], entry.counts[field]] = [list.slice(0, LISTED), list.length];
  }
  return entry;
}

/** A large change comes as several updates, and is kept as one. */
const continues = (before, entry) =>
  before &&
  !before.last &&
  entry.type === "schedule.updated" &&
  ["type", "scope", "reason", "kept"].every((field) => before[field] === entry[field]);

function keep(entry) {
  state.history.push(entry);
  if (state.history.length > KEPT) {
    // A flood of updates must not push out the few rejections.
    const rejections = state.history.filter((each) => each.type === "event.rejected").length;
    state.history.splice(
      state.history.findIndex((each) => rejections > KEPT / 4 || each.type !== "event.rejected"),
      1,
    );
  }
}

on("update", ({ update, past }) => {
  const [before, entry] = [state.history.at(-1), digest(update, past)];
  entry.partial = !before && update.seq > 1; // its change may have begun in an earlier update
  if (continues(before, entry)) {
    entry.partial = before.partial;
    for (const [field, count] of Object.entries(before.counts)) {
      entry[field] = [...before[field], ...entry[field]].slice(0, LISTED);
      entry.counts[field] += count;
    }
    entry.firstSeq = state.history.pop().firstSeq;
  }
  keep(entry);
  if (update.last) emit("history");
});
on("workspace", () => underWay.clear());
on("gap", () => {
  if (state.history.length && state.history.at(-1).type !== "gap") keep({ type: "gap" });
  emit("history");
});
