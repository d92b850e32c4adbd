// Draws the plots of views/drawing.py.

import { extent, format, range, scale } from "./scales.js";

const PALETTE = 8;
const LINES = ["line", "dashed", "tour", "links"];
const colors = {};

/** Return one of the style sheet's colours: by its name, or by its place in the palette. */
export function color(which) {
  const name = typeof which === "number" ? `series-${which % PALETTE}` : which;
  const root = document.documentElement;
  return (colors[`${root.dataset.theme} ${name}`] ??= getComputedStyle(root).getPropertyValue(`--${name}`));
}

/** Draw a plot, and return its points as `{left, top, name, values}`. */
export function draw(canvas, plot, view) {
  const { width, height } = view;
  if (!width || !height) return [];
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "11px system-ui, sans-serif", lineJoin: "bevel", textBaseline: "middle" });
  if (!plot.series.some((series) => (series.rows ?? series.x).length)) {
    write(pen, plot.empty ?? "Nothing to show yet", width / 2, height / 2);
    return [];
  }
  return ({ space, parallel }[plot.kind] ?? plane)(pen, plot, width, height, view);
}

function write(pen, text, x, y, textAlign = "center") {
  Object.assign(pen, { fillStyle: color("muted"), textAlign });
  pen.fillText(text, x, y);
}

function stroke(pen, points, which, lineWidth = 1) {
  Object.assign(pen, { strokeStyle: color(which), lineWidth });
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

function plane(pen, plot, width, height, view) {
  const [logX, log] = plot.logs ?? [false, view.log];
  const hasAxes = !plot.equal;
  const [top, right, bottom] = [plot.phases ? 16 : 6, width - 12, height - (!hasAxes || plot.groups ? 6 : 32)];
  const xs = plot.groups ? [-0.5, plot.groups - 0.5] : range(plot.series.flatMap(({ x }) => x), logX, plot.curves ? 0 : 0.05);
  const ys = range(plot.series.flatMap(({ y }) => y), log, 0.05);
  if (plot.equal) toSameUnits(xs, ys, right - 12, bottom - top);
  const y = scale(ys, [bottom, top], Math.max(2, (bottom - top) / 36), log);
  const widest = Math.max(16, ...y.ticks.map(([, label]) => pen.measureText(label).width));
  const left = hasAxes ? widest + (plot.y ? 28 : 14) : 12;
  const x = scale(xs, [left, right], Math.max(2, (right - left) / 75), logX);
  if (plot.phases) shade(pen, plot.phases, x, [left, top, right, bottom]);
  if (hasAxes) {
    for (const [value, label] of y.ticks) {
      stroke(pen, [[left, y(value)], [right, y(value)]], "grid");
      write(pen, label, left - 6, y(value), "right");
    }
    for (const [value, label] of plot.groups ? [] : x.ticks) {
      stroke(pen, [[x(value), top], [x(value), bottom]], "grid");
      write(pen, label, x(value), bottom + 10, x(value) > width - 20 ? "right" : "center");
    }
    stroke(pen, [[left, top], [left, bottom], [right, bottom]], "border");
    write(pen, plot.x ?? "", (left + right) / 2, height - 8);
    pen.save();
    pen.rotate(-Math.PI / 2);
    write(pen, plot.y ?? "", -(top + bottom) / 2, 11);
    pen.restore();
  }
  for (const [at, label] of plot.changes ?? []) {
    const place = Math.min(right, Math.max(left, x(at)));
    const isLate = place > (left + right) / 2;
    stroke(pen, [[place, top], [place, bottom]], "muted");
    write(pen, label, place + (isLate ? -4 : 4), top + 8, isLate ? "right" : "left");
  }
  return plot.series.flatMap((series) => {
    const points = series.x.flatMap((a, i) => {
      const b = series.y[i];
      return a === null || b === null ? [] : [{ left: x(a), top: y(b), name: series.name, values: plot.groups ? [b] : [a, b] }];
    });
    marks(pen, series, points);
    return points;
  });
}

/** Widen one of two ranges, so that a unit is as long on both axes. */
function toSameUnits(xs, ys, width, height) {
  const unit = Math.max((xs[1] - xs[0]) / width, (ys[1] - ys[0]) / height);
  for (const [ends, pixels] of [[xs, width], [ys, height]]) {
    const middle = (ends[0] + ends[1]) / 2;
    ends.splice(0, 2, middle - (unit * pixels) / 2, middle + (unit * pixels) / 2);
  }
}

/** Tint the periods in which each stage or member was at work, and name them above the curves. */
function shade(pen, phases, x, [left, top, right, bottom]) {
  phases.forEach(([start, label, which], i) => {
    const [from, to] = [Math.max(left, x(start)), phases[i + 1] ? Math.max(left, x(phases[i + 1][0])) : right];
    Object.assign(pen, { fillStyle: color(which + 3), globalAlpha: 0.1 });
    pen.fillRect(from, 0, to - from, bottom);
    pen.globalAlpha = 1;
    const text = [label, String(which)].find((text) => to - from > pen.measureText(text).width + 2);
    if (text) write(pen, text, (from + to) / 2, top / 2);
  });
}

function marks(pen, { mark, color: which }, points) {
  Object.assign(pen, { strokeStyle: color(which), fillStyle: color(which), lineWidth: mark === "links" ? 0.7 : 1.5 });
  if (LINES.includes(mark)) {
    pen.setLineDash(mark === "dashed" ? [4, 4] : []);
    pen.beginPath();
    points.forEach(({ left, top }, i) => (mark === "links" && i % 2 === 0 ? pen.moveTo(left, top) : pen.lineTo(left, top)));
    pen.stroke();
    pen.setLineDash([]);
    if (mark === "links" || (mark !== "tour" && points.length > 12)) return;
  }
  const radius = ({ ring: 4, square: 4, dot: 2.8, cross: 2.5, speck: 1 }[mark] ?? 2) * (points.length > 250 ? 0.7 : 1);
  pen.lineWidth = 1.2;
  // One path for all marks would be much slower, where they overlap.
  for (const { left, top } of points) {
    pen.beginPath();
    if (mark === "square") pen.rect(left - radius, top - radius, 2 * radius, 2 * radius);
    else if (mark === "cross") {
      for (const slope of [radius, -radius]) {
        pen.moveTo(left - radius, top - slope);
        pen.lineTo(left + radius, top + slope);
      }
    } else pen.arc(left, top, radius, 0, 2 * Math.PI);
    if (mark === "ring" || mark === "cross") pen.stroke();
    else pen.fill();
  }
}

/** Return each axis's least and greatest value, and a function that maps a row into the unit cube. */
function unitCube({ axes, series }) {
  const ends = axes.map((_, k) => extent(series.flatMap(({ rows }) => rows.map((row) => row[k]))));
  return [ends, (row) => row.map((value, k) => (ends[k][1] > ends[k][0] ? (value - ends[k][0]) / (ends[k][1] - ends[k][0]) : 0.5))];
}

function parallel(pen, plot, width, height) {
  const [ends, unit] = unitCube(plot);
  const [top, bottom] = [18, height - 34];
  const x = (k) => 30 + (k * (width - 60)) / (plot.axes.length - 1);
  const points = plot.series.flatMap(({ name, rows, color: which }) => {
    pen.globalAlpha = Math.min(0.9, 3.5 / Math.sqrt(rows.length));
    return rows.flatMap((values) => {
      const corners = unit(values).map((share, k) => [x(k), bottom - share * (bottom - top)]);
      stroke(pen, corners, which);
      return corners.map(([left, top]) => ({ left, top, name, values }));
    });
  });
  pen.globalAlpha = 1;
  plot.axes.forEach((name, k) => {
    stroke(pen, [[x(k), top], [x(k), bottom]], "muted");
    if (k % Math.ceil((plot.axes.length * 45) / width)) return;
    write(pen, format(ends[k][1], 3), x(k), top - 9);
    write(pen, format(ends[k][0], 2), x(k), bottom + 10);
    write(pen, name, x(k), bottom + 25);
  });
  return points;
}

function space(pen, plot, width, height, { turn, tilt }) {
  const [ends, unit] = unitCube(plot);
  const size = Math.min(width, height) * 0.56;
  function project(corner) {
    const [a, b, c] = corner.map((share) => share - 0.5);
    const [across, depth] = [b * Math.cos(turn) - a * Math.sin(turn), a * Math.cos(turn) + b * Math.sin(turn)];
    return [width / 2 + 1.3 * size * across, 0.55 * height - size * (c * Math.cos(tilt) - depth * Math.sin(tilt))];
  }
  plot.axes.forEach((name, k) => {
    const corner = (...shares) => project([0, 1, 2].map((axis) => shares[(axis - k + 3) % 3]));
    stroke(pen, [corner(1, 0, 0), corner(1, 1, 0), corner(0, 1, 0)], "border");
    stroke(pen, [corner(0, 0, 0), corner(1, 0, 0)], "muted");
    const [x, y] = corner(1.1, 0, 0);
    write(pen, `${name} ≤ ${format(ends[k][1], 3)}`, x, y, Math.abs(x - width / 2) < 30 ? "center" : x < width / 2 ? "right" : "left");
  });
  write(pen, "drag to turn", width - 8, height - 8, "right");
  return plot.series.flatMap(({ name, rows, color: which }) => {
    const points = rows.map((values) => {
      const [left, top] = project(unit(values));
      return { left, top, name, values };
    });
    marks(pen, { mark: "dot", color: which }, points);
    return points;
  });
}
