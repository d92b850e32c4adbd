"""The solutions that a user gives a search to start from."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import BadReturn
from opgraph.model.outcome import Shape, Values, parse_rows, part_of
from opgraph.model.ranking import failed, order, total_violation
from opgraph.model.spaces import Integer, Real, Space

#: Of an earlier run, only so many solutions start a new one: the best, or the latest of a front.
_MOST_EARLIER = 10_000


class Earlier(NamedTuple):
    """Evaluated solutions, as the objective sees them, with their results."""

    solutions: object
    shape: Shape
    values: Values


@runtime_checkable
class Findings(Protocol):
    """A result or a journal."""

    def __opgraph_earlier__(self) -> Earlier:
        """Return what a new run can start from."""


def start_of(
    space: Space, shape: Shape, signs: Array, initial: object, quality: object
) -> tuple[Array | None, Values | None]:
    """Return a problem's starting rows, and their results if those are known."""
    if quality is not None and (initial is None or isinstance(initial, Findings)):
        raise ValueError("initial_quality needs the solutions that it belongs to, as initial=rows.")
    if isinstance(initial, Findings):
        return _from_earlier(space, shape, signs, initial.__opgraph_earlier__())
    if initial is None:
        return None, None
    rows = _starting_rows(space, initial)
    try:
        return rows, None if quality is None else parse_rows(shape, quality, len(rows))
    except BadReturn as error:
        raise ValueError(
            f"initial_quality must hold what a vectorised objective would return for the "
            f"{len(rows)} rows of initial, or an og.Outcome for each. {error}"
        ) from None


def _from_earlier(
    space: Space, shape: Shape, signs: Array, earlier: Earlier
) -> tuple[Array, Values]:
    """Return the solutions that succeeded and lie in the space, the best first."""
    if earlier.shape[:3] != shape[:3]:
        raise ValueError(
            f"initial comes from a problem with {earlier.shape[:3]} objectives, constraints and "
            f"equalities, but this one has {shape[:3]}. Pass only the solutions."
        )
    quality, g, _ = earlier.values
    try:
        rows = space.to_rows(earlier.solutions) if len(quality) else np.zeros((0, space.n))
    except ValueError as error:
        raise ValueError(f"initial {error}") from None
    if isinstance(space, Real | Integer):
        rows = np.where(_nearly_inside(rows, space), space.clip(rows), rows)
    usable = np.flatnonzero(~failed(quality, g) & space.contains(rows))
    if not len(usable):
        raise ValueError(f"initial holds no evaluated solution within {space!r}. Leave it out.")
    violation = None if g is None else total_violation(quality, shape.excess(g))[usable]
    if shape.objectives == 1:
        usable = usable[order(quality[usable] * signs, violation)][:_MOST_EARLIER]
    usable = usable[-_MOST_EARLIER:]
    return rows[usable].astype(space.dtype), part_of(earlier.values, usable)


def _starting_rows(space: Space, initial: object) -> Array:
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
    for i, j in np.argwhere(~_nearly_inside(rows, space))[:1]:
        raise ValueError(
            f"Row {i} of initial lies outside the bounds: variable {j} is {rows[i, j].item()!r}, not "
            f"within {space.lower[j]:.15g} to {space.upper[j]:.15g}. Move it, or widen them."
        )
    return space.clip(rows)


def _nearly_inside(rows: Array, space: Real | Integer) -> Array:
    clipped = space.clip(rows)
    size = np.abs(clipped)
    slack = np.minimum(2e-7 * size + 1e-12, 1e-6 * space.range) + 1e-15 * size
    return np.asarray(np.abs(rows - clipped) <= slack)
