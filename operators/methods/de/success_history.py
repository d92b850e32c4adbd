"""What L-SHADE adds to differential evolution (Tanabe and Fukunaga 2014)."""

from typing import Any

import attrs
import numpy as np

from opgraph import REMOVED, UNCHANGED, Operator, Population, Problem
from opgraph.operators._shared.columns import keeps
from opgraph.operators._shared.evaluated import slots_of
from opgraph.operators.methods.de import _kernels as kernels
from opgraph.toolkit import Array, better, check_integer, integer, number, order


@attrs.frozen(kw_only=True)
class CreateSuccessHistory(Operator):
    """Starts the `success_history` with `size` pairs of F and CR, and derives `mu` if that is None.

    That is 18 per variable, but at most a hundredth of the `horizon` and within 20 to 1,000.
    Without a horizon it is 5 per variable.
    """

    on_population = False
    writes = ("success_history", "mu", "replaced_solutions", "shrinking")

    size: int = integer(6)

    def apply(
        self,
        problem: Problem,
        mu: int | None = None,
        horizon: int | None = None,
        size_factor: float = 1.0,
    ) -> tuple[Any, ...]:
        """Return the history and the size, and forget an earlier start."""
        n = problem.space.n
        if mu is None:
            wanted = 5 * n if horizon is None else min(18 * n, horizon // 100)
            mu = round(min(max(wanted, 20), 1000) * size_factor)
        return np.full((self.size, 2), 0.5), check_integer("mu", mu), REMOVED, REMOVED


@attrs.frozen(kw_only=True)
class UpdateSuccessHistory(Operator):
    """Remembers the `f` and `cr` of the children that beat their member, weighted by their gain.

    The pair takes the place of the oldest. The beaten members join the `replaced_solutions`, of
    which the latest `archive` times the population's size are kept.
    """

    needs_objectives = "one"
    writes = ("../success_history", "../replaced_solutions")

    archive: float = number(2.6, 0.0, 100.0)

    def apply(
        self,
        scope: Population,
        population: Population,
        success_history: Array,
        problem: Problem,
        replaced_solutions: Array | None = None,
    ) -> tuple[Any, Any]:
        children, members = scope.vars, population.vars
        slots = slots_of(scope, len(population))
        costs = problem.costs(children["quality"]), problem.costs(members["quality"][slots])
        violations = None
        if "violation" in children:
            violations = children["violation"], members["violation"][slots]
        wins = better(*costs, *violations or ()).nonzero()[0]
        if not len(wins):
            return UNCHANGED, UNCHANGED
        rates = children["f"], children["cr"]
        history = kernels.learn(success_history, rates, wins, costs, violations or (costs[0],) * 2)
        beaten = members["solution"][slots].take(wins, 0)
        if replaced_solutions is not None:
            beaten = np.concatenate((beaten, replaced_solutions))
        return history, beaten[: round(self.archive * len(population))]


@attrs.frozen(kw_only=True)
class ShrinkPopulation(Operator):
    """Drops the worst members, so that `mu` falls evenly to `least` as the `horizon` is spent.

    Beyond the horizon, random members without a quality fill the population up again, and it
    shrinks anew until the evaluations have doubled. Without a horizon it stays as it is. Sizes are
    rounded up to a multiple of `batch`.
    """

    on_population = False
    needs_objectives = "one"
    writes = ("population", "shrinking")
    columns = keeps("population")

    least: int = integer(4)
    batch: int = integer(1)

    def apply(
        self,
        population: Population,
        mu: int,
        evaluations: int,
        rng: np.random.Generator,
        problem: Problem,
        horizon: int | None = None,
        shrinking: tuple[int, int] | None = None,
    ) -> tuple[Any, Any]:
        """Return the population, and the evaluations at which this shrinking begins and ends."""
        if horizon is None:
            return UNCHANGED, UNCHANGED
        if shrinking is None or evaluations > shrinking[1]:
            end = horizon if evaluations + 2 * mu < horizon else 2 * evaluations + 2 * mu
            filled = UNCHANGED if shrinking is None else _filled(population, mu, problem, rng)
            return filled, (evaluations, end)
        spent = (evaluations - shrinking[0]) / (shrinking[1] - shrinking[0])
        size = max(self.least, round(mu + (self.least - mu) * spent))  # eq. 10
        size += -size % self.batch
        if size >= len(population):
            return UNCHANGED, UNCHANGED
        columns = population.vars
        rows = order(problem.costs(columns["quality"]), columns.get("violation"))[:size]
        rows.sort()
        return population.take(rows), UNCHANGED


def _filled(population: Population, size: int, problem: Problem, rng: np.random.Generator) -> Any:
    if (count := size - len(population)) <= 0:
        return UNCHANGED
    blank = {"solution": problem.space.sample(count, rng)}
    if "violation" in population.vars:
        blank["violation"] = np.full(count, np.inf)
    return Population.merge([population, Population.of(blank)])
