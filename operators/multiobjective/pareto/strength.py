"""Fitness by strength: SPEA2 (Zitzler, Laumanns and Thiele 2001) and ESP (Beume 2006, 2.5.2)."""

import math
from typing import Any

import attrs
import numpy as np

from opgraph import Population, Problem
from opgraph.operators._shared import as_table, dominance_kernels
from opgraph.operators.multiobjective.pareto import _pairwise as pairwise_kernels
from opgraph.operators.multiobjective.pareto.dominance import Fitness, unit_points
from opgraph.operators.multiobjective.survival import Survival
from opgraph.operators.selection.selectors import check_column
from opgraph.toolkit import Array, check_integer, flag, integer, ranks


@attrs.frozen(kw_only=True)
class StrengthFitness(Fitness):
    """SPEA2's `fitness`: the strengths of an individual's dominators, plus 1 / (2 + distance).

    A strength is the number of individuals dominated. The distance is that to the `k`-th
    neighbour, by default with k the square root of their number. With `normalize`, it is measured
    in units of each objective's range.
    """

    k: int | None = integer(None)
    normalize: bool = flag(True)

    def fitness(self, costs: Array, violation: Array | None = None) -> Array:
        """Return the fitness of each row of costs."""
        table, n = as_table(costs, violation), len(costs)
        rows = dominance_kernels.sort_rows(table, np.arange(n))
        points = dominance_kernels.ordinary_points(table, rows)
        halves = dominance_kernels.to_unit(points)
        if not self.normalize:
            points *= 2 * np.minimum(halves, 1e150)
        k = max(1, min(self.k or math.isqrt(n), n - 1))
        fitness = pairwise_kernels.raw_fitness(table)
        fitness[rows] += 1 / (2 + pairwise_kernels.kth_distance(points.T.copy(), k))
        return fitness


@attrs.frozen(kw_only=True)
class NeighborSelector(Survival):
    """SPEA2's truncation: chooses by `fitness`, unless too many have one below 1.

    Those are the non-dominated. Of them it removes, one at a time, the one nearest to another; ties
    go by the second nearest, and so on. `normalize` is that of `StrengthFitness`.
    """

    normalize: bool = flag(True)

    def choose(self, costs: Array, fitness: Array, count: int) -> Array:
        """Return the rows that stay."""
        check_column("fitness", fitness, len(costs))
        front, count = np.flatnonzero(fitness < 1), check_integer("count", count, 0)
        if len(front) <= count:
            return fitness.argsort(kind="stable")[:count]
        columns = unit_points(as_table(costs), front, self.normalize).T.copy()
        return np.asarray(front[pairwise_kernels.truncate_by_distance(columns, count)])

    def apply(self, scope: Population, quality: Array, fitness: Array, problem: Problem) -> Any:
        check_column("quality", quality, len(scope), 2)
        return self.gather(scope, self.choose(problem.costs(quality), fitness, self.wanted(scope)))


@attrs.frozen(kw_only=True)
class BoxFitness(Fitness):
    """ESP's `fitness`: the strengths of an individual's dominators, plus a fraction for its box.

    The box reaches to the next worse value in each objective, among individuals of the same sum of
    strengths. Its volume approximates the hypervolume contribution; the larger, the lower the
    fraction. Boundary points have an infinite box, and repeated points none.
    """

    def fitness(self, costs: Array, violation: Array | None = None) -> Array:
        """Return the fitness of each row of costs."""
        table = as_table(costs, violation)
        raw = pairwise_kernels.raw_fitness(table)
        return np.asarray(raw + ranks(-pairwise_kernels.grouped_boxes(table, raw)) / len(raw))
