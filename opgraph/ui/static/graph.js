// A graph as boxes in their running order, with each block around its nodes.

import { fill, flags, h, reveal } from "./dom.js";

const leaf = (path) => path.slice(path.lastIndexOf("/") + 1);
const folder = (path) => path.slice(0, Math.max(0, path.lastIndexOf("/")));

/** Draw a section of views/graph.py. Without `toggle`, nodes have no breakpoints. */
export function drawGraph(element, view, { selected, select, toggle }) {
  const { nodes, next, last, breakpoints = {}, shares = {}, failure } = view;
  const inside = Map.groupBy(nodes, (node) => node.parent);

  function head({ path, kind, label, spliced }) {
    const has = Object.hasOwn(breakpoints, path);
    const dot = toggle && h(`button.dot${flags({ set: has, conditional: has && breakpoints[path] })}`, {
      title: `${has ? "Remove" : "Set"} a breakpoint`,
      ariaLabel: `Breakpoint at ${path}`,
      ariaPressed: String(has),
      onclick: () => toggle(path),
    });
    const what = kind === "operator" ? label.split("(")[0] : label.replace("()", "");
    const marks = flags({ next: path === next, last: path === last, selected: path === selected, failed: path === failure?.node });
    const box = h(`div.head${marks}`, {}, dot,
      h("button.name", { title: `${path}: ${label}${spliced ? " (spliced in)" : ""}`, onclick: () => select(path) },
        h("b", {}, leaf(path)), h("span", {}, what)),
      Object.hasOwn(shares, path) && share(shares[path]));
    box.dataset.path = path;
    return box;
  }

  function chain(siblings) {
    return siblings.map((node, i) => {
      const before = siblings[i - 1];
      const startsArm = node.parent !== null && folder(node.path) !== node.parent && folder(node.path) !== folder(before?.path ?? "");
      const follows = node.after.includes(before?.path);
      const others = node.after.filter((path) => path !== before?.path).map(leaf);
      const block = node.kind !== "operator";
      return [
        startsArm ? h("div.arm", {}, leaf(folder(node.path)))
          : before && h(`div.edge${flags({ joined: follows })}`, {}, others.length > 0 && `${follows ? "also " : ""}after ${others.join(", ")}`),
        h(`div.node${flags({ block, loop: node.kind === "Loop", spliced: node.spliced })}`, {},
          head(node),
          node.path === failure?.node && h("div.failure", { role: "alert" }, failure.message, failure.traceback && h("pre", {}, failure.traceback)),
          block && h("div.body", {}, chain(inside.get(node.path) ?? []))),
      ];
    });
  }

  fill(element, chain(inside.get(null) ?? []));
  const focus = failure ? ".failure" : ".next";
  if (element.dataset.at !== `${focus} ${next}`) reveal(element.querySelector(focus));
  element.dataset.at = `${focus} ${next}`;
}

function share(part) {
  const bar = h("span.share", { title: "Its share of the time" }, part < 0.005 ? "<1%" : `${Math.round(100 * part)}%`);
  bar.style.setProperty("--share", `${100 * part}%`);
  return bar;
}
