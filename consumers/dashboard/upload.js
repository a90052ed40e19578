// A file that is dropped or chosen starts a workspace.

import { json } from "./api.js";
import { byId, fill, html, note, problem } from "./dom.js";
import { counted, number } from "./format.js";
import { emit } from "./state.js";

const [dialog, form, result, start] = [
  "upload",
  "upload-form",
  "upload-result",
  "upload-start",
].map(byId);
const fields = form.querySelector("fieldset");
let file = null;

function offer(chosen) {
  if (!chosen || start.disabled) return;
  file = chosen;
  byId("upload-title").textContent = file.name;
  const stem = file.name.split(".")[0].normalize("NFKD").replace(/\p{M}/gu, "");
  form.workspace.value = (stem.match(/[A-Za-z0-9]+/g) ?? ["plan"]).join("-").slice(0, 64);
  fields.hidden = start.hidden = false;
  fill(result);
  if (!dialog.open) dialog.showModal();
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const workspace = form.workspace.value;
  const query = {
    name: file.name,
    dates: form.dates.value,
    decimal: form.decimal.value,
    office_hours: form.office_hours.checked,
  };
  start.disabled = true;
  fill(result, note("Reading and planning…"));
  try {
    const answer = await json(`internal/workspaces/${workspace}/file`, query, {
      method: "POST",
      body: file,
    });
    const more = answer.problem_count - answer.problems.length;
    fields.hidden = start.hidden = true;
    fill(
      result,
      html("p", `${counted(answer.applied, "event")} applied to ${workspace}.`),
      answer.notes.map((text) => html("pre", text)),
      answer.problems.map(([source, message]) => problem(`⚠ ${source}: ${message}`)),
      more > 0 && note(`and ${number(more)} more`),
    );
    byId("upload-close").focus();
    emit("created", workspace);
  } catch (error) {
    fill(result, problem(error));
  } finally {
    start.disabled = false;
  }
});

byId("upload-close").addEventListener("click", () => dialog.close());
for (const id of ["open-file", "drop-zone"])
  byId(id).addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", ({ target }) => {
  offer(target.files[0]);
  target.value = "";
});

const dropping = (over) => document.body.classList.toggle("dropping", over);
addEventListener("dragleave", (event) => event.relatedTarget || dropping(false));
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  dropping(true);
});
addEventListener("drop", (event) => {
  dropping(false);
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  offer(event.dataTransfer.files[0]);
});
