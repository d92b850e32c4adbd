"""What every space offers."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from opgraph.base.arrays import Array, as_array
from opgraph.base.names import arguments, brief, call_text, is_builtin, lookup
from opgraph.base.validation import Checked


class Space(Checked, ABC):
    """Solutions that are rows of `n` values of one `dtype`. Subclass it for a space of your own.

    | Part | Define | Without it |
    |---|---|---|
    | Shape | `n`, and `dtype`, which may be `object` | (required) |
    | Sampling | `sample` | (required) |
    | Checking | `contains`, and `admit` to mend rows | `contains` is required; a stray row is an error |
    | Display | `to_value`, `to_rows`, `to_columns` | The objective, results and tables get the row |
    | Operators | `default_mutation`, `default_crossover` | Pass operators; `auto()` guesses and warns |
    | Distance | `distance` | The share of entries that differ |

    `opgraph.testing.check_space` tests these against each other. The objective sees no row that the
    space does not contain. `to_rows` takes one value or a list of them, and must pass rows through.

    Selection, offspring selection, islands and checkpoints work on any space. So do the operators
    that only copy entries: `Clone`, `DiscreteCrossover`, `SinglePointCrossover`, `SwapMutation`,
    `InversionMutation`, `InsertionMutation`, `RearrangeMutation` and `RandomResetMutation`. Never
    change an entry in place, since rows share them. A space of numbers can be a part of a mixed
    one. A subclass of a built-in space that defines `default_mutation` is a space of your own too,
    and so is not given to the methods for its base, such as CMA-ES.
    """

    n: int
    dtype: Any
    #: What `Coordinates` takes the columns for.
    _column_kind: ClassVar[str] = "own"
    #: The public names of a built-in space's mutation and crossover, which lie in a higher layer.
    _operator_names: ClassVar[tuple[str, str] | None] = None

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
            rows = np.atleast_2d(as_array(values).astype(float))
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

    def default_mutation(self) -> Any:
        """Return the `op.Mutation` for algorithms that are given none, or None."""
        return self._operator_names and lookup(f"opgraph.operators.{self._operator_names[0]}")()

    def default_crossover(self) -> Any:
        """Return the same for `op.Crossover`. `op.Clone()` says that no crossover makes sense."""
        return self._operator_names and lookup(f"opgraph.operators.{self._operator_names[1]}")()

    def distance(self, a: Array, b: Array) -> Array:
        """Return how far apart rows are: 0 if they mean the same, and about 1 at most.

        The last axis holds the entries, and the others broadcast, so that
        `distance(rows[:, None], rows[None])` is the matrix of all pairs.
        """
        return np.asarray(np.mean(a != b, axis=-1))

    # What follows lets a built-in space be quicker or more exact than the protocol above.

    def _column_bounds(self) -> Sequence[Any]:
        """Return the columns' least and greatest values, and then those at a search's start."""
        return (-1e300, 1e300) * 2

    def _is_ordinal(self) -> bool:
        """Tell whether the columns' values have an order."""
        return False

    def _option_labels(self) -> list[object] | None:
        """Return the options as tables hold them, if the rows hold positions in such a list."""
        return None

    def _quick_test(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        """Return a function that tells whether all rows fit, and its further arguments."""
        return lambda rows: self.contains(rows).all(), ()

    def _why_outside(self, row: Array, name: str) -> str:
        """Go on from "it lies outside", for a row of the part of that name."""
        if name:
            return f"the space: {name!r} is {brief(row)}, which does not belong to {self!r}."
        return f"{self!r}."

    def _without_rounding(self, rows: Array) -> Array:
        """Mend the values that miss the space only by rounding."""
        return rows

    def _starting_near(self, rows: Array) -> Self:
        """Return the space, or a copy whose searches begin around these rows if it is too wide."""
        return self

    def _check_start(self, name: str = "") -> None:
        """Refuse to begin a search if nothing tells where."""

    def __repr__(self) -> str:
        return call_text(type(self).__name__, arguments(self))


class Plain(Space):
    """A space that, made without a length, gives a mixed solution one plain value and no array."""

    #: Whether it was made without a length, and whether it is such a part of a mixed space.
    _bare = _scalar = False


def has_own_mutation(space: Space) -> bool:
    """Tell whether a user's class defines `default_mutation`."""
    return not is_builtin(type(space).default_mutation)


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
