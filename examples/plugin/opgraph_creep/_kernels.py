"""The compiled loop. This module imports numba, so it is loaded on first use."""

from opgraph.toolkit import Array, kernel
from opgraph.toolkit.streams import below, normal, start


@kernel
def creep(solutions: Array, deviations: Array, seed: int) -> Array:
    """Return a copy in which one variable of each row has moved."""
    state, moved = start(seed), solutions.copy()
    for row in moved:
        state, i = below(state, len(row))
        state, z = normal(state)
        row[i] += deviations[i] * z
    return moved
