"""What plots show of a run's course: feasible values only, up to its result."""

from collections.abc import Mapping

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.history import History, columns_of
from opgraph.model.problem import Problem


def feasible_columns(history: History, problem: Problem, final: float) -> dict[str, Array]:
    """Return the columns of the feasible solutions. `final` is the best such quality, or NaN."""
    columns = columns_of(history.feasible())
    if "best_so_far" in columns and (problem.constraints or problem.equalities):
        columns["best_so_far"] = so_far = best_so_far(columns, final, problem.maximize is True)
        for name in columns.keys() & {"best", "average", "worst"}:
            columns[name] = np.where(np.isnan(so_far), np.nan, columns[name])
    return columns


def best_so_far(columns: Mapping[str, Array], final: float, maximize: bool) -> Array:
    """Return that column with NaN where it must be infeasible, given the `final` feasible quality.

    Release 1.1 kept no record of that. But once the best is feasible, it never gets worse.
    """
    values = np.array(columns.get("best_so_far", columns["evaluations"] * np.nan), dtype=float)
    costs = np.append(values, final) * (-1 if maximize else 1)
    known = np.flatnonzero(~np.isnan(costs))
    rises = known[:-1][costs[known[1:]] > costs[known[:-1]]]
    values[: len(values) if np.isnan(final) else rises.max(initial=-1) + 1] = np.nan
    return values
