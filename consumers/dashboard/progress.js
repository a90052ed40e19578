// The form that reports a task's progress, corrects an earlier report, or reopens the task.

import { fill, html, note, problem } from "./dom.js";
import { duration, wallClock, work } from "./format.js";
import { state } from "./state.js";
import { trial } from "./trial.js";

const DATES = { started: "Started", finished: "Finished" };

/** Returns its elements, and a function that gives it the task as it now is. */
export function progressForm(id) {
  const [heading, fields] = [html("h3"), html("div.fields")];
  const { outcome, show, attempt, apply } = trial("report", () => (edited = false));
  let [edited, shown, initial] = [false, "", null];

  function send(action) {
    const report = changes(values(form), initial);
    if (typeof report === "string") show([], problem(report));
    else action({ type: "task.progress", task: id, ...report });
  }

  function submit(event) {
    event.preventDefault();
    send(state.overview.may_write ? apply : attempt);
  }

  /** A finish date implies that the task is done, and a done task has no remaining work. */
  function input({ target }) {
    edited = true;
    if (target === form.finished && target.value) form.done.checked = true;
    if (target === form.done && !target.checked) form.finished.value = form.finishedTime.value = "";
    form.remaining.disabled = form.done.checked;
  }

  const preview = () => form.reportValidity() && send(attempt);
  const form = html(
    "form",
    { submit, input, "aria-label": "Progress" },
    fields,
    note(`Dates are in ${state.overview.timezone}. You may leave out the time.`),
    html(
      "div.toolbar",
      state.overview.may_write && html("button.primary", "Report"),
      html("button", { type: "button", click: preview }, "Preview"),
    ),
  );

  function update(task) {
    heading.textContent = task.done ? "Correct or reopen" : "Report progress";
    const { done, spent_seconds, remaining_seconds, started, finished, assumed } = task;
    const facts = String([done, spent_seconds, remaining_seconds, started, finished, assumed]);
    if (edited || (facts === shown && !differs(values(form), initial))) return;
    shown = facts;
    fill(fields, inputs(task));
    form.done.checked = done;
    form.remaining.disabled = done;
    initial = values(form);
  }

  return { elements: [heading, form, outcome], update };
}

/** Only reported dates are filled in, so that an assumed one is never sent back as a report. */
function inputs(task) {
  const amount = (name, title, seconds) => {
    const placeholder = seconds ? `now ${work(seconds)}` : "like 6h or 2d";
    const attributes = { name, placeholder, autocomplete: "off", "data-key": name };
    return html("label", html("span", title), html("input", attributes));
  };
  const date = ([name, title]) => {
    const known = task[name] && !task.assumed.includes(name);
    const { date = "", time = "" } = known ? wallClock(task[name], state.overview.timezone) : {};
    const field = (type, name, value, label) =>
      html("input", { type, name, value, "aria-label": label, "data-key": name });
    return html(
      "div",
      html("span", title),
      field("date", name, date, `${title} on`),
      field("time", `${name}Time`, time, `${title} at`),
    );
  };
  const done = html("input", { type: "checkbox", name: "done", "data-key": "done" });
  return [
    amount("spent", "Spent", task.spent_seconds),
    amount("remaining", "Remaining", task.remaining_seconds),
    Object.entries(DATES).map(date),
    html("label", html("span", "Done"), done),
  ];
}

function values(form) {
  const moment = (name) => [form[name].value, form[`${name}Time`].value];
  return {
    spent: form.spent.value.trim(),
    remaining: form.done.checked ? "" : form.remaining.value.trim(),
    started: moment("started"),
    finished: moment("finished"),
    done: form.done.checked,
  };
}

const differs = (one, other) => JSON.stringify(one) !== JSON.stringify(other);

/** Returns the fields that were changed, as a report, or else a string that says what is wrong. */
function changes(typed, initial) {
  const report = {};
  for (const name of ["spent", "remaining"]) if (typed[name]) report[name] = duration(typed[name]);
  for (const [name, title] of Object.entries(DATES)) {
    const [date, time] = typed[name];
    if (!differs(typed[name], initial[name]) || (name === "finished" && !typed.done)) continue;
    if (time && !date && time !== initial[name][1]) return `"${title}" has a time, but no date.`;
    report[name] = date ? [date, time].filter(Boolean).join("T") : null;
  }
  if (typed.done !== initial.done) report.done = typed.done;
  return Object.keys(report).length
    ? report
    : "Nothing was changed, so there is nothing to report.";
}
