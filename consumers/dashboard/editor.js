// Changes to the chosen item. Each is first tried as a what-if, and published only on "Apply".

import { scene } from "./api.js";
import { demandFields } from "./demands.js";
import { fill, html } from "./dom.js";
import { duration } from "./format.js";
import { throttled } from "./state.js";
import { trial } from "./trial.js";

/** Returns its elements, and a function that gives it the item as it now is. */
export function editor({ id, task }) {
  const { outcome, attempt } = trial("what-if");

  /** Each of `controls` is an element, or the attributes of an input. */
  function field(controls, eventFor) {
    const inputs = controls.map((each) =>
      each instanceof Element
        ? each
        : html("input", { required: "", autocomplete: "off", ...each }),
    );
    const submit = (event) => {
      event.preventDefault();
      attempt(eventFor(...inputs.map((input) => input.value)));
    };
    return html("form", { submit }, html("div.toolbar", inputs, html("button", "Try")));
  }

  const candidates = html("datalist", { id: "candidates" });
  let typed = "";
  const suggest = throttled(async () => {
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
    const length = duration(text);
    return begun
      ? { type: "task.progress", task: id, remaining: length }
      : { type: "task.set", task: id, work: length };
  };
  const weight = field(
    [
      {
        "aria-label": "Weight",
        placeholder: "Its deadline's weight, like 3",
        type: "number",
        min: 0,
        step: "any",
      },
    ],
    (typed) => ({
      ...(task ? { type: "task.set", task: id } : { type: "deliverable.set", deliverable: id }),
      weight: Number(typed),
    }),
  );
  const demands = task && demandFields(id, field);
  const elements = [
    html("h3", "What if"),
    task && field([estimate], estimated),
    field([waits], (before) => ({ type: "dependency.add", before, after: id })),
    weight,
    demands?.elements,
    task &&
      html(
        "button",
        { click: () => attempt({ type: "task.progress", task: id, done: true }) },
        "It is done",
      ),
    candidates,
    outcome,
  ];

  function update(item) {
    weight.hidden = item.deadline == null;
    demands?.update(item);
  }

  return { elements, update };
}
