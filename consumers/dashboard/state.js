// What the parts of the page share, and how they hear of a change to it.

export const state = {
  workspace: null,
  view: "plan",
  overview: null,
  history: [], // digests of updates, the oldest first
  chosen: null, // the id of the item in the inspector
  baseline: "", // the name of the one that is shown, if any
  chain: [], // the critical chain of that item, or else of the plan
  preview: [], // the slots that a what-if would move
};

const bus = new EventTarget();

export const emit = (name, detail) => bus.dispatchEvent(new CustomEvent(name, { detail }));

export function on(names, listener) {
  for (const name of names.split(" "))
    bus.addEventListener(name, (event) => listener(event.detail));
}

export function choose(id, { reveal = true } = {}) {
  Object.assign(state, { chosen: id, chain: [], preview: [] });
  emit("chosen", { reveal });
}

export const now = () => state.overview?.clock ?? Date.now() / 1000;
export const sleep = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));

/**
 * Makes a job that never overlaps itself: calls during a run lead to one more, after a pause.
 * After a slow run the pause is up to three times as long, to spare a busy service.
 */
export function throttled(job, pause) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      const began = performance.now();
      await job().catch((error) => emit("failed", error));
      await sleep(Math.max(pause, Math.min(performance.now() - began, 3 * pause)));
    }
    running = false;
  };
}
