"""The variables of CMA-ES that travel together."""

from typing import NamedTuple

from opgraph.toolkit import Array

#: mean, sigma, scales, free, margins, lower and upper: a step y leads to `mean + sigma * scales * y`
#: in the `free` variables, within a box. It has no field names, because numba takes a microsecond
#: longer over each call with a named tuple, and a generation makes five.
Distribution = tuple[Array, float, Array, Array, Array, Array, Array]


class Confined(NamedTuple):
    """The further columns of samples that have met a bound."""

    held_step: Array
    held_noise: Array
    placed_step: Array
    overshoot: Array
