"""Results as rows of values, and keeping the estimated ones out of sight between generations."""

from typing import Any

import attrs
import numpy as np

from opgraph import UNCHANGED, Operator, Population, Problem
from opgraph.operators._shared.columns import keeps
from opgraph.operators.constraints.ranking import Columns, excess
from opgraph.toolkit import Array, Read, flag


def costs_and_violations(values: Array, problem: Problem) -> tuple[Array, Array | None]:
    """Return the costs and the violations, as `order` takes them."""
    if values.shape[1] == 1:
        return values[:, 0], None
    violation = excess(values[:, 1:], problem).sum(axis=1)
    return values[:, 0], np.where(np.isnan(values).any(axis=1), np.inf, violation)


def with_values(columns: Columns, rows: Array, values: Array, problem: Problem) -> dict[str, Array]:
    """Return the columns with these values as the results of the rows that the mask marks."""
    costs, violation = costs_and_violations(values, problem)
    g, h = np.hsplit(values[:, 1:], [problem.constraints])
    new = {
        "quality": problem.costs(costs),
        "violation": violation,
        "constraints": g,
        "equalities": h,
    }
    changed = dict(columns)
    for name, column in new.items():
        if column is not None and column.size:
            changed[name] = np.where(
                rows if column.ndim == 1 else rows[:, None], column, columns[name]
            )
    return changed


@attrs.frozen(kw_only=True)
class ShowEstimates(Operator):
    """Gives the members of the `population` that were never evaluated their `estimate` as results.

    With `show=False` their results become NaN again, so that no analyser, callback, migration or
    later stage takes a model's value for the objective's.
    """

    on_population = False
    writes = ("population",)
    columns = keeps("population")

    show: bool = flag(True)

    def inputs(self) -> tuple[Read, ...]:
        """The population of this very scope, once there is one."""
        return Read("problem"), Read("./population", None)

    def apply(self, problem: Problem, population: Population | None) -> Any:
        if population is None or "estimate" not in population.vars:
            return UNCHANGED
        columns, estimate = population.vars, population.vars["estimate"]
        costs = problem.costs(columns["quality"])
        # Being equal tells an estimate from an immigrant's result, whose other columns are lent.
        rows = np.isnan(costs) & ~np.isnan(estimate[:, 0]) if self.show else costs == estimate[:, 0]
        if not rows.any():
            return UNCHANGED
        values = estimate if self.show else np.full_like(estimate, np.nan)
        return Population.of(with_values(columns, rows, values, problem))
