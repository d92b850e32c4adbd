// The card around each plot: its title, its choices, its legend and what the pointer is over.

import { color, draw } from "./canvas.js";
import { fill, h } from "./dom.js";
import { look } from "./link.js";
import { format, suitsLog } from "./scales.js";

const cards = new WeakMap();

/** Return an observer's callback that changes the view of each canvas's card. */
const changing = (changes) => (entries) => {
  for (const entry of entries) {
    const card = cards.get(entry.target.closest(".plot"));
    Object.assign(card.view, changes(entry));
    card.draw();
  }
};

class Card {
  /** The canvas's size, whether it is in sight, and what the user has set: the axis, and angles in space. */
  view = { width: 0, height: 0, visible: false, log: undefined, turn: 0.7, tilt: 0.4 };
  hidden = new Set();
  points = [];

  constructor(key) {
    this.canvas = h("canvas", { role: "img" });
    this.title = h("span.title");
    this.choices = h("span.buttons");
    this.logarithm = h("button.quiet.log", { title: "Logarithmic axis", onclick: () => this.toggleLog() }, "log");
    this.legend = h("div.legend");
    this.readout = h("output");
    this.element = h("section.plot", {}, h("h2", {}, this.title, this.choices, this.logarithm), this.legend, h("div.paper", {}, this.canvas, this.readout));
    this.element.dataset.key = key;
    this.canvas.onpointermove = (event) => this.point(event);
    this.canvas.onpointerleave = () => fill(this.readout);
    cards.set(this.element, this);
    new ResizeObserver(changing(({ contentRect: { width, height } }) => ({ width, height }))).observe(this.canvas);
    new IntersectionObserver(changing(({ isIntersecting }) => ({ visible: isIntersecting }))).observe(this.canvas);
  }

  show(plot) {
    if (JSON.stringify(plot) === this.text) return;
    this.text = JSON.stringify(plot);
    if (JSON.stringify(plot.choices) !== JSON.stringify(this.plot?.choices)) {
      fill(this.choices, (plot.choices ?? []).map(({ field, options, value }) =>
        h("select", { ariaLabel: field, onchange: ({ target }) => (look({ [field]: target.value }), target.blur()) },
          options.map((name) => h("option", { value: name, selected: name === value }, name)))));
    }
    this.plot = plot;
    fill(this.title, (this.canvas.ariaLabel = this.title.title = plot.title));
    this.logarithm.hidden = !plot.curves;
    this.paintLegend();
    this.draw();
  }

  paintLegend() {
    fill(this.legend, this.plot.series.filter(({ name }) => name).map(({ name, mark, color: which }) => {
      const onclick = () => {
        if (!this.hidden.delete(name)) this.hidden.add(name);
        this.paintLegend();
        this.draw();
      };
      const swatch = h(`i.${mark ?? "dot"}`);
      swatch.style.color = color(which);
      return h("button.plain", { onclick, title: "Show or hide", ariaPressed: String(!this.hidden.has(name)) }, swatch, name);
    }), [...new Map(this.plot.phases?.map(([, label, which]) => [label, which]))].map(([label, which]) => {
      const swatch = h("i.square.phase");
      swatch.style.color = color(which + 3);
      return h("span", {}, swatch, label);
    }));
  }

  get isLog() {
    return Boolean(this.plot.curves) && (this.view.log ?? suitsLog(this.plot.series.flatMap(({ y }) => y)));
  }

  toggleLog() {
    this.view.log = !this.isLog;
    this.draw();
  }

  draw() {
    if (!this.view.visible) return;
    const series = this.plot.series.filter(({ name }) => !this.hidden.has(name));
    const log = this.isLog;
    this.logarithm.ariaPressed = String(log);
    this.points = draw(this.canvas, { ...this.plot, series }, { ...this.view, log });
  }

  point({ offsetX, offsetY, buttons, movementX, movementY }) {
    if (buttons && this.plot.kind === "space") {
      this.view.turn -= movementX / 100;
      this.view.tilt = Math.max(-1.5, Math.min(1.5, this.view.tilt + movementY / 100));
      return this.draw();
    }
    let nearest, least = 24;
    for (const point of this.points) {
      const distance = Math.hypot(point.left - offsetX, point.top - offsetY);
      if (distance < least) [nearest, least] = [point, distance];
    }
    fill(this.readout, nearest && `${nearest.name} (${nearest.values.map((value) => format(value, 6)).join(", ")})`);
  }
}

/** Show plots in an element. One with the key of an earlier one keeps its card. */
export function showPlots(element, plots) {
  const old = new Map([...element.children].map((child) => [child.dataset.key, cards.get(child)]));
  const now = plots.map(({ key }) => old.get(key) ?? new Card(key));
  if (now.length !== old.size || now.some((card, i) => card.element !== element.children[i])) {
    fill(element, now.map((card) => card.element));
  }
  now.forEach((card, i) => card.show(plots[i]));
}

export function redrawPlots() {
  for (const element of document.querySelectorAll(".plot")) {
    cards.get(element).paintLegend();
    cards.get(element).draw();
  }
}
