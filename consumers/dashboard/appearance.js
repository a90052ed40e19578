// Light or dark: as the system has it, until the viewer chooses.

import { byId } from "./dom.js";
import { emit } from "./state.js";

const system = matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;

/** The theme's colours, for the canvas. */
export const colours = {};
const NAMES = [
  "card",
  "sunken",
  "line",
  "ink",
  "faint",
  "accent",
  "on-accent",
  "late",
  "moved",
  "closed",
  "absent",
  "link",
  "use",
  "on-hue",
];

function apply() {
  root.dataset.theme = localStorage.getItem("theme") ?? (system.matches ? "dark" : "light");
  const read = (name) => getComputedStyle(root).getPropertyValue(`--${name}`).trim();
  for (const name of NAMES) colours[name] = read(name);
  colours.hues = [0, 1, 2, 3, 4, 5].map((hue) => read(`hue-${hue}`));
  colours.font = getComputedStyle(document.body).fontFamily;
  emit("theme");
}

byId("theme").addEventListener("click", () => {
  localStorage.setItem("theme", root.dataset.theme === "dark" ? "light" : "dark");
  apply();
});
system.addEventListener("change", apply);
apply();
