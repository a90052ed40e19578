// Changes to the chosen item. Each is first tried as a what-if, and published only on "Apply".

import { post, scene } from "./api.js";
import { fill, html, note, problem, table } from "./dom.js";
import { counted, lastDay, shift, words } from "./format.js";
import { itemLink } from "./names.js";
import { emit, paced, state } from "./state.js";

const LISTED = 5;
const PREVIEWED = 500;

export function editor({ id, task }) {
  const outcome = html("section", { id: "what-if", role: "status" });
  let latest = null;

  function show(preview, ...parts) {
    fill(outcome, parts);
    if (!outcome.isConnected) return;
    outcome.scrollIntoView({ block: "nearest" });
    state.preview = preview;
    emit("preview");
  }

  async function attempt(event) {
    latest = event;
    show([], note("Trying it on a copy…"));
    try {
      const answer = await post("what-if", { limit: PREVIEWED }, event);
      if (event !== latest) return;
      if (answer.rejected.length) return show([], problem(answer.rejected[0]));
      const buttons = html(
        "div.toolbar",
        state.overview.may_write
          ? html("button.primary", { click: () => apply(event) }, "Apply")
          : note("This token may only read."),
        html("button", { click: () => show([]) }, "Discard"),
      );
      show(answer.moved, effects(answer), buttons);
    } catch (error) {
      show([], problem(error));
    }
  }

  async function apply(event) {
    show([], note("Applying…"));
    try {
      const { rejected } = await post("events", { wait: true }, event);
      show([], rejected.length ? problem(rejected[0]) : html("p", "Applied."));
      emit("applied");
    } catch (error) {
      show([], problem(error));
    }
  }

  function field(attributes, action, eventFor) {
    const input = html("input", { required: "", autocomplete: "off", ...attributes });
    const submit = (event) => {
      event.preventDefault();
      attempt(eventFor(input.value));
    };
    return html("form", { submit }, html("div.toolbar", input, html("button", action)));
  }

  const candidates = html("datalist", { id: "candidates" });
  let typed = "";
  const suggest = paced(async () => {
    const { hits } = typed ? await scene("search", { text: typed }) : { hits: [] };
    fill(
      candidates,
      hits.map((hit) => html("option", { value: hit.id }, hit.name)),
    );
  }, 150);
  const waits = {
    "aria-label": "Waits for",
    placeholder: "It waits for…",
    list: "candidates",
    input: (event) => suggest((typed = event.target.value)),
  };

  // Once work is reported, what is left decides the slot.
  const begun = task?.spent_seconds > 0;
  const estimate = {
    "aria-label": "Estimate",
    placeholder: `${begun ? "What is left" : "It takes"}, like 6h or 2d`,
  };
  const estimated = (text) => {
    const length = /^[\d.\s]+$/.test(text) ? `${text.trim()}h` : text;
    return begun
      ? { type: "task.progress", task: id, remaining: length }
      : { type: "task.set", task: id, work: length };
  };
  return [
    html("h3", "What if"),
    task && field(estimate, "Try", estimated),
    field(waits, "Try", (before) => ({ type: "dependency.add", before, after: id })),
    task &&
      html(
        "button",
        { click: () => attempt({ type: "task.progress", task: id, done: true }) },
        "It is done",
      ),
    candidates,
    outcome,
  ];
}

function effects({
  moved,
  deliverables,
  at_risk,
  recovered,
  unscheduled,
  counts,
  makespan_shift_seconds: later,
}) {
  const shifted = [...deliverables.slice(0, 3), ...moved]
    .filter((each) => each.shift_seconds)
    .slice(0, LISTED);
  return [
    html(
      "strong",
      `${counted(counts.moved, "task")} would move. The plan ends ${later ? shift(later) : "as before"}.`,
    ),
    at_risk
      .slice(0, LISTED)
      .map((each) =>
        html("p.late", "⚠ ", itemLink(each.item), ` would miss ${lastDay(each.deadline)}`),
      ),
    recovered
      .slice(0, LISTED)
      .map((each) => html("p", "✓ ", itemLink(each.item), " would be no longer at risk")),
    unscheduled
      .slice(0, LISTED)
      .map((each) => html("p.late", "⚠ ", itemLink(each.task), `: ${words(each.reason)}`)),
    shifted.length > 0 &&
      table(
        null,
        shifted.map((each) => [itemLink(each.task ?? each.deliverable), shift(each.shift_seconds)]),
      ),
    moved.length > 0 && note("Yellow lines in the chart show where they would go."),
  ];
}
