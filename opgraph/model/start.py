"""The solutions that a user gives a search to start from."""

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.spaces import Integer, Real, Space


def starting_rows(space: Space, initial: object) -> Array:
    """Return them as rows of the space."""
    try:
        rows = space.to_rows(initial)
    except ValueError as error:
        raise ValueError(f"initial {error}") from None
    if not len(rows):
        raise ValueError("initial holds no solution. Give at least one, or None.")
    if isinstance(space, Real | Integer):
        rows = _onto_bounds(rows, space)
    for i in np.flatnonzero(~space.contains(rows))[:1]:
        raise ValueError(f"Row {i} of initial lies outside {space!r}.")
    return rows.astype(space.dtype)


def _onto_bounds(rows: Array, space: Real | Integer) -> Array:
    """Clip a start that misses a bound by rounding, and name the variable of a real miss."""
    clipped = space.clip(rows)
    size, extent = np.abs(clipped), space.range
    slack = np.minimum(2e-7 * size + 1e-12, 1e-6 * extent) + 1e-15 * size
    for i, j in np.argwhere(~(np.abs(rows - clipped) <= slack))[:1]:
        raise ValueError(
            f"Row {i} of initial lies outside the bounds: variable {j} is {rows[i, j].item()!r}, not "
            f"within {space.lower[j]:.15g} to {space.upper[j]:.15g}. Move it, or widen them."
        )
    return clipped
