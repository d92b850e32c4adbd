"""The solutions that a user gives a search to start from."""

import os
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import BadReturn
from opgraph.base.names import is_builtin
from opgraph.model.outcome import Shape, Values, parse_rows, part_of
from opgraph.model.ranking import failed, order, total_violation
from opgraph.model.solution_tables import starts_in
from opgraph.model.spaces import Space
from opgraph.model.spaces.mixed import leaves

#: Of an earlier run, only so many solutions start a new one: the best, or the latest of a front.
_MOST_EARLIER = 10_000


class Earlier(NamedTuple):
    """Evaluated solutions, as the objective sees them and as rows, with their results."""

    solutions: object
    rows: Array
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
    if isinstance(initial, os.PathLike) or (
        isinstance(initial, str) and space._option_labels() is None
    ):
        initial = _from_table(initial, space, warn=quality is None)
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


def _from_table(path: str | os.PathLike[str], space: Space, *, warn: bool) -> object:
    try:
        return starts_in(path, space, warn=warn)
    except ValueError as error:  # A problem takes no decimal mark itself.
        reader = "as in initial=og.read_solutions(path, space, decimal=',')"
        error.args = (str(error).replace("with decimal='.' or decimal=','", reader),)
        raise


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
    # A space of one's own need not know the way back from its values.
    own = not is_builtin(type(space)) and earlier.rows.shape[1] == space.n
    try:
        rows = earlier.rows if own else np.zeros((0, space.n))
        rows = space.to_rows(earlier.solutions) if len(quality) and not own else rows
    except ValueError as error:
        raise ValueError(f"initial {error}") from None
    rows = _onto_bounds(rows, space)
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
    rows = _onto_bounds(rows, space)
    for i in np.flatnonzero(~space.contains(rows))[:1]:
        raise ValueError(f"Row {i} of initial lies outside {_miss(rows[i], space)}")
    return rows.astype(space.dtype)


def _miss(row: Array, space: Space) -> str:
    """Say which variable keeps a row out of the space."""
    for name, part, at in leaves(space):
        if not part.contains(row[None, at]).all():
            return part._why_outside(row[at], name)
    return f"{space!r}."


def _onto_bounds(rows: Array, space: Space) -> Array:
    """Clip the values that miss a bound by rounding."""
    rows = rows.copy()
    for _, part, at in leaves(space):
        rows[:, at] = part._without_rounding(rows[:, at])
    return rows


def require_start(space: Space) -> None:
    """Refuse open bounds if nothing tells where to begin."""
    for name, part, _ in leaves(space):
        part._check_start(name and repr(name))
