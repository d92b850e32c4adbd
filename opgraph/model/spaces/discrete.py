"""Bits, orders and choices."""

import contextlib
import copy
import dataclasses
import itertools
import numbers
from collections.abc import Callable, Iterable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from opgraph.base.arrays import Array
from opgraph.base.errors import suggest
from opgraph.base.names import arguments, brief, call_text
from opgraph.base.validation import check_integer
from opgraph.model._lazy_kernels import kernels
from opgraph.model.spaces.base import Plain, Space, objects

#: Up to so many options that count up from 0 or 1 are taken for labels.
_LABELS = 20
#: An option of more entries is taken for a data set, and not copied.
_MOST_COPIED = 10_000


class Binary(Plain):
    """Vectors of `n` bits. They are booleans, so `x @ x` is at most 1, unless `dtype` is int."""

    dtype: Any = np.bool_
    _column_kind, _operator_names = "binary", ("BitFlipMutation", "DiscreteCrossover")

    def __init__(self, n: int | None = None, *, dtype: DTypeLike = bool) -> None:
        if n is None:
            self._bare = True
        self.n = 1 if n is None else check_integer("n", n)
        if np.dtype(dtype).kind not in "bi":
            raise ValueError(f"dtype must be bool or int, not {dtype!r}.")
        if np.dtype(dtype).kind == "i":
            self.dtype = np.int64

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` solutions uniformly."""
        bits = rng.random((count, self.n)) < 0.5
        return bits.astype(np.int64) if self.dtype is np.int64 else bits

    def contains(self, rows: Array) -> Array:
        """Tell for each row whether it lies in the space."""
        return np.asarray(((rows == 0) | (rows == 1)).all(axis=-1))

    def _column_bounds(self) -> Sequence[Any]:
        return (0, 1) * 2

    def __opgraph_arguments__(self) -> dict[str, Any]:
        dtype = int if self.dtype is np.int64 else bool
        return {"n": None if self._scalar else self.n, "dtype": dtype}

    def __repr__(self) -> str:
        shown = {k: v for k, v in arguments(self).items() if k != "dtype" and v is not None}
        text = call_text(type(self).__name__, shown)
        return f"{text[:-1]}{', ' * bool(shown)}dtype=int)" if self.dtype is np.int64 else text


class Permutation(Space):
    """Orders of the numbers 0 to n - 1."""

    dtype = np.int64
    _column_kind, _operator_names = "permutation", ("RearrangeMutation", "OrderCrossover")

    def __init__(self, n: int) -> None:
        self.n = check_integer("n", n)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` solutions uniformly."""
        return rng.permuted(np.tile(np.arange(self.n, dtype=np.int64), (count, 1)), axis=1)

    def contains(self, rows: Array) -> Array:
        """Tell for each row whether it lies in the space."""
        return np.asarray((np.sort(rows, axis=-1) == np.arange(self.n)).all(axis=-1))

    def _column_bounds(self) -> Sequence[Any]:
        return (0, self.n - 1) * 2

    def _quick_test(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return kernels.permutations, ()


class Choice(Space):
    """One of the `options`, or a list of `n` of them. They may be any objects, and have no order.

    A row holds their positions. Lists, dicts, sets, arrays and dataclasses of up to 10,000 entries
    are handed out as copies, which the objective may change. Any other option is shared.
    """

    _copies = False

    _column_kind, _operator_names = "choice", ("RandomResetMutation", "DiscreteCrossover")

    def __init__(self, options: Iterable[Any], n: int | None = None) -> None:
        if isinstance(options, str | bytes | set | frozenset) or not isinstance(options, Iterable):
            raise TypeError(f"options must be a list, such as ['a', 'b'], not {brief(options)}.")
        self.options = tuple(options.tolist() if isinstance(options, np.ndarray) else options)
        if not self.options:
            raise ValueError("options is empty. Give at least one.")
        self.n, self._single = 1 if n is None else check_integer("n", n), n is None
        # A type that no user's integers have, by which `to_rows` tells rows from values.
        self.dtype = np.int16 if len(self.options) < 2**15 else np.int32
        self._objects = objects(self.options)
        self._places: dict[tuple[type, object], int] = {}
        for i, option in enumerate(self.options):
            if _hashes(option) and self._places.setdefault((type(option), option), i) != i:
                raise ValueError(f"options holds {brief(option)} twice. Give each once.")
        kinds = {type(option) for option in self.options}
        is_plain = len(kinds) == 1 and kinds <= {bool, int, float, str}
        self._column = np.array(self.options) if is_plain else self._objects
        with contextlib.suppress(RecursionError, TypeError):  # It holds itself, or is read-only.
            if [option for option in self.options if _copy_of(option) is not option]:
                self._copies = True

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Draw `count` solutions uniformly."""
        return rng.integers(len(self.options), size=(count, self.n)).astype(self.dtype)

    def contains(self, rows: Array) -> Array:
        """Tell for each row whether it lies in the space."""
        inside = (rows >= 0) & (rows < len(self.options)) & (rows == np.rint(rows))
        return np.asarray(inside.all(axis=-1))

    def to_value(self, row: Array) -> Any:
        """Return the chosen option, or a list of them."""
        if self._single and not self._copies:
            return self.options[int(row[0])]
        return (
            Choice.to_values(self, row[None])[0] if self._single else self.to_values(row[None])[0]
        )

    def to_values(self, rows: Array) -> Any:
        """Return a list of such values."""
        return self._chosen(self._objects, rows).tolist()

    def to_batch(self, rows: Array) -> Any:
        """Return an array of the chosen options."""
        return self._chosen(self._column, rows)

    def _chosen(self, options: Array, rows: Array) -> Array:
        chosen: Array = options[(rows[:, 0] if self._single else rows).astype(np.intp)]
        if self._copies:
            return objects([_copy_of(option) for option in chosen.flat]).reshape(chosen.shape)
        return chosen

    def to_rows(self, values: Any) -> Array:
        """Return the positions of the options in one solution, or in each of several."""
        if isinstance(values, np.ndarray) and values.ndim == 2 and values.dtype == self.dtype:
            return super().to_rows(values)
        if self._single:
            is_one = self._find(values) is not None or not _is_list(values)
            rows = [[values]] if is_one else [[value] for value in values]
        else:
            is_one = not _is_list(values) or any(
                self._find(value) is not None or not _is_list(value) for value in values
            )
            rows = [values] if is_one else values
        for row in rows:
            if not _is_list(row) or len(row) != self.n:
                raise ValueError(f"needs lists of {self.n} options, not {brief(row)}.")
        return np.array([[self._place(v) for v in row] for row in rows], float).reshape(-1, self.n)

    def to_columns(self, rows: Array) -> dict[str, Array]:
        """Return the options by variable, as text unless they are numbers."""
        column = self._column
        if column.dtype.hasobject:
            column = objects([v if _is_plain(v) else _label(v) for v in self.options])
        return super().to_columns(column[rows.astype(np.intp)])

    def _column_bounds(self) -> Sequence[Any]:
        return (0, len(self.options) - 1) * 2

    def _is_ordinal(self) -> bool:
        """Rising or falling numbers are, such as a catalogue's sizes, unless they only count."""
        options = self.options
        if len(options) < 3 or not all(isinstance(option, numbers.Real) for option in options):
            return False
        if options in (tuple(range(first, first + min(len(options), _LABELS))) for first in (0, 1)):
            return False
        steps = list(itertools.pairwise(options))
        return all(a < b for a, b in steps) or all(a > b for a, b in steps)

    def _option_labels(self) -> list[object]:
        every = np.arange(len(self.options)).repeat(self.n).reshape(-1, self.n)
        return list(self.to_columns(every)["x0"].tolist())

    def _place(self, value: Any) -> int:
        if (place := self._find(value)) is None:
            hint = suggest(_label(value), [_label(option) for option in self.options])
            raise ValueError(f"holds {brief(value)}, which is not an option. {hint}")
        return place

    def _find(self, value: Any) -> int | None:
        """Find an option itself, one equal to it, or the only one that reads the same."""
        value = value.item() if isinstance(value, np.generic) else value
        if _hashes(value) and (type(value), value) in self._places:
            return self._places[type(value), value]
        for matches in (lambda a, b: a is b, _is_copy, _equal):
            for i, option in enumerate(self.options):
                if matches(option, value):
                    return i
        label = _label(value)
        alike = [i for i, option in enumerate(self.options) if _label(option) == label]
        return alike[0] if len(alike) == 1 else None

    def __opgraph_arguments__(self) -> dict[str, Any]:
        return {"n": None if self._single else self.n}

    def __repr__(self) -> str:
        return call_text(type(self).__name__, arguments(self, defaults=False))


def _hashes(value: object) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def _copy_of(value: Any) -> Any:
    """Copy what is changed in place and compared by value, but not the other objects within it."""
    if type(value) is np.ndarray:
        return value.copy() if value.size <= _MOST_COPIED else value
    if isinstance(value, list | dict | set | tuple) and len(value) > _MOST_COPIED:
        return value
    if isinstance(value, set | bytearray):
        return copy.copy(value)
    if (entries := _entries(value)) is None:
        return value
    if type(value) is tuple:
        return tuple(map(_copy_of, value))
    twin = copy.copy(value)
    for key, entry in entries.items():
        (twin if isinstance(twin, list | dict) else vars(twin))[key] = _copy_of(entry)
    return twin


def _entries(value: Any) -> dict[Any, Any] | None:
    """Return what a container that can be changed holds, by key or position."""
    if _hashes(value):
        return None
    if isinstance(value, list) or type(value) is tuple:
        return dict(enumerate(value))
    if isinstance(value, dict):
        return value
    is_record = dataclasses.is_dataclass(value) or isinstance(value, SimpleNamespace)
    return getattr(value, "__dict__", None) if is_record else None


def _is_copy(a: Any, b: Any) -> bool:
    if a is b or type(a) is not type(b):
        return a is b
    ours, theirs = _entries(a), _entries(b)
    if ours is None or theirs is None:
        return _equal(a, b)
    return ours.keys() == theirs.keys() and all(_is_copy(ours[key], theirs[key]) for key in ours)


def _equal(a: object, b: object) -> bool:
    if isinstance(a, np.ndarray) != isinstance(b, np.ndarray):
        return False
    try:
        return np.array_equal(a, np.asarray(b)) if isinstance(a, np.ndarray) else bool(a == b)
    except (TypeError, ValueError):
        return False


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_plain(value: object) -> bool:
    return isinstance(value, int | float | str)


def _label(value: Any) -> str:
    """Return the text that stands for an option in tables and journals."""
    if isinstance(value, list | tuple):
        return f"({', '.join(map(_label, value))})"
    if isinstance(value, str):
        return value
    return str(getattr(value, "__name__", None) or repr(value)).partition(" at 0x")[0]
