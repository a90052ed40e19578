// Updates in words, the newest first.

import { byId, html } from "./dom.js";
import { counted, day, lastDay, number, preciseClock, words } from "./format.js";
import "./history.js";
import { itemLink, listed } from "./names.js";
import { on, state, throttled } from "./state.js";

const REASONS = {
  role_threshold: "Role rescheduled",
  cascade: "Roles rescheduled in turn",
  stale_threshold: "Stale work replanned",
  full_threshold: "Full reschedule: drift passed its threshold",
  improved: "A better order was found",
  first_plan: "First plan",
  within_threshold: "Drift left, within its threshold",
  no_drift: "Nothing else had to move",
};

const KEPT = {
  rescheduled: "The rescheduled plan was better, and was kept",
  repaired: "The repaired plan was kept",
};

const links = (ids, count) =>
  listed(
    ids.map((id) => itemLink(id)),
    count,
  );
const pairs = (list, count) =>
  listed(
    list.map(([u, v, weight]) => `${u} – ${v} (${number(weight, 3)})`),
    count,
  );

// For each type: a title, and lines below it.
const WORDS = {
  "schedule.updated": ({ slots, removed, unscheduled, counts, scope, reason, kept, partial }) => [
    counts.slots
      ? `${counted(counts.slots, "task")} placed${partial ? ", or more" : ""}`
      : counts.removed
        ? "Off the schedule"
        : "No task moved",
    REASONS[reason] ??
      `${scope === "role" ? "Role rescheduled" : "Full reschedule"}: ${words(reason)}`,
    KEPT[kept],
    counts.slots > 0 &&
      links(
        slots.slice(0, 3).map((slot) => slot.task),
        counts.slots,
      ),
    counts.removed > 0 && ["Done, removed or without a slot: ", links(removed, counts.removed)],
    counts.unscheduled > 0 && [
      html("span.late", "⚠ Unscheduled: "),
      links(
        unscheduled.map((each) => each.task),
        counts.unscheduled,
      ),
    ],
  ],
  "deadline.at_risk": ({ item, deadline, end }) => [
    html("span.late", "⚠ Deadline at risk"),
    [
      itemLink(item),
      ` is due ${lastDay(deadline)}, and ${end ? `ends ${day(end)}` : "has no end"}`,
    ],
  ],
  "deadline.recovered": ({ item, deadline, missed }) =>
    missed
      ? [
          html("span.late", "⚠ Deadline missed"),
          [itemLink(item), ` was due ${lastDay(deadline)}, and was finished late`],
        ]
      : ["✓ Deadline recovered", itemLink(item)],
  "matching.updated": ({ added, removed, counts, weight, upper_bound }) => [
    `Matching weighs ${number(weight, 3)}`,
    counts.added > 0 && ["Paired: ", pairs(added, counts.added)],
    counts.removed > 0 && ["Parted: ", pairs(removed, counts.removed)],
    !counts.added && !counts.removed && `None weighs more than ${number(upper_bound, 3)}`,
  ],
  "requests.updated": ({ admitted, declined, counts, value }) => [
    `Requests are worth ${number(value)}`,
    counts.admitted > 0 && [
      "Admitted: ",
      links(
        admitted.map((each) => each.request),
        counts.admitted,
      ),
    ],
    counts.declined > 0 && ["Declined: ", links(declined, counts.declined)],
  ],
  "components.updated": ({ count }) => [`Now ${counted(count, "component")}`],
  "assignment.updated": ({ max_load_seconds }) => [
    `The largest load from a role's own tasks is ${number(max_load_seconds / 3600)} h`,
  ],
  "routes.updated": ({ count }) => [`${counted(count, "route")} under way`],
  "event.rejected": ({ code, message, source, event_id }) => [
    html("span.late", `⚠ Rejected: ${words(code)}`),
    message,
    [source, event_id && `event ${event_id}`].filter(Boolean).join(" · "),
  ],
  gap: () => [
    html("span.late", "⚠ Some updates are not shown"),
    "The service no longer has them. All else on this page is current.",
  ],
};

const isNews = (entry) =>
  entry.type !== "assignment.updated" &&
  (entry.type !== "schedule.updated" || entry.kept || Object.values(entry.counts).some(Boolean));

// For each list: its view, which entries it takes, and how many.
const LISTS = {
  recent: ["plan", isNews, 20],
  pairings: ["matching", (entry) => entry.type === "matching.updated", 30],
  updates: ["feed", () => true, 150],
  rejections: ["feed", (entry) => entry.type === "event.rejected", 100],
};
const entries = new WeakMap(); // the history entry that each line shows

function line(entry, fresh) {
  const [title, ...details] = WORDS[entry.type]?.(entry) ?? [entry.type];
  const seq = entry.firstSeq === entry.seq ? entry.seq : `${entry.firstSeq}–${entry.seq}`;
  const stamp = entry.seq && (state.view === "feed" ? `#${seq} · ` : "") + preciseClock(entry.now);
  const element = html(
    fresh ? "li.fresh" : "li",
    html("strong", title),
    html("small", stamp),
    details.map((each) => each && html("p", each)),
  );
  entries.set(element, entry);
  setTimeout(() => element.classList.remove("fresh"), 1600); // or it would flash when shown again
  return element;
}

/** Lines that stay are left alone, so that they keep their focus and selection. */
const render = throttled(async () => {
  for (const [id, [view, takes, most]] of Object.entries(LISTS)) {
    if (view !== state.view) continue;
    const [list, wanted] = [byId(id), new Set(state.history.filter(takes).slice(-most))];
    const fresh = list.childElementCount > 0 && list.clientWidth > 0;
    for (const element of [...list.children])
      if (!wanted.delete(entries.get(element))) element.remove();
    for (const entry of wanted) list.prepend(line(entry, fresh && !entry.past));
  }
}, 150);

on("history view workspace", render);
