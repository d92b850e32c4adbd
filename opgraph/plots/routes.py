"""Tours and vehicle routes, for any problem over permutations that has `coordinates`."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from opgraph.base.arrays import Array
from opgraph.model.problem import Problem
from opgraph.model.spaces import Permutation
from opgraph.plots.canvas import color, style


def has_map(problem: Problem) -> bool:
    """Tell whether the problem's solutions are orders of places in a plane."""
    shape = np.shape(getattr(problem, "coordinates", ()))
    return (
        isinstance(problem.space, Permutation)
        and shape[1:] in ((2,), (3,))
        and (hasattr(problem, "routes") or shape[0] == problem.space.n)
    )


def draw_map(axes: Axes, problem: Any, solution: Array) -> None:
    """Draw the closed tour, or with `problem.routes` each vehicle's way from `problem.depot`."""
    places = np.asarray(problem.coordinates, dtype=float)[:, :2]
    if str(getattr(problem, "metric", "")).lower() == "geo":
        places = places[:, ::-1]
        style(axes, "longitude", "latitude")
    else:
        style(axes)
    axes.set_aspect("equal", adjustable="datalim")
    marks = {"marker": "o", "markersize": min(4, 40 / np.sqrt(len(places))), "linewidth": 1.1}
    if not hasattr(problem, "routes"):
        axes.plot(*places[[*solution, solution[0]]].T, color=color(0), **marks)
        axes.set_title(f"best tour of {len(places):,} cities", fontsize=10)
        return
    depot, routes = getattr(problem, "depot", 0), problem.routes(solution)
    for i, route in enumerate(routes):
        axes.plot(*places[[depot, *route, depot]].T, color=color(i), **marks)
    axes.scatter(places[depot, 0], places[depot, 1], marker="s", s=55, color="black", zorder=3)
    count = f"{len(routes):,} route{'s' * (len(routes) != 1)}"
    axes.set_title(f"{count} from the depot (■)", fontsize=10)
