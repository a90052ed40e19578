// Chooses the baseline that the chart and the inspector compare with, and takes a new one.

import { post } from "./api.js";
import { byId, fill, html, note, problem } from "./dom.js";
import { day, wallClock } from "./format.js";
import { emit, now, on, state } from "./state.js";

const [picker, dialog, form] = ["baseline", "take-baseline", "baseline-form"].map(byId);
const outcome = byId("baseline-result");
let wanted = null; // the viewer's choice; until there is one, the baseline that was taken last

const exists = (name) => state.overview.baselines.some((each) => each.name === name);

function show() {
  const { baselines, may_write } = state.overview;
  const options = [["", "No baseline"], ...baselines.map(({ name }) => [name, name])];
  if (String([...picker.options].map((each) => [each.value, each.text])) !== String(options)) {
    fill(
      picker,
      options.map(([value, text]) => html("option", { value }, text)),
    );
  }
  const name = wanted === "" || exists(wanted) ? wanted : (baselines.at(-1)?.name ?? "");
  const taken = baselines.find((each) => each.name === name)?.taken;
  Object.assign(picker, { value: name, hidden: !baselines.length });
  byId("new-baseline").hidden = !may_write;
  byId("baseline-key").textContent = `Baseline of ${day(taken)}`;
  if (name === state.baseline) return;
  state.baseline = name;
  emit("baseline");
}

function warnOfReplacing() {
  const replaces = exists(form.baseline.value.trim());
  byId("baseline-take").textContent = replaces ? "Replace it" : "Take it";
  fill(outcome, replaces && note("A baseline has this name already, and its dates would be lost."));
}

picker.addEventListener("change", () => {
  wanted = picker.value;
  show();
});
byId("new-baseline").addEventListener("click", () => {
  form.baseline.value = wallClock(now(), state.overview.timezone).date;
  warnOfReplacing();
  dialog.showModal();
  form.baseline.select();
});
form.baseline.addEventListener("input", warnOfReplacing);
byId("baseline-close").addEventListener("click", () => dialog.close());
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const baseline = form.baseline.value.trim();
  fill(outcome, note("Taking it…"));
  try {
    const { rejected } = await post("events", { wait: true }, { type: "baseline.set", baseline });
    if (rejected.length) return fill(outcome, problem(rejected[0]));
    wanted = baseline;
    dialog.close();
    emit("applied");
  } catch (error) {
    fill(outcome, problem(error));
  }
});
on("overview", show);
on("workspace", () => {
  [wanted, state.baseline] = [null, ""];
  dialog.close();
});
