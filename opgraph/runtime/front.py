"""The best solutions that a run holds: its front, which is one solution under one objective."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.extras import Extras
from opgraph.model.problem import Problem, shape_of
from opgraph.model.scope import Population, Scope
from opgraph.runtime.best import Best, violations
from opgraph.runtime.state import State


class Front(NamedTuple):
    """One row per solution. `g` is as in `Values`, where it is known."""

    solutions: Array
    quality: Array
    violation: Array
    g: Array | None
    extras: Sequence[Extras | None]


def front_of(state: State, problem: Problem, best: Best | None) -> Front:
    """Return `best`, or the front of the archives or populations and of the batches under way."""
    if best is not None:
        g = None if best.g is None else best.g[None]
        quality, violation = np.array([[best.quality]]), np.array([best.violation])
        return Front(best.solution[None], quality, violation, g, [best.extras])
    parts, places = _candidates(state, problem) if problem.objectives > 1 else ([], 0)
    if not parts:
        solutions = np.zeros((0, problem.space.n), problem.space.dtype)
        return Front(solutions, np.zeros((0, problem.objectives)), np.zeros(0), None, [])
    from opgraph.pareto import nondominated

    columns = Population.merge(parts).vars
    quality = columns["quality"]
    violation = columns.get("violation", np.zeros(len(quality)))
    on_front = nondominated(quality, maximize=problem.maximize, violation=violation, distinct=True)
    rows = np.flatnonzero(on_front)
    if 0 < places < len(rows):
        # Of the batch, those that push a member out have the first claim to the free places.
        costs = problem.costs(quality)
        displaced = costs[:places][~on_front[:places]]
        claims = [row < places or (costs[row] <= displaced).all(axis=1).any() for row in rows]
        rows = rows[np.argsort(np.logical_not(claims), kind="stable")[:places]]
    rows = rows[np.lexsort(quality[rows].T[::-1])]
    g = columns["g"][rows] if "g" in columns else None
    extras = columns["extras"][rows].tolist() if "extras" in columns else [None] * len(rows)
    return Front(columns["solution"][rows], quality[rows], violation[rows], g, extras)


def _candidates(state: State, problem: Problem) -> tuple[list[Population], int]:
    """Return the populations and then the finished rows, and how many the populations hold."""
    parts = [_as_evaluated(found.vars, problem) for found in _populations(state.cursor.scope)]
    places = sum(map(len, parts))
    for batch in state.batches():
        if (finished := batch.finished()) is not None:
            parts.append(_part(problem, *finished))
    return parts, places


def _as_evaluated(columns: dict[str, Array], problem: Problem) -> Population:
    """Return a population's results, whatever an operator has made of them for ranking."""
    quality, extras = columns.get("raw_quality", columns["quality"]), columns.get("extras")
    limits = [columns[name] for name in ("constraints", "equalities") if name in columns]
    width = len(shape_of(problem).names())
    g = np.column_stack(limits) if limits and width else None
    g = g if g is not None and g.shape[1] == width else None
    extras = extras if extras is not None and extras.dtype.hasobject else None
    part = _part(problem, columns["solution"], quality, g, extras)
    if g is None and "violation" in columns:
        part.vars["violation"] = columns["violation"]
    return part


def _part(
    problem: Problem, solution: Array, quality: Array, g: Array | None, extras: Array | None
) -> Population:
    columns = {"solution": solution, "quality": quality, "g": g, "extras": extras}
    columns["violation"] = violations(problem, quality, g)
    return Population.of({name: column for name, column in columns.items() if column is not None})


def _populations(scope: Scope) -> Iterator[Population]:
    if isinstance(earlier := scope.vars.get("earlier_front"), Population):  # Before a restart.
        yield earlier
    for name in ("archive", "population"):
        found = scope.vars.get(name)
        if isinstance(found, Population) and {"solution", "quality"} <= set(found) and len(found):
            yield found
            return
    for child in () if isinstance(scope, Population) else scope.children:
        yield from _populations(child)
