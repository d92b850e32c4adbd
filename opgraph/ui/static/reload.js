// The offer to go on with corrected code, which appears when the user returns from an editor.

import { $, toast } from "./dom.js";
import { dialog } from "./forms.js";
import { ask, on, tell } from "./link.js";

async function check() {
  const files = await ask("edited_files").catch(() => []);
  Object.assign($("#reload"), { hidden: !files.length, title: `Go on with ${files.join(", ")} as saved now` });
}

let number;
on("workspace", (workspace) => number !== workspace.number && ((number = workspace.number), check()));
addEventListener("focus", check);
document.documentElement.addEventListener("pointerenter", check);

$("#reload").onclick = async () => {
  const answer = await tell("reload");
  if (answer?.note) toast(answer.note, "good");
  if (!answer?.asks) return;
  const field = { name: "values", label: "its values", value: "redo", options: { redo: "evaluate the populations and the best again", keep: "still hold" } };
  dialog("The objective has changed", [field],
    async ({ values }) => toast((await ask("reload", { values })).note, "good"));
};
