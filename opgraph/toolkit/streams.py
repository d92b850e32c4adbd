"""Random numbers inside compiled kernels.

Handing a NumPy generator to numba costs more than a small kernel takes. So an operator draws one
seed from the run's generator (`draw_seed`), and its kernel expands that with SplitMix64. Every
function here takes the stream's state, and returns the next state with its value.
"""

import math
from typing import Any

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.compilation import inline, kernel

__all__ = ["below", "normal", "start", "uniform"]

#: Uncompiled, a state is Python's integer, which is far quicker than NumPy's but needs this mask.
_MASK = 2**64 - 1


@inline
def start(seed: int) -> Any:
    """Return the first state of a stream."""
    return int(np.uint64(seed))


@inline
def _bits(state: Any) -> tuple[Any, Any]:
    """Draw 64 bits (Steele, Lea and Flood 2014)."""
    state = (int(state) + 0x9E3779B97F4A7C15) & _MASK
    z = ((state ^ (state >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    z = ((z ^ (z >> 27)) * 0x94D049BB133111EB) & _MASK
    return state, z ^ (z >> 31)


@inline
def uniform(state: Any) -> tuple[Any, float]:
    """Draw from [0, 1)."""
    state, z = _bits(state)
    return state, float((z >> 11) * 2.0**-53)


@inline
def below(state: Any, count: int) -> tuple[Any, int]:
    """Draw from 0 to count - 1."""
    state, u = uniform(state)
    return state, int(u * count)


def _ziggurat() -> tuple[Array, Array]:
    """Return the right edges of 256 layers of equal area under exp(-x**2 / 2), and its heights."""
    tail = 3.6541528853610088
    height = math.exp(-(tail**2) / 2)
    area = tail * height + math.sqrt(math.pi / 2) * math.erfc(tail / math.sqrt(2))
    edges = [area / height, tail]
    for _ in range(254):
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0]), np.array([math.exp(-(x**2) / 2) for x in (*edges, 0.0)])


_EDGES, _HEIGHTS = _ziggurat()


@inline
def _candidate(state: Any) -> tuple[Any, Any, Any]:
    state, z = _bits(state)
    layer, signed = z & 255, ((z >> 11) ^ 2**52) - 2**52
    return state, layer, signed * 2.0**-52 * _EDGES[layer]


@kernel
def _normal_at_edge(state: Any, layer: Any, x: float) -> tuple[Any, float]:
    while abs(x) >= _EDGES[layer + 1]:
        state, u = uniform(state)
        if layer == 0:
            while True:
                state, v = uniform(state)
                beyond = -math.log(1.0 - u) / _EDGES[1]
                if -2.0 * math.log(1.0 - v) > beyond * beyond:
                    return state, math.copysign(_EDGES[1] + beyond, x)
                state, u = uniform(state)
        low, high = _HEIGHTS[layer], _HEIGHTS[layer + 1]
        if low + u * (high - low) < math.exp(-0.5 * x * x):
            break
        state, layer, x = _candidate(state)
    return state, x


@inline
def normal(state: Any) -> tuple[Any, float]:
    """Draw from the standard normal distribution (Marsaglia and Tsang 2000)."""
    state, layer, x = _candidate(state)
    if abs(x) >= _EDGES[layer + 1]:
        state, x = _normal_at_edge(state, layer, x)
    return state, x
