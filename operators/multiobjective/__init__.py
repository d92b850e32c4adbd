"""Fitness, selection and archives for several objectives.

The plain functions take `costs`, one row per individual with lower better in every column, and
optionally each row's constraint `violation`. The smaller violation wins, and Pareto dominance
decides between equal violations. A row with a NaN ranks behind all others.
"""

from typing import TYPE_CHECKING

import numpy as np

from opgraph.toolkit import Array, LazyModule, brief

if TYPE_CHECKING:
    from opgraph.operators.multiobjective import _directions as direction_kernels
    from opgraph.operators.multiobjective import _dominance as dominance_kernels
    from opgraph.operators.multiobjective import _hype as hype_kernels
    from opgraph.operators.multiobjective import _pairwise as pairwise_kernels
    from opgraph.operators.multiobjective import _ranking as ranking_kernels
    from opgraph.operators.multiobjective import _sms as sms_kernels
else:
    direction_kernels = LazyModule("opgraph.operators.multiobjective._directions")
    dominance_kernels = LazyModule("opgraph.operators.multiobjective._dominance")
    hype_kernels = LazyModule("opgraph.operators.multiobjective._hype")
    pairwise_kernels = LazyModule("opgraph.operators.multiobjective._pairwise")
    ranking_kernels = LazyModule("opgraph.operators.multiobjective._ranking")
    sms_kernels = LazyModule("opgraph.operators.multiobjective._sms")

__all__ = [
    "FEASIBLE",
    "as_table",
    "direction_kernels",
    "dominance_kernels",
    "hype_kernels",
    "pairwise_kernels",
    "ranking_kernels",
    "sms_kernels",
]

#: Stands for the violations where there are no constraints.
FEASIBLE = np.zeros(0)


def as_table(costs: Array, violation: Array | None = None, *, selecting: bool = True) -> Array:
    """Return what the kernels work on: the violation in column 0, then the costs, without NaN.

    When `selecting`, rows with a huge penalty rank behind the other feasible ones.
    """
    if getattr(costs, "ndim", 0) != 2:
        raise ValueError(
            f"quality needs a row of objectives per individual, but is {brief(costs)}."
        )
    tabulate = dominance_kernels.tabulate_for_selection if selecting else dominance_kernels.tabulate
    return tabulate(costs, FEASIBLE if violation is None else violation)
