"""The types of a call's arguments, told apart as numba does, but without importing it."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.kernels.arithmetic import DTYPES, MustCompile

_SCALARS = {bool, float, str, type(None), np.bool_, np.int64, np.uint64, np.float64}


class ArrayKind(NamedTuple):
    """The type of an array."""

    dtype: np.dtype[Any]
    ndim: int
    layout: str
    readonly: bool


class TupleKind(NamedTuple):
    """The type of a tuple, which may be a named one."""

    maker: type
    items: tuple[object, ...]


def kind_of(value: object) -> object:
    """Return a class or one of the kinds. Raise `MustCompile` if Python would treat it otherwise."""
    kind = type(value)
    if kind in _SCALARS:
        return kind
    if isinstance(value, np.ndarray):
        flags = value.flags
        if kind is np.ndarray and value.dtype in DTYPES and flags.aligned:
            layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
            return ArrayKind(value.dtype, value.ndim, layout, not flags.writeable)
    elif isinstance(value, tuple):
        return TupleKind(kind, tuple(map(kind_of, value)))
    elif isinstance(value, int) and kind is int and abs(value) < 2**63:
        return int
    raise MustCompile(f"an argument of type {getattr(value, 'dtype', kind.__name__)}")


def writable_arrays(values: Iterable[object]) -> Iterator[Array]:
    """Yield the arrays that a call could change."""
    for value in values:
        if isinstance(value, tuple):
            yield from writable_arrays(value)
        elif isinstance(value, np.ndarray) and value.flags.writeable:
            yield value


def as_returned(value: object) -> object:
    """Return a result as numba would, with Python's scalars for NumPy's."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(as_returned, value))
    return value.item() if isinstance(value, np.generic) else value
