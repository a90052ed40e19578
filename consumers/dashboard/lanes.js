// Gives each bar in the row of a shared role its lane. A bar keeps the lane that it had, if it can.

const MAX_REMEMBERED = 50_000; // bars

let remembered = new Map(); // by role and node, the lane that a bar last had and its times then

export const forgetLanes = () => remembered.clear();

/** Returns from when until when a bar takes up its lane. A milestone takes it for a second. */
function extentOf({ start, end, worked }) {
  const from = Math.min(worked?.[0] ?? Infinity, start ?? Infinity);
  return { from, until: Math.max(end ?? worked[1], from + 1) };
}

/** Sets `lane` in each bar of a scene's shared roles. */
export function assignLanes(scene) {
  const assigned = scene.rows.filter((row) => row.lanes).flatMap(assignInRow);
  if (remembered.size > MAX_REMEMBERED) remembered = new Map();
  for (const { key, bar, from, until } of assigned)
    remembered.set(key, { lane: bar.lane, from, until });
}

/**
 * Takes the bars in the order of their starts, so that one lane is always free. A bar that is new
 * or has moved keeps out of the way of those that have not, where some lane allows that.
 */
function assignInRow(row) {
  const entries = row.bars.map((bar) => {
    const key = `${row.role} ${bar.node}`;
    return { key, bar, before: remembered.get(key), ...extentOf(bar) };
  });
  const hasStayed = ({ before, from, until }) => before?.from === from && before.until === until;
  entries.sort((one, other) => one.from - other.from || hasStayed(other) - hasStayed(one));

  const lanes = Array.from({ length: row.lanes - row.overflows }, (_, number) => ({
    number,
    freeFrom: -Infinity,
    claims: [], // the bars still to come that have stayed in this lane, the earliest last
  }));
  for (const entry of entries.filter(hasStayed).reverse())
    lanes[entry.before.lane]?.claims.push(entry);

  for (const entry of entries) {
    const former = lanes[entry.before?.lane];
    if (hasStayed(entry)) former?.claims.pop();
    const lane = bestLane(lanes, former, entry);
    [entry.bar.lane, lane.freeFrom] = [lane.number, entry.until];
  }
  return entries;
}

function bestLane(lanes, former, { from, until }) {
  const free = lanes.filter((lane) => lane.freeFrom <= from);
  const nextClaim = (lane) => lane.claims.at(-1)?.from ?? Infinity;
  const roomy = free.filter((lane) => nextClaim(lane) >= until);
  if (roomy.length) return roomy.includes(former) ? former : roomy[0];
  if (free.includes(former)) return former;
  return (free.length ? free : lanes).reduce((best, lane) =>
    nextClaim(lane) > nextClaim(best) ? lane : best,
  );
}
