"""The values of a space's variables: which have an order, and how many solutions they make."""

import functools
import itertools
import math
import numbers

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.spaces import Choice, Coordinates, Space

#: Up to so many options that count up from 0 or 1 are taken for labels.
_LABELS = 20


def is_ladder(part: Space) -> bool:
    """Tell whether a part chooses among rising or falling numbers, such as a catalogue's sizes."""
    if not isinstance(part, Choice) or len(options := part.options) < 3:
        return False
    if not all(isinstance(option, numbers.Real) for option in options):
        return False
    counting = (tuple(range(first, first + min(len(options), _LABELS))) for first in (0, 1))
    if options in counting:
        return False
    steps = list(itertools.pairwise(options))
    return all(a < b for a, b in steps) or all(a > b for a, b in steps)


@functools.lru_cache(maxsize=16)
def ordered_columns(axes: Coordinates) -> Array:
    """Tell for each column whether it is a real, an integer, or a choice among numbers in order."""
    ordered = np.isin(axes.kinds, ("real", "integer"))
    for part, at in axes.parts.values():
        ordered[at] |= is_ladder(part)
    return ordered


@functools.lru_cache(maxsize=16)
def _count(axes: Coordinates) -> float:
    count = 1.0
    for part, at in axes.parts.values():
        kind, widths = axes.kinds[at.start], axes.upper[at] - axes.lower[at]
        if kind == "own" or (kind == "real" and widths.any()):
            return math.inf
        factors = range(1, part.n + 1) if kind == "permutation" else widths.clip(1).tolist()
        count = math.prod(factors, start=count)
    return count


def count_solutions(space: Space) -> float:
    """Return how many solutions a space has: infinity for reals and for a space of one's own."""
    return _count(Coordinates.of(space))
