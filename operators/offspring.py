"""Offspring selection (Teufl 2014, sections 2.3.3 and 3.1): the comparator and the selector."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from opgraph import REMOVED, UNCHANGED, Operator, Population, Problem, Var
from opgraph.operators.multiobjective.dominance import CrowdingFitness
from opgraph.operators.variation import family_size
from opgraph.ranking import better, order, ranks
from opgraph.scope import Array
from opgraph.validation import choice, integer, number


@attrs.frozen(kw_only=True)
class ParentComparator(Operator):
    """A child has `success` if it is strictly better than `worst + factor * (best - worst)`.

    Those are the qualities of its parents. Under constraints, the same mix of their violations is
    compared first. A parent whose quality is NaN counts as infinitely bad.
    """

    writes = ("success",)
    needs_objectives = "one"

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
        costs = problem.costs(parents.vars["quality"]).reshape(-1, size)
        violations = None if violation is None else parents.vars["violation"].reshape(-1, size)
        bar, violation_bar = self.threshold(costs, violations)
        if family is not None:
            bar = bar.take(family)
            violation_bar = None if violation_bar is None else violation_bar.take(family)
        return better(problem.costs(quality), bar, violation, violation_bar)

    def threshold(
        self, costs: Array, violations: Array | None = None
    ) -> tuple[Array, Array | None]:
        """Return the cost and the violation to beat, given one family of parents per row."""
        if violations is None:
            ranked = np.sort(costs, axis=1)
            return self._mix(ranked[:, 0], ranked[:, -1]), None
        rank = ranks(costs.ravel(), violations.ravel()).reshape(costs.shape)
        rows = np.arange(len(costs))
        best, worst = (rows, rank.argmin(axis=1)), (rows, rank.argmax(axis=1))
        return self._mix(costs[best], costs[worst]), self._mix(violations[best], violations[worst])

    def _mix(self, best: Array, worst: Array) -> Array:
        if self.factor in (0, 1):
            return best if self.factor else worst
        with np.errstate(invalid="ignore", over="ignore"):
            mixed = worst + self.factor * (best - worst)
        return np.where(np.isfinite(mixed), mixed, worst)


@attrs.frozen(kw_only=True)
class OffspringSelector(Operator):
    """Takes children in order until `success_ratio * size` have succeeded and `size` are taken.

    It runs once per batch of children, in a loop until `offspring_complete`. It then replaces them
    with the required successes and the best of all others taken. `selection_pressure` is the number
    taken over `size`. At `max_pressure` it completes with what there is, and with `at_limit="stop"`
    writes a `stop_reason`. Between batches it keeps at most `size` children, in `pool`.
    With several objectives, the best are those that NSGA-II would choose.
    """

    size: int = integer(Var("mu"))
    success_ratio: float = number(1.0, 0.0, 1.0)
    max_pressure: float = number(100.0, 1.0)
    at_limit: str = choice("stop", "continue")
    advice: str = ""

    def outputs(self) -> tuple[str, ...]:
        """The children themselves, the selector's progress and its findings."""
        names = ["pool", "taken", "offspring_complete", "selection_pressure", "success_ratio"]
        names += (
            ("stop_reason",) if self.at_limit == "stop" and self.max_pressure < math.inf else ()
        )
        return tuple(f"../{name}" for name in (self.on or "offspring", *names))

    def apply(
        self,
        scope: Population,
        success: Array,
        quality: Array,
        problem: Problem,
        pool: Population | None = None,
        taken: int = 0,
    ) -> tuple[Any, ...]:
        """Take what is needed of this batch."""
        size, success = self.size, success.astype(bool, copy=False)
        required = _whole(self.success_ratio * size)
        limit = _whole(min(self.max_pressure * size, 2.0**62))
        earlier = 0 if pool is None else np.count_nonzero(pool.vars["success"])
        hits, missing = success.nonzero()[0], required - earlier
        enough = (
            0 if missing <= 0 else hits.item(missing - 1) + 1 if missing <= len(hits) else limit + 1
        )
        needed = max(enough, size - taken)
        count = min(needed, limit - taken, len(success))
        taken += count

        batch = scope.take(slice(count))
        batch.vars["success"], batch.vars["quality"] = success[:count], quality[:count]
        pool = _best(
            batch if pool is None else Population.merge([pool, batch]), required, size, problem
        )
        if count < needed and taken < limit:
            return UNCHANGED, pool, taken, False, UNCHANGED, UNCHANGED, UNCHANGED
        ratio = np.count_nonzero(pool.vars["success"]) / size
        reason = f"selection pressure. {self.advice}" if self.advice else "selection pressure"
        return (
            pool,
            REMOVED,
            REMOVED,
            True,
            taken / size,
            ratio,
            reason if count < needed else UNCHANGED,
        )

    def columns(self, known: Callable[[str], set[str]]) -> Mapping[str, set[str]]:
        """Those of the children."""
        return {self.on or "offspring": known("."), "pool": known(".")}


def _whole(amount: float) -> int:
    """Round up, except for the dust in a product such as 0.55 * 20."""
    return math.ceil(amount - 1e-9)


def _best(pool: Population, required: int, size: int, problem: Problem) -> Population:
    """Keep the first `required` successes and the best others, in the order they were taken."""
    if len(pool) <= size:
        return pool
    costs, violation = problem.costs(pool.vars["quality"]), pool.vars.get("violation")
    if costs.ndim > 1:
        costs, violation = CrowdingFitness().fitness(costs, violation), None
    rows = order(costs, violation)
    keep = np.zeros(len(rows), bool)
    secured = pool.vars["success"].nonzero()[0][:required]
    keep[secured] = True
    keep[rows[~keep[rows]][: size - len(secured)]] = True
    return pool.take(keep.nonzero()[0])
