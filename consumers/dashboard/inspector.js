// The chosen item: its facts, why it ends when it does, its slack, and its forecast.

import { switchButton } from "./advice.js";
import { ask, scene } from "./api.js";
import { chainIsCurrent, showChain } from "./chain.js";
import { byId, facts, fill, html, meter, note, problem, table } from "./dom.js";
import { editor } from "./editor.js";
import { itemFacts, variance } from "./facts.js";
import {
  deadlineWeight,
  elapsed,
  holding,
  moment,
  number,
  percent,
  roleName,
  words,
  work,
  ZONE,
} from "./format.js";
import { itemLink, listed, nameRoles } from "./names.js";
import { progressForm } from "./progress.js";
import { choose, on, state, throttled } from "./state.js";

const CHAIN_SHOWN = 6;
const SHORTAGES_SHOWN = 3;
const CHOICES_SHOWN = 8; // of options, and of windows
const EAGER_FORECAST = 2000; // tasks; a larger plan is simulated only on request

const panel = byId("inspector");
let parts = null; // the panel's sections, new for each item

function open() {
  panel.hidden = !state.chosen;
  byId("activity").hidden = !panel.hidden;
  parts = state.chosen && {
    id: state.chosen,
    title: html("h2", state.chosen),
    facts: html("section", { id: "facts" }),
    variance: html("section", { id: "variance" }),
    progress: html("section"),
    why: html("section", { id: "why" }, note("Working it out…")),
    advice: switchButton("switch-for-item"),
    forecast: html("section", { id: "forecast" }),
    editor: html("section"),
  };
  if (!parts) return;
  const close = html("button.quiet", { "aria-label": "Close", click: dismiss }, "✕");
  fill(
    panel,
    html("div.toolbar", parts.title, close),
    parts.facts,
    parts.why,
    parts.advice.element,
    parts.variance,
    parts.progress,
    parts.editor,
    parts.forecast,
  );
  panel.scrollTop = 0;
  describe();
  explain();
}

function dismiss() {
  choose(null);
  byId("gantt").focus({ preventScroll: true });
}

const describe = throttled(async () => {
  const own = parts;
  if (!own) return;
  const item = await scene("item", { id: own.id, baseline: state.baseline });
  const held = item.task ? [item.task, ...item.task.needs, ...item.holds] : [];
  await nameRoles(held.map((each) => each.role));
  own.title.textContent = item.name;
  fill(own.facts, itemFacts(item));
  fill(own.variance, variance(item));
  if (item.task && !own.form && state.overview) {
    own.form = progressForm(own.id);
    fill(own.progress, own.form.elements);
  }
  own.progress.hidden = !item.task;
  if (item.task) own.form?.update(item.task);
  const open = item.kind !== "request" && !item.done;
  const isAsBefore = own.open === (own.open = open);
  if (!isAsBefore) own.changes = open ? editor(item) : null;
  own.changes?.update(item);
  if (isAsBefore) return;
  fill(own.editor, own.changes?.elements);
  fill(own.forecast);
  if (open && state.overview?.counts.tasks <= EAGER_FORECAST) forecast(own);
  else if (open) fill(own.forecast, html("button", { click: () => forecast(own) }, "Forecast"));
}, 100);

const explain = throttled(async () => {
  const own = parts;
  if (!own) return;
  try {
    const answer = await ask("explain", { item: own.id });
    await nameRoles(rolesIn(answer));
    if (own !== parts) return;
    fill(own.why, explanation(answer));
    own.advice.update(answer.advice);
    showChain(answer);
  } catch (error) {
    fill(own.why, problem(error));
  }
}, 150);

const rolesIn = ({ causes, options = [], windows = [] }) => [
  ...causes.map((cause) => cause.resource),
  ...options.slice(0, CHOICES_SHOWN).flatMap(({ roles }) => roles),
  ...options.slice(0, CHOICES_SHOWN).flatMap(({ needs = [] }) => needs.map(({ role }) => role)),
  ...windows.slice(0, CHOICES_SHOWN).map(({ role }) => role),
];

function explanation({
  text,
  end,
  deadline,
  weight,
  slack_seconds,
  late_seconds,
  critical_chain: chain,
  causes,
  options,
  windows,
}) {
  const late = deadline && !(end && end <= deadline);
  return [
    facts(
      end && ["Ends", moment(end)],
      deadline && ["Deadline", html(late ? "span.late" : "span", late && "⚠ ", moment(deadline))],
      deadline && weight !== 1 && ["Weight", deadlineWeight(weight)],
      late_seconds > 0 && ["Late by", html("span.late", elapsed(late_seconds))],
      slack_seconds != null && ["Slack", slack_seconds ? work(slack_seconds) : "none"],
    ),
    html("h3", "Why"),
    html("p", text),
    state.overview?.timezone !== ZONE &&
      note(`Times in this text are in ${state.overview?.timezone}.`),
    causes
      .filter((cause) => cause.held_by)
      .slice(0, SHORTAGES_SHOWN)
      .map(shortage),
    chain.length > 1 &&
      note(
        "Critical chain: ",
        listed(
          chain
            .slice(-CHAIN_SHOWN)
            .reverse()
            .map((id) => itemLink(id)),
          chain.length,
        ),
      ),
    options &&
      table(
        ["Option", "Work"],
        options
          .slice(0, CHOICES_SHOWN)
          .map((each) => [
            [option(each), each.chosen && [" ", html("span.badge", "chosen")]],
            work(each.work_seconds),
          ]),
      ),
    windows &&
      table(
        ["Window", "Verdict"],
        windows.slice(0, CHOICES_SHOWN).map((each) => [roleName(each.role), words(each.verdict)]),
      ),
  ];
}

/** Names the role that had no room for a task, and the tasks that held it. */
const shortage = ({ item, resource, units, capacity, held_by }) =>
  note(
    itemLink(item),
    ` waits for ${number(units, 2)} of ${number(capacity, 2)} on ${roleName(resource)}, held by `,
    listed(held_by.map((id) => itemLink(id))),
  );

function option({ roles, units, needs = [] }) {
  const own = roles.map((role) => holding({ role, units })).join(" + ");
  return needs.length ? `${own} with ${needs.map(holding).join(", ")}` : own;
}

async function forecast(own) {
  const heading = html("h3", "Forecast");
  fill(own.forecast, heading, note("Simulating…"));
  try {
    const runs = state.overview.counts.tasks <= EAGER_FORECAST ? 300 : null;
    const answer = await ask("forecast", { item: own.id, runs });
    const [{ p50, p80, p95, chance }] = answer.items;
    const again = html("button.item", { click: () => forecast(own) }, "Run again");
    fill(
      own.forecast,
      heading,
      facts(
        ["50% by", moment(p50)],
        ["80% by", moment(p80)],
        ["95% by", moment(p95)],
        chance != null && ["Meets its deadline", percent(chance)],
      ),
      chance != null && meter(chance),
      answer.incomplete && html("p.late", "⚠ Some work has no dates, and is not in this forecast."),
      note(
        answer.uncertain_tasks
          ? `${number(answer.runs)} runs, as of update ${answer.seq}. `
          : "No task has a work_low or work_high, so nothing varies. ",
        again,
      ),
    );
  } catch (error) {
    fill(own.forecast, heading, problem(error));
  }
}

on("chosen", open);
on("overview view", () => {
  if (!parts) return;
  describe();
  if (!chainIsCurrent()) explain();
});
on("baseline", describe);
on("applied", explain); // a corrected date may come without an update
on(
  "applied",
  () =>
    parts?.forecast.querySelector("dl") &&
    state.overview.counts.tasks <= EAGER_FORECAST &&
    forecast(parts),
);
addEventListener("keydown", (event) => {
  if (event.key !== "Escape" || event.defaultPrevented || event.target.closest("dialog")) return;
  if (state.chosen) dismiss();
});
