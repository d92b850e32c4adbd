"""Rechenberg's control of one step size by the rate of success (Teufl 2014, section 2.2.1)."""

import math
from typing import Any

import attrs

from opgraph import Operator, Population, Real
from opgraph.operators._shared import FEASIBLE
from opgraph.operators.variation.real import _kernels as kernels
from opgraph.toolkit import Array, Coordinates, flag, number


@attrs.frozen(kw_only=True)
class OneFifthRule(Operator):
    """Raises `sigma` if more than the share `target` of the children succeed, else lowers it.

    Row i of `parents` is the parent of child i. A child succeeds if it has moved and is no worse,
    so the steps grow on a plateau. `sigma` stays below the largest range, which is 1 if it is
    `relative` to the ranges.
    """

    spaces = (Real,)
    needs_objectives = "one"
    writes = ("../sigma",)

    target: float = number(0.2, 0.0, 0.99, above=True)
    relative: bool = flag(True)

    def apply(
        self,
        solution: Array,
        quality: Array,
        parents: Population,
        sigma: float,
        problem: Any,
        violation: Any = None,
    ) -> float:
        """Return the new step size."""
        old, space = parents.vars, problem.space
        if len(parents) != len(quality):
            raise ValueError(
                f"It needs one parent per child, not {len(parents)} for {len(quality)}."
            )
        new = solution, problem.costs(quality), FEASIBLE if violation is None else violation
        rivals = old["solution"], problem.costs(old["quality"]), old.get("violation", FEASIBLE)
        rate = kernels.count_successes(*new, *rivals) / len(quality)
        change = (rate - self.target) / (1 - self.target) / math.sqrt(space.n + 1)
        if self.relative:
            return min(sigma * math.exp(change), 1.0)
        axes = Coordinates.of(space)
        return min(sigma * math.exp(change), float((axes.upper - axes.lower).max()))
