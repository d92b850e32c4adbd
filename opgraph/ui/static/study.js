// A study's progress, its results so far and its runs.

import { $, fill, flags, h, number, pager, table, toast } from "./dom.js";
import { onSubmit } from "./forms.js";
import { ask, look, on } from "./link.js";
import { showPlots } from "./plots.js";
import { showTab } from "./tabs.js";

function bar([finished, failed, pending], infeasible) {
  const parts = Object.entries({ finished, failed, pending }).map(([name, count]) => {
    const part = h(`span.${name}`);
    part.style.flexGrow = count;
    return part;
  });
  const notes = [`${number(finished)} of ${number(finished + failed + pending)}`, failed && `${number(failed)} failed`, infeasible && `${number(infeasible)} infeasible`];
  return h("div.progress", {}, h("div.bar", {}, parts), notes.filter(Boolean).join(", "));
}

function configurations({ configurations, selected }) {
  const rows = configurations.map(({ problem, algorithm, progress, infeasible, figures }, i) =>
    h(`tr.opens${flags({ selected: i === selected })}`, { onclick: () => look({ configuration: i, repetition: 0 }) },
      [problem, h("button.plain", {}, algorithm), bar(progress, infeasible), ...figures].map((cell) => h("td", {}, cell))));
  return table(["problem", "algorithm", "runs", "best", "median", "worst"], rows, [3, 4, 5]);
}

function repetitions({ configurations, selected, runs, measure, first, pageRows }) {
  const { algorithm, problem, progress } = configurations[selected];
  const debug = (repetition) =>
    ask("debug_repetition", { configuration: selected, repetition }).then(() => showTab("debug"), ({ message }) => toast(message));
  const rows = runs.map(({ repetition, cells, error }) => {
    const row = h("tr", {}, h("td", {}, repetition), cells?.map((cell) => h("td", {}, cell)));
    if (!cells) row.append(h(error ? "td.text.bad" : "td.text.muted", { colSpan: 4 }, error ?? "pending"));
    row.append(h("td.end", {}, h("button", { title: "Open this run at its start", onclick: () => debug(repetition) }, "Debug")));
    return row;
  });
  const count = progress.reduce((a, b) => a + b);
  fill(heading, "Runs", h("span.note", {}, `${algorithm} on ${problem}`),
    h("span.buttons", {}, pager("runs", first, pageRows, count, (repetition) => look({ repetition }), 1)));
  fill(list, table(["run", measure, "evaluations", "time", "ended by", ""], rows, [1, 2, 3]));
}

const heading = h("h2", {}, "Runs");
const list = h("div.scroll");
fill($("#repetitions"), heading, list);

on("study", (view) => {
  fill($("#study-title"), view.title);
  fill($("#study-folder"), view.folder);
  fill($("#progress"), view.progress && bar(view.progress), view.notes.map((note) => h("p.warning", {}, note)));
  $("#study-file").hidden = view.file === null;
  $("#study-path").defaultValue = view.file ?? "";
  fill($("#configurations"), view.configurations && configurations(view));
  if (view.configurations) repetitions(view);
  else fill(list);
  showPlots($("#study-plots"), view.plots ?? []);
});

onSubmit($("#study-file"), async ({ path }) => {
  await ask("study_file", { path });
  toast("Runs are built from that file now.", "good");
}, toast);
