// The toolbar, its keys and the run's figures.

import { $, fill, h, number, toast } from "./dom.js";
import { dialog, limitFields } from "./forms.js";
import { ask, on, shown, tell, viewState } from "./link.js";

// The move, its label, its key and what it does.
const MOVES = [
  ["run", "Run", "r", "Go on to a breakpoint or the end"],
  ["pause", "Pause", "p", "Stop before the next operator or evaluation"],
  ["back", "Back", "b", "Undo the last step"],
  ["step", "Step", "s", "Execute the next node, or enter it"],
  ["over", "Over", "n", "Execute the next node whole"],
  ["out", "Out", "o", "Execute the rest of this block"],
  ["generation", "Generation", "g", "Go on to the next generation"],
];
const KEYS = { ...Object.fromEntries(MOVES.map(([name, , key]) => [key, name])), l: "limits", w: "save" };

fill($("#moves"), MOVES.map(([name, label, key, title]) => {
  const onclick = () => (name === "pause" ? tell("pause") : tell("move", { name }));
  return h(name === "run" ? "button.primary" : "button", { id: name, title, onclick }, label, h("kbd", { "aria-hidden": "true" }, key));
}));

on("controls", ({ status, note, error, figures, behind, ahead, recordsAll, busy }) => {
  const moving = status === "running" || status === "pausing";
  for (const [name] of MOVES) $(`#${name}`).disabled = moving || status === "finished";
  $("#pause").disabled = !moving && !busy;
  $("#back").disabled = moving || !behind;
  $("#limits").disabled = $("#save").disabled = moving;
  Object.assign($("#slider"), { max: behind + ahead, disabled: moving || !(behind + ahead) });
  if (!seeking) $("#slider").value = behind;
  fill($("#position"), moving ? "" : `step ${number(behind)} of ${number(behind + ahead)}`);
  $("#record").checked = recordsAll;
  Object.assign($("#status"), { className: status, textContent: note ? `${status}: ${note}`.replace("paused: ", "") : status });
  $("#status").title = note;
  fill($("#run-error"), error);
  fill($("#figures"), Object.entries(figures).map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));
});

// While the slider is dragged, one seek is under way at a time, and the last position wins.
let seeking = false;
$("#slider").oninput = async ({ target }) => {
  if (seeking) return;
  seeking = true;
  for (let position; position !== target.valueAsNumber; ) {
    position = target.valueAsNumber;
    await tell("move", { name: "seek", position });
  }
  seeking = false;
};

$("#record").onchange = ({ target }) => tell("record", { everything: target.checked });
$("#restart").onclick = () => tell("restart");
$("#limits").onclick = () =>
  dialog("Limits, counted from the run's start", limitFields(shown.controls.limits), (limits) => ask("limit", { limits }));
$("#save").onclick = () => {
  let asked; // The path for which the dialog has asked whether to move another file aside.
  dialog("Save a checkpoint", [{ name: "path", label: "file", value: shown.controls.file }], async ({ path }) => {
    const saved = await ask("save", { path, move_aside: path === asked }).catch((error) => {
      asked = error.message.includes("press OK again") ? path : undefined;
      throw error;
    });
    toast(`Saved in ${saved}.`, "good");
  });
};

document.onkeydown = (event) => {
  const typing = event.target.matches("input:not([type=range], [type=checkbox]), select:not(#runs)");
  if (typing || viewState.tab !== "debug" || $("#dialog").open || event.ctrlKey || event.metaKey || event.altKey) return;
  const name = KEYS[event.key.toLowerCase()];
  if (name) {
    event.preventDefault();
    $(`#${name}`).click();
  }
};
