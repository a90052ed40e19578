// The chain that the chart outlines: of the chosen item, or else of the task that ends last.

import { ask } from "./api.js";
import { byId } from "./dom.js";
import { emit, on, state, throttled } from "./state.js";

let shownSeq = null;

export const chainIsCurrent = () => shownSeq === state.overview?.seq;

/** Where a night would absorb a small delay, no task is critical. The causes then stand in. */
export function showChain({ critical_chain: critical, causes, seq }) {
  const standIn = !critical.length && causes.length > 1;
  state.chain = standIn ? causes.map((cause) => cause.item).reverse() : critical;
  shownSeq = seq;
  byId("chain-key").textContent = standIn ? "Chain of causes" : "Critical chain";
  emit("chain");
}

const explainPlan = throttled(async () => {
  const { overview } = state;
  if (state.chosen || !overview || state.view !== "plan" || chainIsCurrent()) return;
  const nothing = { critical_chain: [], causes: [], seq: overview.seq };
  const answer = overview.finish == null ? nothing : await ask("explain");
  if (!state.chosen) showChain(answer);
}, 700);

on("chosen", () => (shownSeq = null));
on("chosen overview view", explainPlan);
