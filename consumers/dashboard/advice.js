// Says when the objective "lateness" would meet deadlines that are at risk, and offers the switch.

import { scene } from "./api.js";
import { byId, fill, html } from "./dom.js";
import { on, state, throttled } from "./state.js";
import { trial } from "./trial.js";

/** Returns a button that tries the advised event as a what-if, and a function that sets the advice. */
export function switchButton(id) {
  const { outcome, attempt, show } = trial(id);
  let event = null;
  const button = html("button", { click: () => attempt(event) }, "Try the objective lateness");
  const element = html("section", { hidden: "" }, html("div.toolbar", button), outcome);

  function update(advice) {
    if (!advice && outcome.hasChildNodes()) show([]);
    event = advice?.event;
    element.hidden = !advice;
  }

  return { element, update };
}

const [card, texts, offer] = [byId("advice"), html("section"), switchButton("switch")];
card.append(texts, offer.element);
let askedAt = null; // the `seq` that the card is about

function show(advice) {
  card.hidden = !advice.length;
  fill(
    texts,
    advice.map(({ text }) => html("p", text)),
  );
  offer.update(advice[0]);
}

const ask = throttled(async () => {
  const { overview } = state;
  if (!overview || state.view !== "plan" || askedAt === overview.seq) return;
  const mayHelp = overview.objective === "makespan" && overview.weighted_late_seconds > 0;
  show(mayHelp ? (await scene("advice")).advice : []);
  askedAt = overview.seq;
}, 1000);

on("overview view", ask);
on("workspace", () => {
  askedAt = null;
  show([]);
});
