"""The point to use under noise, where the best value seen is only the luckiest draw.

Evaluations are gathered in windows, each branch's by itself. A window stands for the centre of
its better half, and is judged by its median cost, in which the noise largely cancels. A later
window wins unless it is clearly worse, as one from a fresh restart is.
"""

from typing import NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.problem import Problem, shape_of

#: A window holds an eighth of the evaluations so far, within these limits.
_SMALLEST, _LARGEST = 30, 1000
#: Clearly worse means by this many standard errors.
_CLEARLY = 3.0


class Evidence(NamedTuple):
    """The open window of each branch as (solutions, costs), and the favourite of the closed ones."""

    windows: dict[str, tuple[Array, Array]]
    solution: Array | None = None
    cost: float = np.inf
    error: float = 0.0


def gathered(
    evidence: Evidence | None,
    problem: Problem,
    branch: str,
    solutions: Array,
    costs: Array,
    evaluations: int,
) -> Evidence:
    """Return the evidence after a batch of feasible solutions with finite costs."""
    evidence = evidence or Evidence({})
    if branch in evidence.windows:
        old_solutions, old_costs = evidence.windows[branch]
        solutions = np.concatenate((old_solutions, solutions))
        costs = np.concatenate((old_costs, costs))
    if len(costs) >= min(max(evaluations // 8, _SMALLEST), _LARGEST):
        evidence = _judged(evidence, problem, solutions, costs)
        solutions, costs = solutions[:0], costs[:0]
    return evidence._replace(windows={**evidence.windows, branch: (solutions, costs)})


def recommended(evidence: Evidence | None, problem: Problem) -> Array | None:
    """Return the favourite, with the open windows judged too unless they are too small to tell."""
    if evidence is None:
        return None
    for solutions, costs in evidence.windows.values():
        if len(costs) >= (1 if evidence.solution is None else _SMALLEST):
            evidence = _judged(evidence, problem, solutions, costs)
    return evidence.solution


def _judged(evidence: Evidence, problem: Problem, solutions: Array, costs: Array) -> Evidence:
    with np.errstate(over="ignore", invalid="ignore"):
        low, middle, high = np.quantile(costs, [0.25, 0.5, 0.75])
        error = float((high - low) / np.sqrt(len(costs)))
    # Only the favourite's own error counts, or a wide scatter would excuse any window.
    if middle > evidence.cost + _CLEARLY * np.sqrt(2) * min(error, evidence.error):
        return evidence
    better = solutions[np.argsort(costs, kind="stable")[: (len(costs) + 1) // 2]]
    if middle > evidence.cost:  # The mark stays, so that a slow decline cannot pass step by step.
        return evidence._replace(solution=_centre(problem, better))
    return Evidence(evidence.windows, _centre(problem, better), float(middle), error)


def _centre(problem: Problem, rows: Array) -> Array:
    """Return the median of each variable, or the nearest row if that may be no valid solution."""
    if rows.dtype.hasobject:
        return np.array(rows[0])
    centre = np.sort(rows, axis=0)[len(rows) // 2]
    shape = shape_of(problem)
    free = not (shape.constraints or shape.equalities) and type(problem).repair is Problem.repair
    if free and problem.space.contains(centre[None]).all():
        return np.array(centre)
    gaps = np.abs(rows.astype(float) - centre)
    return np.array(rows[(gaps / (gaps.mean(axis=0) + 1e-300)).sum(axis=1).argmin()])
