// Starts the page: chooses the workspace and the view, and keeps the connection's state in sight.

import { json, RequestError, scene, token } from "./api.js";
import { byId, fill, html, press } from "./dom.js";
import { choose, emit, on, state, throttled } from "./state.js";
import { follow } from "./subscription.js";
import "./advice.js";
import "./appearance.js";
import "./baselines.js";
import "./drift.js";
import "./feed.js";
import "./gestures.js";
import "./health.js";
import "./inspector.js";
import "./matching.js";
import "./search.js";
import "./tiles.js";
import "./upload.js";

const VIEWS = ["plan", "health", "matching", "feed"];
const tabs = document.querySelectorAll("nav button");
const picker = byId("workspaces");
let subscription = new AbortController();
let locked = false; // until a token is entered

const address = () => new URLSearchParams(location.hash.slice(1));

function go(changes) {
  location.hash = new URLSearchParams({ workspace: state.workspace, view: state.view, ...changes });
  showView();
}

function showScreen(name) {
  for (const each of ["live", "welcome", "login"]) byId(each).hidden = each !== name;
  document.querySelector("nav").hidden = name !== "live";
  byId("open-file").hidden = name === "login";
  byId("change-token").hidden = !token.get();
}

function showView() {
  state.view = VIEWS.find((view) => view === address().get("view")) ?? "plan";
  for (const view of VIEWS) byId(view).hidden = view !== state.view;
  press(tabs, (tab) => tab.dataset.view === state.view);
  emit("view");
}

function showStatus(text, live, trouble = "") {
  Object.assign(byId("status"), { textContent: text, className: live ? "live" : "" });
  Object.assign(byId("trouble"), { textContent: trouble, hidden: !trouble });
}

function open(workspace) {
  subscription.abort();
  const { signal } = (subscription = new AbortController());
  Object.assign(state, { workspace, overview: null, history: [] });
  document.title = workspace ? `${workspace} · Driftline` : "Driftline";
  emit("workspace");
  choose(null);
  if (!workspace) return;
  showScreen("live");
  showStatus("Connecting…", false);
  follow(signal).then(() => signal.aborted || open(null));
}

const listWorkspaces = throttled(async () => {
  if (locked) return;
  const names = (await json("v1/workspaces")).workspaces.map((each) => each.workspace);
  if (locked) return;
  const named = address().get("workspace");
  const wanted = named ? [named] : [state.workspace, "default", names[0]];
  const workspace = wanted.find((name) => names.includes(name)) ?? null;
  const options = workspace || !names.length ? names : ["", ...names];
  if (String([...picker.options].map((option) => option.value)) !== String(options)) {
    fill(
      picker,
      options.map((name) => html("option", { value: name }, name || "Choose…")),
    );
  }
  Object.assign(picker, { value: workspace ?? "", hidden: !names.length });
  if (workspace !== state.workspace) open(workspace);
  if (!workspace) welcome(named ?? "default");
}, 100);

function welcome(workspace) {
  const url = new URL(
    `v1/workspaces/${encodeURIComponent(workspace).replaceAll("'", "%27")}/events`,
    location,
  );
  const header = token.get() ? ' -H "Authorization: Bearer $DRIFTLINE_TOKEN"' : "";
  const command = `curl '${url}'${header} -d '[
  {"type": "role.set", "role": "builder"},
  {"type": "task.set", "task": "walls", "role": "builder", "work": "2d"},
  {"type": "task.set", "task": "roof", "role": "builder", "work": "1d",
   "after": ["walls"]}]'`;
  if (byId("example").textContent !== command) byId("example").textContent = command;
  showScreen("welcome");
  showStatus("Listening", true);
}

function askForToken(trouble) {
  locked = picker.hidden = true;
  open(null);
  showScreen("login");
  showStatus("", false);
  byId("token-trouble").textContent = trouble;
  byId("token-form").token.focus();
}

const refresh = throttled(async () => {
  if (!state.overview || document.hidden) return;
  state.overview = await scene("overview");
  if (byId("status").className === "live") byId("trouble").hidden = true;
  emit("overview");
}, 200);

on("update", ({ update, past }) => update.last && !past && refresh());
on("applied", refresh);
on("unauthorised", () => askForToken(token.get() ? "That token is not known." : ""));
on("chosen", () => state.chosen && state.view !== "plan" && go({ view: "plan" }));
on("created", (workspace) => go({ workspace, view: "plan" }));
on("connection", (live) => {
  if (!live)
    return showStatus(
      "Reconnecting…",
      false,
      "The connection is lost. This page will go on where it left off.",
    );
  showStatus("Live", true);
  refresh();
});
on("failed", (error) => {
  if (!(error instanceof RequestError)) reportError(error);
  else if (!state.workspace && !locked) showStatus("Reconnecting…", false, error.message);
  else if (![0, 401, 404].includes(error.status)) {
    Object.assign(byId("trouble"), { textContent: error.message, hidden: false });
  }
});

byId("token-form").addEventListener("submit", (event) => {
  event.preventDefault();
  token.set(event.target.token.value.trim());
  event.target.reset();
  locked = false;
  listWorkspaces();
});
byId("change-token").addEventListener("click", () => {
  token.set("");
  askForToken("");
});
picker.addEventListener("change", () => go({ workspace: picker.value }));
picker.addEventListener("focus", listWorkspaces);
for (const tab of tabs) tab.addEventListener("click", () => go({ view: tab.dataset.view }));
addEventListener("hashchange", () => {
  showView();
  listWorkspaces();
});
document.addEventListener("visibilitychange", refresh);
setInterval(() => state.workspace || listWorkspaces(), 1000);
setInterval(refresh, 15_000); // a new name or deadline alone gives no update
showView();
listWorkspaces();
