"""The history's row for generation 0, in which no analyser runs."""

import math

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.history import FEASIBLE, SETUP, add_row
from opgraph.model.problem import Problem
from opgraph.model.ranking import order
from opgraph.model.scope import Population
from opgraph.runtime.state import State


def record_setup(state: State, problem: Problem) -> None:
    """Record the first population's qualities for `History.with_setup`."""
    if (best := state.best) is None:
        return
    population = state.cursor.scope.vars.get("population")
    columns = population.vars if isinstance(population, Population) else {}
    quality, violation = columns.get("quality", np.zeros(0)), columns.get("violation")
    rows = {SETUP: (quality[order(problem.costs(quality), violation)], best.quality)}
    if best.g is not None:
        kept = quality[:0] if violation is None else quality[violation == 0]
        so_far = math.nan if best.violation else best.quality
        rows[SETUP + FEASIBLE] = kept[order(problem.costs(kept), None)], so_far
    for mark, (ranked, so_far) in rows.items():
        values = {**_summary(ranked[~np.isnan(ranked)]), "best_so_far": so_far}
        add_row(state.history, 0, state.evaluations, {mark + k: v for k, v in values.items()})


def _summary(ranked: Array) -> dict[str, float]:
    values = ranked.tolist() or [math.nan]
    return {"best": values[0], "average": sum(v / len(values) for v in values), "worst": values[-1]}
