// Follows a workspace's updates. EventSource cannot send a token, so this reads them with fetch.

import { RequestError, scene, send, unanswered } from "./api.js";
import { emit, sleep, state } from "./state.js";

const SILENCE = 40_000; // milliseconds; the service sends a keep-alive every 15 seconds
const LARGE = 5000; // with more tasks and edges than this, an update may be long

/** Resumes after the last update that it saw. Returns when the workspace is gone, or on `signal`. */
export async function follow(signal) {
  let position = null;
  for (let failures = 0; !signal.aborted; failures++) {
    try {
      position ??= await begin(signal);
      for await (const update of updates(position, signal, () => (failures = 0))) {
        if (update.generation !== position.generation)
          throw new RequestError(410, "It was replaced.");
        position.after = update.seq;
        emit("update", { update, past: update.seq <= position.present });
      }
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      if (signal.aborted || [401, 403, 404].includes(error.status)) return;
      if (error.status === 410) {
        position = null;
        emit("gap");
      }
    }
    if (!signal.aborted) emit("connection", false);
    await sleep(Math.min(250 * 2 ** failures, 2000));
  }
}

/** Starts a little in the past, so that the feed and the drift chart open with something in them. */
async function begin(signal) {
  state.overview = await scene("overview", {}, { signal });
  emit("overview");
  const { seq, generation, counts, oldest_kept } = state.overview;
  const recalled = counts.tasks + counts.edges > LARGE ? 10 : 300;
  const from = state.history.length ? seq : Math.max(seq - recalled, oldest_kept - 1);
  return { generation, after: from, present: seq };
}

async function* updates({ after, generation }, signal, onOpen) {
  const path = `v1/workspaces/${state.workspace}/updates`;
  const response = await send(path, { after, generation }, { signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  const hangUp = () => reader.cancel().catch(() => {});
  onOpen();
  emit("connection", true);
  try {
    for (let rest = ""; ;) {
      const watchdog = setTimeout(hangUp, SILENCE);
      const { done, value } = await reader
        .read()
        .catch(unanswered)
        .finally(() => clearTimeout(watchdog));
      if (done || signal.aborted) return;
      const lines = (rest + value).split("\n");
      rest = lines.pop();
      for (const line of lines) if (line.startsWith("data: ")) yield JSON.parse(line.slice(6));
    }
  } finally {
    hangUp();
  }
}
