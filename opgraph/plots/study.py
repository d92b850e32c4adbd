"""Pictures that compare algorithms over many runs. `index` picks an algorithm's colour."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.plots import canvas, fronts
from opgraph.plots.canvas import Picture, color, drawable

_WIDTH, _HEIGHT = 4.6, 3.2
_STEPS = 250


class Curve(NamedTuple):
    """A run's values over its evaluations."""

    evaluations: Array
    values: Array


def quartiles(curves: Sequence[Curve]) -> tuple[Array, Array]:
    """Return evaluations from when all runs have a value, and rows of the three quartiles there.

    A run keeps its last value until the next, also after its end.
    """
    start = max(curve.evaluations[0] for curve in curves)
    grid = np.unique(np.concatenate([curve.evaluations for curve in curves]))
    grid = grid[grid >= start]
    if len(grid) > _STEPS:
        grid = grid[np.unique(grid.searchsorted(np.linspace(start, grid[-1], _STEPS)))]
    table = [values[evaluations.searchsorted(grid, "right") - 1] for evaluations, values in curves]
    with np.errstate(invalid="ignore", over="ignore"):
        return grid, drawable(np.percentile(table, [25, 50, 75], axis=0))


def bands(curves: Mapping[int, Sequence[Curve]], label: str) -> Picture:
    """Draw each algorithm's median, and a band between its quartiles."""
    figure = Picture(_WIDTH, _HEIGHT)
    axes = figure.add_subplot()
    found = {index: quartiles(runs) for index, runs in curves.items()}
    canvas.over_evaluations(axes, label, [rows.ravel() for _, rows in found.values()])
    for index, (grid, (low, median, high)) in found.items():
        axes.fill_between(grid, low, high, color=color(index), alpha=0.18, linewidth=0)
        axes.plot(grid, median, color=color(index), linewidth=1.4, marker="." * (len(grid) < 5))
    return figure


def boxes(samples: Mapping[int, tuple[str, Array]], label: str) -> Picture:
    """Draw a box for each algorithm's name and values, and a dot for each value."""
    names = [canvas.literal(name, 24) for name, _ in samples.values()]
    lines = max(name.count("\n") + 1 for name in names)
    figure = Picture(_WIDTH, max(_HEIGHT, 0.7 + len(names) * (0.12 + 0.15 * lines)))
    axes = figure.add_subplot()
    canvas.style(axes, label)
    columns = [drawable(values) for _, values in samples.values()]
    if label == "quality":
        canvas.choose_scale(axes, "x", columns)
    if axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=4)
        axes.ticklabel_format(axis="x", scilimits=(-3, 5))
    for row, (index, column) in enumerate(zip(samples, columns, strict=True)):
        values = column[~np.isnan(column)]
        if not len(values):
            continue
        least, low, median, high, most = np.percentile(values, [0, 25, 50, 75, 100])
        axes.hlines([row, row], [least, high], [low, most], color=color(index), linewidth=1)
        axes.fill_betweenx(
            [row - 0.25, row + 0.25], low, high, fc=color(index) + "40", ec=color(index)
        )
        axes.vlines(median, row - 0.25, row + 0.25, color="black", linewidth=1.4, zorder=4)
        spread = row + 0.3 * ((np.arange(len(values)) * 0.618 + 0.5) % 1 - 0.5)
        axes.scatter(values, spread, s=9, color=color(index), lw=0, rasterized=len(values) > 500)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")
    return figure


def planes(found: Mapping[int, Array], directions: Sequence[bool]) -> Picture:
    """Draw fronts of two objectives over each other."""
    figure = Picture(_WIDTH, _HEIGHT)
    axes = figure.add_subplot()
    for index, front in found.items():
        fronts.plane(axes, front, directions, index)
    return figure


def one_front(found: Mapping[int, Array], directions: Sequence[bool], index: int) -> Picture:
    """Draw one of several fronts of three or more objectives, on axes that fit them all."""
    figure, solid = Picture(_WIDTH, _HEIGHT + 0.5), len(directions) == 3
    axes = figure.add_subplot(projection="3d" if solid else None)
    span = np.concatenate(list(found.values()))
    (fronts.space if solid else fronts.parallel)(axes, found[index], directions, span, index)
    return figure
