"""Offspring selection against one bar for all children, for algorithms without families."""

from typing import Any

import attrs

from opgraph import Operator, Population, Problem
from opgraph.operators.offspring import ParentComparator
from opgraph.ranking import better, order
from opgraph.scope import Array
from opgraph.validation import variable

_HALFWAY = ParentComparator(factor=0.5)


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
        middle = order(costs, violations)[None, (len(costs) - 1) // 2 : len(costs) // 2 + 1]
        bar, violation_bar = _HALFWAY.threshold(
            costs[middle], None if violations is None else violations[middle]
        )
        return better(problem.costs(quality), bar, violation, violation_bar)
