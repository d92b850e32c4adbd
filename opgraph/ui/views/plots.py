"""The live plots of a run."""

import contextlib
import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.change import kinds_by_evaluations
from opgraph.model.convergence import feasible_columns
from opgraph.model.spaces import Permutation
from opgraph.result import Result
from opgraph.ui.debugger import Debugger
from opgraph.ui.views import drawing, family, graph
from opgraph.ui.views.drawing import curve, over_evaluations
from opgraph.ui.views.view_state import View, ViewState

_QUALITIES: dict[str, tuple[int | str, str]] = {
    "worst": (1, "line"),
    "average": (2, "line"),
    "best": (0, "line"),
    "best_so_far": ("text", "dashed"),
}
#: What combinators record of who is at work.
_PHASES = ("stage", "member")
_MOST_CURVES = 12
Columns = Mapping[str, Array]


def of(debugger: Debugger, view_state: ViewState) -> list[View]:
    """Return the plots that the run has anything for."""
    result = debugger.snapshot.result
    problem, history = result.problem, columns(result)
    evaluations = history["evaluations"]
    members = graph.member_names(debugger.run.bound_graph)
    pressures = [name for name in history if name.endswith("selection_pressure")]
    plots = [
        _quality(history, result, members) if problem.objectives == 1 else _front(result),
        _map(problem, result.best_solution, result.feasible),
        family.of(debugger, view_state),
        pressures and _named("pressure", "Selection pressure", history, evaluations, pressures),
        _step_sizes(debugger),
        _recorded(history, evaluations, view_state, pressures),
    ]
    return [plot for plot in plots if plot]


def columns(result: Result) -> dict[str, Array]:
    """Return the history of the feasible solutions."""
    final = result.best_quality if result.feasible else np.nan
    return feasible_columns(result.history, result.problem, final)


def named_front(name: str, result: Result) -> dict[str, Array]:
    """Return a result's front under this name, which says so if it is infeasible."""
    return {name + ", infeasible" * (len(result.front) > 0 and not result.feasible): result.front}


def recorded_names(history: Columns) -> list[str]:
    """Return the names of what has been recorded."""
    return [name for name in history if name not in ("generation", "evaluations")]


def _quality(history: Columns, result: Result, members: Mapping[str, str]) -> View:
    names, evaluations, problem = set(history), history["evaluations"], result.problem
    curves = [
        curve(name.replace("_", " "), evaluations, history[name], *look)
        for name, look in _QUALITIES.items()
        if name in names
    ]
    title = "Quality" + " of feasible solutions" * bool(problem.constraints or problem.equalities)
    plot = over_evaluations("quality", title, curves)
    plot["changes"] = list(kinds_by_evaluations(result.changes).items())[-300:]
    if len(result.front) and not result.feasible:
        plot["empty"] = "Nothing is feasible yet"
    for name in names.intersection(_PHASES):
        phases = history[name]
        known = np.flatnonzero(~np.isnan(phases))
        starts = known[np.flatnonzero(np.diff(phases[known], prepend=-1))]
        outermost_last = sorted(members, key=len, reverse=True)
        known_as = {path.rpartition("/")[2]: members[path] for path in outermost_last}
        plot["phases"] = [
            [int(evaluations[i - 1]) if i else 0, f"{k}: {known_as.get(f'{name}_{k}', name)}", k]
            for i, k in zip(starts[:300], map(int, phases[starts]), strict=False)
        ]
    return plot


def _front(result: Result) -> View:
    named = named_front("found" if result.feasible else "least violation", result)
    plot = drawing.fronts(result.problem, named, known_front(result.problem))
    return plot | (
        {"title": "Nothing feasible"} if len(result.front) and not result.feasible else {}
    )


@functools.lru_cache(maxsize=4)
def known_front(problem: Any) -> Array | None:
    """Return the true front of two objectives, if the problem tells it."""
    with contextlib.suppress(AttributeError, ValueError):
        return np.asarray(problem.reference_front()) if problem.objectives == 2 else None
    return None


def _map(problem: Any, solution: Array | None, feasible: bool) -> View | None:
    places = np.asarray(getattr(problem, "coordinates", ()), dtype=float)
    has_routes = hasattr(problem, "routes")
    if solution is None or not isinstance(problem.space, Permutation) or places.ndim != 2:
        return None
    if not has_routes and len(places) != problem.space.n:
        return None
    is_geographic = str(getattr(problem, "metric", "")).lower() == "geo"
    x, y = (places[:, 1::-1] if is_geographic else places[:, :2]).T
    depot = getattr(problem, "depot", 0)
    ways = [[depot, *route, depot] for route in problem.routes(solution)] if has_routes else []
    ways = ways or [[*solution, solution[0]]]
    drawn = [drawing.series("", x[way], y[way], "tour", i) for i, way in enumerate(ways)]
    if has_routes:
        drawn.append(drawing.series("depot", x[[depot]], y[[depot]], "square", "text"))
    title = f"Best routes ({len(ways)})" if has_routes else "Best tour"
    title = title if feasible else title.replace("Best", "Infeasible")
    return {"key": "map", "title": title, "equal": True, "series": drawn}


def _step_sizes(debugger: Debugger) -> View | None:
    samples = np.array(list(debugger.stepper.step_sizes.samples)).reshape(-1, 4)
    x, low, middle, high = samples[samples[:, 0] <= debugger.snapshot.result.evaluations].T
    curves = [curve("largest", x, high, 1), curve("smallest", x, low, 2)]
    curves = curves if (low != high).any() else []
    curves.append(curve("median" if curves else "sigma", x, middle, 0))
    return over_evaluations("sigma", "Step sizes", curves) if len(x) else None


def _recorded(
    history: Columns, evaluations: Array, view_state: ViewState, shown: list[str]
) -> View | None:
    names = recorded_names(history)
    if not names:
        return None
    unseen = [name for name in names if name not in (*_QUALITIES, *shown)]
    name = view_state.recorded if view_state.recorded in names else (unseen or names)[0]
    plot = _named("recorded", "Recorded", history, evaluations, [name])
    return {**plot, "choices": [{"field": "recorded", "options": names, "value": name}]}


def _named(key: str, title: str, history: Columns, evaluations: Array, names: list[str]) -> View:
    pairs = [pair for name in names[:_MOST_CURVES] for pair in _columns(name, history[name])]
    curves = [
        curve(name.removesuffix("/selection_pressure") * (len(pairs) > 1), evaluations, values, i)
        for i, (name, values) in enumerate(pairs)
    ]
    return over_evaluations(key, title, curves)


def _columns(name: str, values: Array) -> Iterator[tuple[str, Array]]:
    if values.dtype.kind == "f" and len(values):
        entries = values.reshape(len(values), -1).T[:_MOST_CURVES]
        yield from ((name if values.ndim == 1 else f"[{j}]", v) for j, v in enumerate(entries))
