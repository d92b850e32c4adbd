"""Plots as plain data, thinned to what a screen can show."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array
from opgraph.model.problem import Problem
from opgraph.ui.views.view_state import View

#: The most points of a curve or a cloud, and the most lines in parallel coordinates.
_CURVE, _CLOUD, _LINES = 300, 400, 200


def numbers(values: ArrayLike) -> list[float | None]:
    """Return a vector for JSON, which has neither NaN nor infinity."""
    floats = np.asarray(values, dtype=float)
    listed: list[float | None] = floats.tolist()
    for i in np.flatnonzero(~np.isfinite(floats)):
        listed[i] = None
    return listed


def thinned(count: int, most: int = _CLOUD) -> Array:
    """Return evenly spaced indices, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def series(name: str, x: ArrayLike, y: ArrayLike, mark: str, color: int | str) -> View:
    """`mark` and `color` are names in static/canvas.js; a number is a place in its palette."""
    return {"name": name, "x": numbers(x), "y": numbers(y), "mark": mark, "color": color}


def curve(name: str, x: Array, y: Array, color: int | str, mark: str = "line") -> View:
    """Return a line through the values that are known."""
    known = np.flatnonzero(~np.isnan(y))
    rows = known[thinned(len(known), _CURVE)]
    return series(name, x[rows], y[rows], mark, color)


def cloud(name: str, points: Array, mark: str, color: int | str) -> View:
    """Return a mark for each row of two values."""
    x, y = points[thinned(len(points))].T
    return series(name, x, y, mark, color)


def over_evaluations(key: str, title: str, curves: Sequence[View]) -> View:
    """Return a plot of curves, whose axis the page may make logarithmic."""
    return {"key": key, "title": title, "x": "evaluations", "curves": True, "series": curves}


def fronts(problem: Problem, named: Mapping[str, Array], known: Array | None = None) -> View:
    """Return fronts in a plane, in space, or above three objectives as parallel coordinates."""
    directions = np.broadcast_to(problem.maximize, problem.objectives)
    axes = [f"f{k + 1}{' (max)' * bool(up)}" for k, up in enumerate(directions)]
    plot: View = {"key": "front", "title": "Front"}
    if len(axes) == 2:
        drawn = [] if known is None else [cloud("Pareto front", known, "speck", "muted")]
        for i, (name, front) in enumerate(named.items()):
            drawn.append(cloud(name, front, "cross" if name.endswith("infeasible") else "dot", i))
        return {**plot, "x": axes[0], "y": axes[1], "series": drawn}
    sets = []
    for i, (name, front) in enumerate(named.items()):
        finite = front[np.isfinite(front).all(axis=1)]
        rows = finite[thinned(len(finite), _CLOUD if len(axes) == 3 else _LINES)]
        sets.append({"name": name, "rows": rows.tolist(), "color": i})
    return {**plot, "kind": "space" if len(axes) == 3 else "parallel", "axes": axes, "series": sets}
