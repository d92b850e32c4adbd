// The debugger's graph, its breakpoints, the selected node and the plots.

import { $, fill, flags, h, toast } from "./dom.js";
import { onSubmit, prose } from "./forms.js";
import { drawGraph } from "./graph.js";
import { ask, look, on, shown, tell, viewState } from "./link.js";
import { showPlots } from "./plots.js";

function paintGraph() {
  drawGraph($("#graph"), shown.graph, {
    selected: viewState.node,
    select: (path) => selectNode(path === viewState.node ? "" : path),
    toggle: (node) => tell("toggle_breakpoint", { node }),
  });
}

function selectNode(node) {
  look({ node });
  paintGraph();
}

on("graph", paintGraph);
$("#debug").addEventListener("show", () => shown.graph && paintGraph());
on("plots", (plots) => showPlots($("#plots"), plots));

on("node", (node) => {
  if (!node) return fill($("#node"), h("h2", {}, "Node"), h("p.empty", {}, "Select a node to see its settings, and what it reads and writes."));
  const pairs = (title, entries) => entries.length > 0 && [
    h("h3", {}, title),
    entries.map(([name, value]) => h("div.pair", { title: value ?? "" }, h("span", {}, name), h("code", {}, value))),
  ];
  fill($("#node"),
    h("h2", {}, node.chosen ? "Node" : "Next node", h("span.note", { title: node.path }, node.path.split("/").pop()),
      node.chosen && h("button.quiet.buttons", { title: "Follow the next node", onclick: () => selectNode("") }, "×")),
    h("div.scroll", {},
      h("p.kind", {}, node.kind), prose(node.doc),
      pairs("Settings", Object.entries(node.settings)),
      pairs("Reads", Object.entries(node.reads).map(([name, value]) => [name, value || "absent"])),
      pairs("Writes", node.writes.map((name) => [name]))));
});

on("breakpoints", (points) => {
  fill($("#breakpoints"), points.map(({ label, hit }, index) =>
    h(`li${flags({ hit })}`, {}, h("code", { title: label }, label),
      h("button.quiet", { title: "Remove this breakpoint", onclick: () => tell("remove_breakpoint", { index }) }, "×"))));
});

const adding = $("#add-breakpoint");
adding.where.onfocus = () => {
  const paths = [...shown.graph.nodes, ...shown.tree.lines].map(({ path }) => path);
  fill($("#places"), paths.map((value) => h("option", { value })));
};
onSubmit(adding, async (point) => {
  await ask("add_breakpoint", point);
  adding.reset();
  document.activeElement.blur();
}, toast);
