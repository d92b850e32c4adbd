"""Which variables have an order, counting the choices that list numbers by size."""

import functools
import itertools
import numbers

import numpy as np

from opgraph import Choice, Space
from opgraph.toolkit import Array, Coordinates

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
    """Tell for each column whether it is a real, an integer or on a ladder."""
    ordered = np.isin(axes.kinds, ("real", "integer"))
    for part, at in axes.parts.values():
        ordered[at] |= is_ladder(part)
    return ordered
