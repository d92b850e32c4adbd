"""What every space offers."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.names import arguments, call_text, is_builtin
from opgraph.base.validation import Checked


class Space(Checked, ABC):
    """Solutions that are rows of `n` values of one `dtype`. Subclass it for a space of your own.

    A subclass sets `n` and `dtype`, which may be `object`, and defines `sample` and `contains`. The
    objective sees no row that the space does not contain: such a row is an error, unless `admit`
    mends it. To give the objective something other than a row, define `to_value` and `to_rows`. The
    latter takes one such value or a list of them, and must pass rows through. `to_columns` names
    the columns of tables.

    Selection, offspring selection, islands and checkpoints work on any space. So do the operators
    that only copy entries: `Clone`, `DiscreteCrossover`, `SinglePointCrossover`, `SwapMutation`,
    `InversionMutation`, `InsertionMutation`, `RearrangeMutation` and `RandomResetMutation`. Never
    change an entry in place, since rows share them. A space of numbers can be a part of a mixed
    one.
    """

    n: int
    dtype: Any

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` solutions uniformly."""

    @abstractmethod
    def contains(self, rows: Array) -> Array:
        """Tell for each row whether it lies in the space."""

    def admit(self, rows: Array) -> Array:
        """Return a user's rows as solutions: clipped where there are bounds, else checked."""
        if not self.contains(rows).all():
            raise ValueError(f"Not every solution belongs to {self!r}.")
        return rows.astype(self.dtype)

    def to_value(self, row: Array) -> Any:
        """Return a solution as the objective and results show it: by default a copy of its row."""
        return row.copy()

    def to_values(self, rows: Array) -> Any:
        """Return a sequence of such values."""
        if type(self).to_value is Space.to_value:
            return rows.copy()
        return [self.to_value(row) for row in rows]

    def to_batch(self, rows: Array) -> Any:
        """Return what a vectorised objective gets."""
        return self.to_values(rows)

    def to_rows(self, values: Any) -> Array:
        """Undo `to_value` or `to_values`, with one row per solution. Bounds are not checked."""
        if np.dtype(self.dtype).hasobject:
            return _object_rows(values, self.n)
        try:
            rows = np.atleast_2d(np.array(values, dtype=float))
        except (TypeError, ValueError):
            raise ValueError("must hold numbers, one solution per row.") from None
        if rows.ndim != 2 or rows.shape[1] != self.n:
            raise ValueError(f"needs rows of {self.n} values, not {rows.shape}.")
        return rows

    def to_columns(self, rows: Array) -> dict[str, Array]:
        """Return the solutions as a table, with a column of plain values per variable's name."""
        if type(self).to_value is not Space.to_value and not is_builtin(type(self)):
            return {"solution": objects([str(value) for value in self.to_values(rows)])}
        return {f"x{j}": rows[:, j] for j in range(self.n)}

    def __repr__(self) -> str:
        return call_text(type(self).__name__, arguments(self))


class Plain(Space):
    """A space that, made without a length, gives a mixed solution one plain value and no array."""

    #: Whether it was made without a length, and whether it is such a part of a mixed space.
    _bare = _scalar = False


def as_part(space: Space) -> Space:
    """Return the space as a mixed one holds it."""
    if isinstance(space, Plain) and space._bare:
        space = copy.copy(space)
        space._scalar = True
    return space


def is_scalar(part: Space) -> bool:
    """Tell whether a part's value is a plain number."""
    return isinstance(part, Plain) and part._scalar


def objects(items: Sequence[object]) -> Array:
    """Return a vector of these very objects, which NumPy would unpack if they are sequences."""
    return np.fromiter(items, object, len(items))


def _object_rows(values: Any, n: int) -> Array:
    def is_row(value: Any) -> bool:
        return isinstance(value, list | np.ndarray) and len(value) == n

    if isinstance(values, list | tuple | np.ndarray):
        is_vector = isinstance(values, np.ndarray) and values.ndim == 1
        if not is_vector and all(map(is_row, values)):
            return objects([entry for row in values for entry in row]).reshape(-1, n)
        if len(values) == n:
            return objects(list(values))[None]
    raise ValueError(f"needs rows of {n} values, each row a list.")
