// The search box filters the chart as one types, and offers items to go to.

import { scene } from "./api.js";
import { byId, fill, html, note } from "./dom.js";
import { number } from "./format.js";
import { scrollTo } from "./gantt.js";
import { choose, on, throttled } from "./state.js";
import { viewport as view } from "./viewport.js";

const [input, hits, atRisk] = [byId("search"), byId("hits"), byId("only-at-risk")];
const finder = input.parentElement;

function filter() {
  [view.text, view.atRisk] = [input.value.trim(), atRisk.checked];
  scrollTo(0);
}

function clear() {
  [input.value, atRisk.checked, hits.hidden] = ["", false, true];
  filter();
}

function goTo({ id, kind }) {
  if (kind === "done" && !view.done) byId("show-done").click();
  byId("gantt").focus({ preventScroll: true });
  clear();
  choose(id);
}

const suggest = throttled(async () => {
  const { text } = view;
  const found = text && (await scene("search", { text }));
  if (text !== view.text) return;
  hits.hidden = !found || !finder.contains(document.activeElement);
  if (!found) return;
  const more = found.count - found.hits.length;
  fill(
    hits,
    found.hits.map((hit) =>
      html("button", { click: () => goTo(hit) }, html("span", hit.name), html("small", hit.kind)),
    ),
    more > 0 && note(`and ${number(more)} more`),
    !found.count && note("No task or deliverable is called so."),
  );
}, 100);

input.addEventListener("input", () => {
  filter();
  suggest();
});
atRisk.addEventListener("change", filter);
hits.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the focus in here
finder.addEventListener(
  "focusout",
  (event) => (hits.hidden ||= !finder.contains(event.relatedTarget)),
);
finder.addEventListener("keydown", (event) => {
  const stops = [input, ...(hits.hidden ? [] : hits.querySelectorAll("button"))];
  const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (move) stops[stops.indexOf(event.target) + move]?.focus();
  else if (event.key === "Enter" && event.target === input) stops[1]?.click();
  else if (event.key === "Escape" && !hits.hidden) {
    input.focus();
    hits.hidden = true;
  } else return;
  event.preventDefault();
});
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input, select")) return;
  event.preventDefault();
  input.focus();
});
on("workspace", clear);
