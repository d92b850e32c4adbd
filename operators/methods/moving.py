"""What differential evolution and swarms share: both move points by their differences."""

import functools
from typing import NamedTuple

import numpy as np

from opgraph import GraphError, Operator, Problem
from opgraph.toolkit import Array, Coordinates

MISFIT = "The columns do not fit the population or the space. Undo any edit to them."


class Region(NamedTuple):
    """Each coordinate's bounds, and whether it is real (0), whole (1) or without an order (2)."""

    lower: Array
    upper: Array
    kinds: Array


class Mover(Operator):
    """An operator for one objective, on reals, integers, bits, choices and mixtures of them."""

    __slots__ = ()
    needs_objectives = "one"

    def for_problem(self, problem: Problem) -> Operator:
        """Refuse spaces in which the difference of two solutions means nothing."""
        axes = Coordinates.of(problem.space)
        for part, at in axes.parts.values():
            if axes.kinds[at.start] in ("permutation", "own"):
                raise GraphError(
                    f"it moves points by their differences, which mean nothing in {part!r}. "
                    "Use ga() or es() there."
                )
        return super().for_problem(problem)


@functools.lru_cache(maxsize=16)
def region_of(coordinates: Coordinates) -> Region:
    """Return what the kernels need to know of a space."""
    kinds = (coordinates.kinds != "real") + 1 * np.isin(coordinates.kinds, ("binary", "choice"))
    return Region(coordinates.lower, coordinates.upper, kinds.astype(np.int64))
