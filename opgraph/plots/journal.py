"""The picture of a journal: each variable against quality, and what each worker did when."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from opgraph.base.arrays import Array
from opgraph.base.errors import suggest
from opgraph.model.ranking import order
from opgraph.model.spaces import Real, Space
from opgraph.model.spaces.boxes import is_log
from opgraph.model.spaces.mixed import leaves
from opgraph.plots import canvas, fronts
from opgraph.plots.canvas import GREY, Picture, color, drawable, literal
from opgraph.runtime.journal.timing import lanes, under_way

#: The most panels, the most marks in one, and the most bars.
_PANELS, _MARKS, _BARS = 24, 5000, 20_000
_FAILED, _BEST, _EARLY, _LATE = "#d62728", "#ffbf00", "#b5d4ee", "#0b3c78"
_UNITS = ((3600, "hours"), (60, "minutes"))
_AGES = LinearSegmentedColormap.from_list("ages", [_EARLY, _LATE])


class Evaluations(NamedTuple):
    """What is drawn of a journal."""

    problem_name: str
    variables: Mapping[str, Array]
    quality: Array
    maximize: Sequence[bool]
    violation: Array
    generation: Array
    start: Array
    duration: Array
    worker: Array


def plot_journal(
    found: Evaluations,
    failed: Array,
    space: Space | None,
    path: str | os.PathLike[str] | None,
    chosen: Sequence[str] | None,
) -> Picture:
    """Draw the evaluations, and save the picture if there is a `path`."""
    target, count = canvas.target(path), len(found.maximize)
    names = _names(found.variables, chosen)
    shown = names if chosen is not None else names[: max(1, _PANELS // count)]
    panels = [(k, name) for k in range(count) for name in shown] * bool(len(failed))
    columns = max(1, len(shown) if len(shown) <= 4 else 3 if len(shown) in (5, 6, 9) else 4)
    rows = -(-len(shown) // columns) if panels else 0
    heights = [2.6 * rows * count + 0.4, min(1.3 + 0.18 * len(set(found.worker)), 4.2)]
    figure = Picture(max(3.1 * columns, 7.2), sum(heights) + 0.6)
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    quality = found.quality.reshape(len(failed), count)
    parts = [] if space is None else [p for _, p, _ in leaves(space) for _ in range(p.n)]
    part_of = dict(zip(found.variables, parts, strict=False))
    labels = ["quality"] if count == 1 else fronts.objective_names(found.maximize)
    for k, name in panels:
        place = shown.index(name)
        axes = top.add_subplot(rows * count, columns, k * rows * columns + place + 1)
        canvas.style(axes, literal(name, 30), "" if place % columns else labels[k])
        x = _positions(axes, found.variables[name], part_of.get(name))
        _scatter(axes, x, quality[:, k], found.maximize[k], found.violation, failed)
    if panels:
        infeasible = found.violation[~failed] > 0
        marks = _legend(bool(failed.any()), bool(infeasible.any()))
        if infeasible.all():
            del marks[:3]
        top.legend(handles=marks, loc="outside upper center", ncols=5, frameon=False, fontsize=9)
    _timeline(bottom.add_subplot(), found, failed)
    notes = f", {failed.sum():,} failed" * bool(failed.any())
    notes += ", none feasible" * bool(not failed.all() and found.violation[~failed].all())
    notes += f"; the first {len(shown)} of {len(names):,} variables" * (len(shown) < len(names))
    figure.suptitle(
        f"{literal(found.problem_name)}: {len(failed):,} evaluations{notes}", fontsize=11
    )
    if target is not None:
        canvas.save(figure, target)
    return figure


def _names(variables: Mapping[str, Array], chosen: Sequence[str] | None) -> list[str]:
    """A vector's name stands for all its entries."""
    if chosen is None:
        return list(variables)
    names = []
    for name in [chosen] if isinstance(chosen, str) else chosen:
        if not (found := [key for key in variables if name in (key, key.rpartition("[")[0])]):
            raise ValueError(f"There is no variable {name!r}. {suggest(name, variables)}")
        names += found
    return list(dict.fromkeys(names))


def _positions(axes: Axes, values: Array, part: Space | None) -> Array:
    """Set the horizontal axis up, and return where the values lie on it."""
    labels = part and part._option_labels()
    if labels or values.dtype.kind not in "iuf":
        options = labels or np.unique(values).tolist()
        places = {text: i for i, text in enumerate(dict.fromkeys(map(str, options)))}
        ticks = list(places)[:: 1 + len(places) // 16]
        turned: dict[str, Any] = (
            {"rotation": 40, "ha": "right"} if sum(map(len, ticks)) > 28 else {}
        )
        axes.set_xticks([places[t] for t in ticks], [literal(t[:24]) for t in ticks], **turned)
        axes.set_xlim(-0.6, len(places) - 0.4)
        spread = (np.arange(len(values)) * 0.618034 % 1 - 0.5) * 0.5
        return np.array([places[str(value)] for value in values.tolist()] + spread)
    if isinstance(part, Real) and is_log(part):
        axes.set_xscale("log")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=values.dtype.kind != "f"))
    return drawable(values)


def _scatter(
    axes: Axes, x: Array, quality: Array, maximize: bool, violation: Array, failed: Array
) -> None:
    good, y = np.flatnonzero(~failed), drawable(quality)
    canvas.choose_scale(axes, "y", [y[good]])
    kept = _thinned(good, _MARKS)
    marks: dict[str, Any] = {"s": 14 if len(kept) < 500 else 5, "rasterized": len(kept) > 2000}
    feasible, other = kept[violation[kept] == 0], kept[violation[kept] > 0]
    axes.scatter(x[other], y[other], facecolors="none", edgecolors=GREY, linewidths=0.5, **marks)
    axes.scatter(x[feasible], y[feasible], c=_AGES(feasible / len(x)), linewidths=0, **marks)
    if (violation[good] == 0).any():
        best = good[order(quality[good] * (-1 if maximize else 1), violation[good])[0]]
        axes.plot(x[best], y[best], "*", markersize=12, color=_BEST, mec="black", mew=0.6)
    elif not len(good):
        axes.set_yticks([])
    if len(lost := _thinned(np.flatnonzero(failed), _MARKS)):  # They have no quality: on the rim.
        rim = axes.get_xaxis_transform()
        axes.plot(
            x[lost],
            np.full(len(lost), 1.03),
            "x",
            ms=4,
            color=_FAILED,
            transform=rim,
            clip_on=False,
        )


def _thinned(rows: Array, most: int) -> Array:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def _legend(has_failed: bool, has_infeasible: bool) -> list[Line2D]:
    marks = [
        Line2D([], [], ls="", marker="o", ms=4, color=_EARLY, label="early"),
        Line2D([], [], ls="", marker="o", ms=4, color=_LATE, label="late"),
        Line2D([], [], ls="", marker="*", ms=11, color=_BEST, mec="black", mew=0.6, label="best"),
    ]
    if has_infeasible:
        marks.append(
            Line2D([], [], ls="", marker="o", ms=4, color=GREY, mfc="none", label="infeasible")
        )
    if has_failed:
        marks.append(Line2D([], [], ls="", marker="x", ms=5, color=_FAILED, label="failed"))
    return marks


def _timeline(axes: Axes, found: Evaluations, failed: Array) -> None:
    timed = np.flatnonzero(np.isfinite(found.start + found.duration))
    if not len(timed):
        canvas.say(axes, "No evaluation has been timed.")
        return
    most, mean = under_way(found.start[timed], found.duration[timed], found.worker[timed])
    origin, rows = found.start[timed].min(), timed[-_BARS:]
    names, lane = lanes(found.worker[rows])
    begin = found.start[rows] - origin
    end = begin + found.duration[rows]
    size, unit = next((u for u in _UNITS if end.max() > 3 * u[0]), (1, "seconds"))
    corners = [(begin, -0.4), (end, -0.4), (end, 0.4), (begin, 0.4)]
    boxes = np.stack([np.column_stack([time / size, lane + side]) for time, side in corners], 1)
    shades = to_rgba_array([color(0), color(10), _FAILED])
    colors = shades[np.where(failed[rows], 2, found.generation[rows] % 2)]
    is_few = len(rows) <= 150 * len(names)
    axes.add_collection(
        PolyCollection(
            list(boxes),
            facecolors=colors,
            edgecolors="white" if is_few else colors,
            linewidths=0.3 if is_few else 0.1,
            rasterized=len(rows) > 2000,
        )
    )
    axes.autoscale_view()
    canvas.style(axes, f"{unit} since the first start", "worker")
    ticks = range(0, len(names), 1 + (len(names) - 1) // 16)
    axes.set_yticks(ticks, [str(i + 1) for i in ticks])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")
    last = f"; the last {len(rows):,} evaluations" * (len(rows) < len(timed))
    busy = f"{mean:.2f} busy on average, at most {most:,}"
    axes.set_title(f"{busy}; shades alternate by generation{last}", fontsize=9)
