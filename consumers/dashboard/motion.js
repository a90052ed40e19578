// Remembers where bars were, so that one which moves glides there and glows for a while.

const GLIDE = 650; // milliseconds
const GLOW = 2400;
const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

let [places, seq] = [new Map(), null];
const moves = new Map(); // by key
const announced = new Set(); // tasks that updates have placed since the last scene

/** A task has a bar for each role that it holds. That on its own role goes by its node alone. */
export const keyOf = (bar) => (bar.needed ? `${bar.node} ${bar.role}` : bar.node);

export const announce = (slots) =>
  slots.length < 500 && slots.forEach((slot) => announced.add(slot.task));

export function forget() {
  [places, seq] = [new Map(), null];
  moves.clear();
  announced.clear();
}

/** Compares a new scene with the last one, and starts an animation for each bar that has moved. */
export function notice(scene) {
  const [before, at, news] = [places, performance.now(), seq !== null && scene.seq !== seq];
  [places, seq] = [new Map(), scene.seq];
  scene.rows.forEach((row, offset) => {
    for (const bar of row.bars.filter((each) => each.end != null)) {
      const place = {
        id: bar.id,
        start: bar.start,
        end: bar.end,
        role: bar.role,
        row: scene.first + offset,
        lane: bar.lane,
      };
      const key = keyOf(bar);
      const old = before.get(key)?.id === bar.id ? before.get(key) : null;
      // The clock alone moves the start of work that is under way, and the end of an overrun.
      const fields = bar.overrun ? [] : bar.worked ? ["end", "role"] : ["start", "end", "role"];
      const moved = old
        ? fields.some((field) => old[field] !== place[field])
        : announced.has(bar.id);
      if (news && moved) moves.set(key, { from: old ?? place, at });
      places.set(key, place);
    }
  });
  if (news) announced.clear();
}

export function isMoving() {
  for (const [key, move] of moves) if (performance.now() - move.at > GLOW) moves.delete(key);
  return moves.size > 0;
}

/** Returns where a bar is at this moment, how brightly it glows, and where it came from. */
export function placeOf(bar, row) {
  const move = moves.get(keyOf(bar));
  if (!move) return { start: bar.start, end: bar.end, row, lane: bar.lane, glow: 0 };
  const [age, { from }] = [performance.now() - move.at, move];
  const left = reducedMotion.matches ? 0 : Math.max(1 - age / GLIDE, 0) ** 3;
  const between = (old, value) => value + (old - value) * left;
  return {
    start: between(from.start, bar.start),
    end: between(from.end, bar.end),
    row: from.role === bar.role ? row : between(from.row, row),
    lane: bar.lane === undefined ? undefined : between(from.lane ?? bar.lane, bar.lane),
    glow: Math.max(1 - (age / GLOW) ** 2, 0),
    from,
  };
}
