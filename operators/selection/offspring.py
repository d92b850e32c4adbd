"""Offspring selection (Teufl 2014, sections 2.3.3 and 3.1): the comparator and the selector."""

import math
from typing import Any

import attrs
import numpy as np

from opgraph import REMOVED, UNCHANGED, Operator, Population, Problem, Var
from opgraph.operators._shared import FEASIBLE, kernels
from opgraph.operators._shared.columns import ColumnNames, Known
from opgraph.operators._shared.evaluated import best_first, by_slot
from opgraph.operators.variation.breeding import family_size
from opgraph.toolkit import Array, choice, flag, integer, number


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
        family = np.arange(len(quality)) if family is None else family
        return beat_rivals(
            quality, violation, family, parents, family_size(parents), self.factor, problem
        )


def beat_rivals(
    quality: Array,
    violation: Array | None,
    family: Array,
    rivals: Population,
    size: int,
    factor: float,
    problem: Problem,
) -> Array:
    """Tell which children beat the mix of the best and the worst in their family of `size` rivals."""
    return kernels.beat_parents(
        problem.costs(quality),
        FEASIBLE if violation is None else violation,
        family,
        problem.costs(rivals.vars["quality"]).astype(float, copy=False),
        FEASIBLE if violation is None else rivals.vars["violation"],
        size,
        factor,
    )


@attrs.frozen(kw_only=True)
class OffspringSelector(Operator):
    """Takes children in order until `success_ratio * size` have succeeded and `size` are taken.

    It runs once per batch of children, in a loop until `offspring_complete`. It then replaces them
    with the required successes and the best of all others taken. `selection_pressure` is the number
    taken over `size`. At `max_pressure` it completes with what there is, and with `at_limit="stop"`
    writes a `stop_reason`. Between batches it keeps at most `size` children, in `pool`.
    With several objectives, the best are those that NSGA-II would choose.

    With `slots`, it keeps one child for each member of the `population`, in their order: its first
    success, or else its best. `size` is then the population's.
    """

    size: int = integer(Var("mu"))
    success_ratio: float = number(1.0, 0.0, 1.0)
    max_pressure: float = number(100.0, 1.0)
    at_limit: str = choice("stop", "continue")
    advice: str = ""
    slots: bool = flag()

    def outputs(self) -> tuple[str, ...]:
        """The children themselves, the selector's progress and its measures."""
        names = ["pool", "taken", "offspring_complete", "selection_pressure", "success_ratio"]
        names += (
            ("stop_reason",) if self.at_limit == "stop" and self.max_pressure != math.inf else ()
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
        population: Population | None = None,
    ) -> tuple[Any, ...]:
        """Take what is needed of this batch."""
        size = len(population) if self.slots and population else self.size
        success = success.astype(bool, copy=False)
        required = _whole(self.success_ratio * size)
        limit = _whole(min(self.max_pressure * size, 2.0**62))
        children = Population.of({**scope.vars, "success": success, "quality": quality})
        if self.slots:
            children.vars.setdefault("slot", np.arange(len(success)))
        if pool is not None:
            children = Population.merge((pool, children))
        flags = children.vars["success"]
        if self.slots:
            ranked = best_first(children, problem)
            ranked = np.concatenate((np.flatnonzero(flags), ranked))
            pool, taken = children.take(by_slot(children, ranked)), taken + len(success)
            satisfied = int(np.count_nonzero(pool.vars["success"])) >= required
        else:
            earlier = len(flags) - len(success)
            count, satisfied = kernels.take_in_order(
                flags, earlier, required, size - taken, limit - taken
            )
            taken += count
            ranked = best_first(children.take(slice(earlier + count)), problem)
            pool = children.take(kernels.rows_to_keep(flags, ranked, required, size))
        if not satisfied and taken < limit:
            return UNCHANGED, pool, taken, False, UNCHANGED, UNCHANGED, UNCHANGED
        ratio = int(np.count_nonzero(pool.vars["success"])) / size
        reason = f"selection pressure. {self.advice}" if self.advice else "selection pressure"
        return (
            pool,
            REMOVED,
            REMOVED,
            True,
            taken / size,
            ratio,
            UNCHANGED if satisfied else reason,
        )

    def columns(self, known: Known) -> ColumnNames:
        """Those of the children."""
        return {self.on or "offspring": known("."), "pool": known(".")}


def _whole(amount: float) -> int:
    """Round up, but for the rounding error in a product such as 0.55 * 20."""
    return math.ceil(amount - 1e-9)
