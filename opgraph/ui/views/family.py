"""Parents and children over two variables, with what the last step has done to them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from opgraph.base.arrays import Array
from opgraph.engines.debug import Step
from opgraph.model.spaces import Real
from opgraph.model.spaces.boxes import is_log
from opgraph.model.spaces.mixed import leaves
from opgraph.ui.debugger import Debugger
from opgraph.ui.views.drawing import cloud, series, thinned
from opgraph.ui.views.scopes import last_step
from opgraph.ui.views.table import flat
from opgraph.ui.views.view_state import View, ViewState

_MOST_NAMES = 1000


def of(debugger: Debugger, view_state: ViewState) -> View | None:
    """Return the populations of the scope that the last step ran in, or else of the first."""
    snapshot, step, problem = debugger.snapshot, last_step(debugger), debugger.run.problem
    homes = [path.rpartition("/")[0] for path in snapshot.scopes if path.endswith("/population")]
    home = step.scope if step and step.scope else snapshot.branch
    starts = (start for start in (home, *homes) if snapshot.find("population", start))
    home = next(starts, home)
    paths = {n: snapshot.find(n, home) for n in ("population", "parents", "offspring", "pool")}
    held = {n: snapshot.scopes[p].variables for n, p in paths.items() if p and p in snapshot.scopes}
    held = {name: columns for name, columns in held.items() if "solution" in columns}
    if not held or np.dtype(problem.space.dtype).hasobject:
        return None

    names = list(flat("solution", next(iter(held.values()))["solution"][:1], problem.space))
    axes = {name: ("solution", j) for j, name in enumerate(names[:_MOST_NAMES])}
    goals = (
        ["quality"] if problem.objectives == 1 else [f"f{k + 1}" for k in range(problem.objectives)]
    )
    axes |= {name: ("quality", k) for k, name in enumerate(goals) if name not in axes}
    options = list(axes)
    x = view_state.x if view_state.x in axes else options[0]
    y = view_state.y if view_state.y in axes else options[min(1, len(options) - 1)]

    def points(columns: Mapping[str, Any]) -> Array:
        if any(name not in columns or not len(columns[name]) for name, _ in (axes[x], axes[y])):
            return np.zeros((0, 2))
        pair = [
            columns[name].reshape(len(columns[name]), -1)[:, j] for name, j in (axes[x], axes[y])
        ]
        return np.column_stack(pair).astype(float)

    def infeasible(columns: Mapping[str, Any]) -> Array:
        found = points(columns)
        violation = columns.get("violation", ())
        return found[violation > 0] if len(violation) == len(found) > 0 else found[:0]

    drawn = []
    if "parents" in held or "population" in held:
        drawn.append(cloud("parents", points(held.get("population") or held["parents"]), "ring", 0))
    if "offspring" in held:
        children, before = held["offspring"], _before(step, str(paths["offspring"]))
        now = points(children)
        if "solution" in before:
            was = points({**children, **before})
            # Children that replace evaluated ones are others, and have not moved from there.
            moved = "quality" not in before and was.shape == now.shape
            drawn[:0] = [_links(was, now)] if moved else [cloud("before", was, "cross", "muted")]
        drawn += _children(now, children.get("success"))
    if "pool" in held:
        drawn.append(cloud("kept so far", points(held["pool"]), "ring", 3))
    shown = [held.get("population") or held.get("parents"), held.get("offspring"), held.get("pool")]
    outside = [infeasible(columns) for columns in shown if columns]
    drawn.append(cloud("infeasible", np.concatenate(outside), "cross", "bad"))
    parts = [part for _, part, _ in leaves(problem.space) for _ in range(part.n)]
    scaled = {n for n, p in zip(names, parts, strict=False) if isinstance(p, Real) and is_log(p)}
    return {
        "key": "family",
        "logs": [x in scaled, y in scaled],
        "title": "Parents and children",
        "x": x,
        "y": y,
        "series": [its for its in drawn if its["x"]],
        "choices": [
            {"field": axis, "options": options, "value": v} for axis, v in (("x", x), ("y", y))
        ],
    }


def _before(step: Step | None, path: str) -> dict[str, Array]:
    """Return the columns of a population that the step has replaced or removed."""
    old = {**step.previous, **step.removed} if step else {}
    return {its.rpartition("/")[2]: v for its, v in old.items() if its.rpartition("/")[0] == path}


def _links(was: Array, now: Array) -> View:
    rows = thinned(len(now), 200)
    x, y = np.stack([was[rows], now[rows]], axis=1).reshape(-1, 2).T
    return series("last step", x, y, "links", "muted")


def _children(points: Array, success: Array | None) -> Iterator[View]:
    if success is None or len(success) != len(points):
        yield cloud("children", points, "dot", 1)
    else:
        yield cloud("unsuccessful", points[success == 0], "dot", 1)
        yield cloud("successful", points[success != 0], "dot", 2)
