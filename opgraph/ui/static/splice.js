// Editing the graph, running it beside the old one, and its code.

import { $, fill, h, table, toast } from "./dom.js";
import { fields, onSubmit, picked, picker, prose, valuesIn } from "./forms.js";
import { drawGraph } from "./graph.js";
import { ask, on, shown, tell } from "./link.js";
import { showPlots } from "./plots.js";
import { showTab } from "./tabs.js";

const ACTIONS = {
  splice: "Splice",
  insert_before: "Insert before",
  insert_after: "Insert after",
  replace: "Replace",
  configure: "Configure",
  remove: "Remove",
};
const VERDICTS = { fits: "The graph fits the problem.", warning: "It can run, but: ", error: "It cannot run. " };
const form = $("#edit-fields");
let action = "splice";
let node = "";
/** What the form shows, so that it keeps what was typed while that stays the same. */
let formFor;

function paint() {
  if (!shown.draft.nodes.some(({ path }) => path === node)) node = "";
  drawGraph($("#draft"), shown.draft, { selected: node, select });
  fill($("#anchor"), action === "splice" ? "the whole graph" : node.split("/").pop());
  fill($("#actions"), Object.entries(ACTIONS).map(([name, label]) =>
    h("button", { ariaPressed: String(name === action), onclick: () => ((action = name), paint()) }, label)));
  paintForm();
}

function select(path) {
  node = path;
  if (action === "splice") action = "configure";
  paint();
}

async function paintForm() {
  const kind = action === "splice" ? "splices" : !node ? "none" : ["configure", "remove"].includes(action) ? action : "operators";
  const key = ["configure", "remove"].includes(kind) ? [kind, node, shown.draft.code].join() : kind;
  if (key === formFor) return;
  formFor = key;
  fill($("#edit .error"));
  const part = h("div");
  fill(form, part);
  if (kind === "none") fill(part, h("p.empty", {}, "Select a node in the graph."));
  else if (kind === "remove") fill(part, h("p.empty", {}, `Takes ${node} out, and joins its neighbours.`));
  else if (kind === "configure") {
    const settings = await tell("settings", { node });
    if (settings) fill(part, fields(settings.fields), prose(settings.doc));
  } else await picker(part, kind, kind === "splices" ? "with_offspring_selection" : "");
}

on("draft", ({ verdict, edits, difference, code }) => {
  paint();
  Object.assign($("#verdict"), { className: verdict.kind, textContent: VERDICTS[verdict.kind] + verdict.message });
  const kinds = { "+": "plus", "-": "minus", "~": "changed" };
  const changes = difference.filter((line) => !line.startsWith(">"));
  fill($("#difference"), changes.map((line) => h(`div.${kinds[line[0]] ?? ""}`, { title: line }, line.replace(/^(. )[^:]*\//, "$1"))));
  fill($("#code"), code);
  $("#undo").disabled = !edits;
  $("#compare").disabled = $("#debug-draft").disabled = verdict.kind === "error";
});

on("comparison", (view) => {
  fill($("#compare"), view?.running ? "Pause" : "Run old and new");
  showPlots($("#both-plots"), view?.plots ?? []);
  if (!view) return fill($("#both"), h("p.empty", {}, "Edit the graph, then run it beside the old one. Both start afresh or from here, under the run's limits."));
  const rows = view.rows.map((row) => h("tr", {}, row.map((cell) => h("td", {}, cell))));
  fill($("#both"), table(view.head, rows, [1, 2, 3]), view.outdated && h("p.warning", {}, "The graph or the limits have been edited since."));
});

onSubmit($("#edit"), () => {
  const { spec } = picked(form.firstChild);
  return ask("splice", { action, node, spec, fields: valuesIn(form, true) });
});
$("#undo").onclick = () => tell("undo_splice");
const start = () => ({ from_here: $("#from-here").checked });
$("#compare").onclick = () => (shown.comparison?.running ? tell("pause") : tell("compare", start()));
$("#debug-draft").onclick = () => ask("debug_draft", start()).then(() => showTab("debug"), ({ message }) => toast(message));
$("#copy").onclick = () =>
  navigator.clipboard.writeText(shown.draft.code).then(() => toast("Copied.", "good"), () => {
    getSelection().selectAllChildren($("#code"));
    toast("The browser has not let the page copy. The code is selected: press Ctrl-C.");
  });
