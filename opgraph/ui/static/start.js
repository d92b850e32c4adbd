// Starting a run, and opening a file.

import { $, fill } from "./dom.js";
import { fields, limitFields, onSubmit, picked, picker, valuesIn } from "./forms.js";
import { ask } from "./link.js";
import { showTab } from "./tabs.js";

$("#new").addEventListener("show", () => {
  picker($("#algorithm"), "algorithms", "os_es");
  picker($("#problem"), "problems", "Ackley");
  fill($("#conditions"), fields([{ name: "seed", hint: "drawn" }, ...limitFields({ evaluations: "100000" })]));
}, { once: true });

onSubmit($("#start"), async () => {
  const { seed, ...limits } = valuesIn($("#conditions"));
  await ask("start", { algorithm: picked($("#algorithm")), problem: picked($("#problem")), seed, limits });
  showTab("debug");
});

onSubmit($("#open"), async ({ path }) => showTab(await ask("open", { path })));
