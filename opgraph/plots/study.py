"""Pictures that compare algorithms over many runs. `index` picks an algorithm's colour."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.ticker import FuncFormatter

from opgraph.base.arrays import Array
from opgraph.plots import canvas, fronts
from opgraph.plots.canvas import Picture, color, drawable

_WIDTH, _HEIGHT = 4.6, 3.2


def bands(quartiles: Mapping[int, tuple[Array, Array]], label: str) -> Picture:
    """Draw each algorithm's median, and a band between its quartiles."""
    figure = Picture(_WIDTH, _HEIGHT)
    axes = figure.add_subplot()
    found = {index: (grid, drawable(rows)) for index, (grid, rows) in quartiles.items()}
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
    if label != "hypervolume":
        canvas.choose_scale(axes, "x", columns)
    if axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=3)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.13g}"))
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
