"""Offspring selection against one bar for all children, for algorithms without families."""

from typing import Any

import attrs
import numpy as np

from opgraph import Operator, Population, Problem
from opgraph.operators.selection.offspring import beat_rivals
from opgraph.toolkit import Array, order, variable


@attrs.frozen(kw_only=True)
class MedianComparator(Operator):
    """A child has `success` if it is strictly better than the median of the population `rivals`."""

    writes = ("success",)
    needs_objectives = "one"

    rivals: str = variable("population")

    def apply(
        self, quality: Array, rivals: Population, problem: Problem, violation: Any = None
    ) -> Array:
        """Return which children are successful."""
        costs, violations = problem.costs(rivals.vars["quality"]), rivals.vars.get("violation")
        middle = rivals.take(order(costs, violations)[(len(costs) - 1) // 2 : len(costs) // 2 + 1])
        family = np.zeros(len(quality), np.int64)
        return beat_rivals(quality, violation, family, middle, len(middle), 0.5, problem)
