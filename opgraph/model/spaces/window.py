"""Where a search begins if the bounds say little: around a guess, on the scale of its values.

The search begins within the start plus or minus its size, which is 0 to 1,000 for a start of 500.
That width stands in for the range wherever a step is a share of it, and it grows with the variable,
so that a search can travel far. A start of 0 has the size 1. With several starting solutions, each
variable's largest counts. This holds for a variable that has:

- an open or vast bound, over 10,000 times the start's size away. Between bounds of both signs, a
  size below 1 counts as 1;
- a loose bound, over 200 times the size away and over 200. That counts only for reals, and only if
  most of the vector's bounds are loose around a start other than 0, or one is vast;
- on a log scale, bounds that are open or over 30 decades apart. The search then begins within a
  factor of 10 of the start.

`Real(around=guess)` has the same effect without a starting solution. To search wide bounds as a
whole, give no start.
"""

from typing import TypeAlias

import numpy as np

from opgraph.base.arrays import Array

#: What stands in for an open bound, so that solutions stay finite.
HUGE = 1e300
#: A bound that is so many times the guess away is vast, or loose.
_VAST, _LOOSE = 1e4, 200.0
#: On a log scale, the ratio of vast bounds, and the factor around the guess.
_VAST_RATIO, _FACTOR = 1e30, 10.0

Window: TypeAlias = tuple[Array, Array]


def window(guess: Array, lower: Array, upper: Array, log: bool, whole: bool) -> Window | None:
    """Return the bounds narrowed to the guess plus or minus its size, or None if none is too wide."""
    size = np.abs(guess)
    if log:
        wide, low, high = upper / _VAST_RATIO > lower, guess / _FACTOR, guess * _FACTOR
    else:
        wide = _too_wide(guess, lower, upper, whole)
        size = np.maximum(size, 2.0) if whole else np.where(size > 1 / HUGE, size, 1.0)
        low, high = guess - size, guess + size
    if not wide.any():
        return None
    return (
        np.where(wide, np.maximum(np.maximum(low, -HUGE), lower), lower),
        np.where(wide, np.minimum(np.minimum(high, HUGE), upper), upper),
    )


def _too_wide(guess: Array, lower: Array, upper: Array, whole: bool) -> Array:
    """One value may be small by chance, so loose bounds count only beside others, or vast ones."""
    size, reach = np.abs(guess), np.maximum(upper - guess, guess - lower)
    unit = np.maximum(size, 1.0)
    # Between bounds of both signs, a value near 0 is just the middle.
    tells = (size > 1 / HUGE) & ((lower >= 0) | (upper <= 0))
    vast = reach / _VAST > np.where(tells, size, unit)
    loose = (reach / _LOOSE > unit) & (not whole)
    return np.asarray(vast | (loose & (vast.any() or np.mean(loose & (size > 0)) > 0.5)))
