"""What needs no more than dominance: NSGA-II's fitness, a comparator and an analyser."""

import functools
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from opgraph import Operator, Population, Problem, Var
from opgraph.operators._shared import FEASIBLE, as_table, dominance_kernels
from opgraph.operators.variation.breeding import family_size
from opgraph.toolkit import Array, number


@attrs.frozen(kw_only=True, slots=False)
class Fitness(Operator):
    """Turns several objectives into the column `fitness`, in which lower is better."""

    writes = ("fitness",)
    needs_objectives = "several"

    def fitness(self, costs: Array, violation: Array | None = None) -> Array:
        """Return the fitness of each row of costs."""
        raise NotImplementedError

    def apply(self, quality: Array, problem: Problem, violation: Any = None) -> Array:
        return self.fitness(problem.costs(quality), violation)


@attrs.frozen(kw_only=True)
class CrowdingFitness(Fitness):
    """NSGA-II's order as a `fitness`: the front's number from 0, plus 1 / (2 + crowding distance).

    Of several equal individuals, the first gets the distance and the others get none.
    """

    def fitness(self, costs: Array, violation: Array | None = None) -> Array:
        """Return the fitness of each row of costs."""
        return dominance_kernels.crowding(as_table(costs, violation))


@attrs.frozen(kw_only=True)
class DominanceComparator(Operator):
    """A child has `success` if no parent dominates or equals it, and it dominates enough of them.

    That is none at a `factor` of 0.5 or less, and a share that rises from there to all at 1. Below
    0.5, a share of the parents may dominate or equal it, which rises to all but one at 0.
    """

    writes = ("success",)
    needs_objectives = "several"

    factor: float = number(Var("comparison_factor", 0.5), 0.0, 1.0)

    def apply(
        self,
        quality: Array,
        parents: Population,
        problem: Problem,
        family: Any = None,
        violation: Any = None,
    ) -> Array:
        """Return which children are successful."""
        size = family_size(parents)
        beats, beaten = dominance_kernels.against_parents(
            as_table(problem.costs(quality), violation, selecting=False),
            as_table(
                problem.costs(parents.vars["quality"]),
                parents.vars.get("violation"),
                selecting=False,
            ),
            np.arange(len(quality)) if family is None else family,
            size,
        )
        share = (2 * self.factor - 1) * size
        allowed = min(max(-share, 0) + 1e-9, size - 1)
        return np.asarray((beats >= share - 1e-9) & (beaten <= allowed))


@attrs.frozen(kw_only=True)
class FrontAnalyzer(Operator):
    """Records `front_size`, the number of distinct non-dominated qualities, and their best values.

    Those are `best_1`, `best_2` and so on, one for each objective.
    """

    needs_objectives = "several"

    def apply(
        self, quality: Array, problem: Problem, record: Callable[..., None], violation: Any = None
    ) -> None:
        values = dominance_kernels.summary(
            problem.costs(quality), FEASIBLE if violation is None else violation
        )
        if problem.maximize:
            values[1:] = problem.costs(values[1:])
        record(**dict(zip(_labels(1 + problem.objectives), values.tolist())))  # noqa: B905
        if violation is not None and not (violation == 0).any():
            names = [f"feasible:{name}" for name in _labels(1 + problem.objectives)]
            record(**dict.fromkeys(names, np.nan) | {names[0]: 0.0})


@functools.lru_cache(maxsize=8)
def _labels(count: int) -> tuple[str, ...]:
    return ("front_size", *(f"best_{i}" for i in range(1, count)))


def split_fronts(table: Array, count: int) -> tuple[Array, Array]:
    """Return the rows of the fronts that fit into `count` places, and those of the next front."""
    in_order = dominance_kernels.sort_rows(table, np.arange(len(table)))
    rows, bounds = dominance_kernels.fronts(table, in_order)
    last = int(bounds.searchsorted(count, side="right")) - 1
    return rows[: bounds[last]], rows[bounds[last] : bounds[min(last + 1, len(bounds) - 1)]]


def unit_points(table: Array, rows: Array, normalize: bool = True) -> Array:
    """Return these rows' costs, made finite and scaled: each objective alone, or all alike."""
    points = dominance_kernels.ordinary_points(table, rows)
    halves = dominance_kernels.to_unit(points)
    return points if normalize else points * (halves / halves.max())
