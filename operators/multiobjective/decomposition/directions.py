"""Reference directions, and the two points between which they measure the objectives."""

from typing import Any

import attrs
import numpy as np

from opgraph import GraphError, Operator, Population, Problem, pareto
from opgraph.operators._shared import as_table
from opgraph.operators.multiobjective.decomposition import _directions as direction_kernels
from opgraph.toolkit import Array, brief, check_integer, number, parameter

_UNKNOWN = np.zeros(0)


def _check_directions(name: str, value: object) -> tuple[tuple[float, ...], ...]:
    try:
        rows = np.array(value)
    except ValueError:
        rows = np.array(None)
    if rows.dtype.kind not in "iuf" or rows.ndim != 2 or not rows.size:
        raise TypeError(
            f"{name} must be rows with a number per objective, such as [[1, 0], [1, 1], [0, 1]], "
            f"not {brief(value)}. For so many evenly spread ones, give mu instead."
        )
    if (bad := ~((rows >= 0) & (rows < np.inf)).all(axis=1) | ~rows.any(axis=1)).any():
        raise ValueError(
            f"Each of {name} needs finite numbers of at least 0, also for maximised objectives, and "
            f"one above 0. Row {bad.argmax()} is {brief(rows[bad.argmax()].tolist())}."
        )
    return tuple(map(tuple, rows.astype(float).tolist()))


@attrs.frozen(kw_only=True)
class ReferenceDirections(Operator):
    """Writes `directions` of length 1: those given, or else `mu` evenly spread ones.

    Where `mu` is None it becomes their number, and where `lam` is None it becomes `mu`. It also
    clears the `ideal_point`, so that `TrackIdealAndNadir` begins anew.

    A direction says how much of each objective to give up, from 0 at its best value to 1 at its
    worst on the front, also if it is maximised. The estimate of the worst needs the axes among them.
    By default there are 100, 91, 120 and 126 for two to five objectives, and 110 for ten. The spread
    is most even where `mu` fills a lattice: 15, 28, 66, 91 or 105 in three objectives. A `mu` above
    the number of given directions puts several members on each.
    """

    on_population = False
    needs_objectives = "several"
    writes = ("directions", "mu", "lam", "ideal_point")

    directions: Any = parameter(_check_directions, None)

    def for_problem(self, problem: Problem) -> Operator:
        """Check the number of objectives."""
        super().for_problem(problem)
        if isinstance(self.directions, tuple) and len(self.directions[0]) != problem.objectives:
            raise GraphError(
                f"each of its directions has {len(self.directions[0])} numbers, but the problem has "
                f"{problem.objectives} objectives. Give one for each, or leave directions out."
            )
        return self

    def apply(
        self,
        problem: Problem,
        mu: int | None = None,
        lam: int | None = None,
        size_factor: float = 1.0,
    ) -> tuple[Array, int, int, None]:
        """Return the directions and the sizes."""
        given, m = self.directions, problem.objectives
        rows = pareto.reference_directions(m, mu) if given is None else np.array(given)
        mu = check_integer("mu", mu or round(len(rows) * size_factor))
        if given is None and mu != len(rows):
            rows = pareto.reference_directions(m, mu)
        rows = rows / rows.max(axis=1, keepdims=True)
        return rows / np.sqrt(np.square(rows).sum(axis=1, keepdims=True)), mu, lam or mu, None

    def bytes_needed(self, problem: Problem, rows: int) -> float:
        """The directions and their copies. By default there are two or more per objective."""
        return 48.0 * (rows or 2 * problem.objectives) * problem.objectives


@attrs.frozen(kw_only=True)
class TrackIdealAndNadir(Operator):
    """Estimates the best and the worst costs on the front, from the `population` and `offspring`.

    The `ideal_point` is the best so far in each objective. The `nadir_point` heads for where the
    plane through the `extreme_points`, the best so far along each axis, cuts the axes (Deb and Jain
    2014), or without such a plane for the worst of the front. That estimate jumps about, so it goes
    only `rate` of the way for as many children as there are members. Only feasible, finite and
    unpenalised rows count, and until there is one both points are infinite.
    """

    on_population = False
    needs_objectives = "several"
    writes = ("ideal_point", "nadir_point", "extreme_points")

    rate: float = number(0.1, 0.0, 1.0, above=True)

    def apply(
        self,
        population: Population,
        offspring: Population,
        problem: Problem,
        ideal_point: Array | None = None,
        nadir_point: Array | None = None,
        extreme_points: Array | None = None,
    ) -> tuple[Array, Array, Array | None]:
        """Return the points, as costs."""
        known = None if ideal_point is None else extreme_points
        table = pooled(population, offspring, problem, known)
        step = min(self.rate * len(offspring) / len(population), 1.0)
        if known is None or ideal_point is None or nadir_point is None:
            ideal_point = nadir_point = _UNKNOWN
        ideal, nadir, corners = direction_kernels.track(table, ideal_point, nadir_point, step)
        return ideal, nadir, corners if len(corners) else None

    def bytes_needed(self, problem: Problem, rows: int) -> float:
        """An extreme point per objective, and the copies for the plane."""
        return 48.0 * problem.objectives**2


def pooled(
    members: Population, children: Population, problem: Problem, feasible: Array | None = None
) -> Array:
    """Return one table of the members, the children and further `feasible` costs."""
    ours, theirs = members.vars, children.vars
    costs = problem.costs(np.concatenate((ours["quality"], theirs["quality"])))
    if feasible is not None:
        costs = np.concatenate((costs, feasible))
    if "violation" not in ours:
        return as_table(costs)
    rest = np.zeros(0 if feasible is None else len(feasible))
    return as_table(costs, np.concatenate((ours["violation"], theirs["violation"], rest)))
