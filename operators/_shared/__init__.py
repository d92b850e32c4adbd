"""What operators of several roles share."""

import numpy as np

from opgraph.operators._shared import _dominance as dominance_kernels
from opgraph.operators._shared import _kernels as kernels
from opgraph.toolkit import Array, brief

__all__ = ["FEASIBLE", "as_table", "dominance_kernels", "kernels"]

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
