"""Extra outputs: numbers, arrays and text that an objective gives beside its quality.

A population keeps them in the column `extras`, with one dict per individual.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, overload

import numpy as np

from opgraph.base.arrays import Array, as_array, protected
from opgraph.base.errors import BadReturn
from opgraph.base.names import brief

Extras = dict[str, Any]


class ExtrasTable(Sequence[Extras]):
    """The extras of several solutions. An index gives one solution's dict, and a name a column."""

    def __init__(self, rows: Iterable[Extras | None] = ()) -> None:
        self._rows = [dict(row or {}) for row in rows]

    def keys(self) -> list[str]:
        """The names, so that `dict(table)` gives all columns."""
        return list(dict.fromkeys(name for row in self._rows for name in row))

    @overload
    def __getitem__(self, key: int) -> Extras: ...
    @overload
    def __getitem__(self, key: slice) -> list[Extras]: ...
    @overload
    def __getitem__(self, key: str) -> Array: ...
    def __getitem__(self, key: int | slice | str) -> Extras | list[Extras] | Array:
        if not isinstance(key, str):
            return self._rows[key]
        values = [row.get(key) for row in self._rows]
        known = [value for value in values if value is not None]
        if values and not any(key in row for row in self._rows):
            raise KeyError(f"There is no extra {key!r}. There are: {', '.join(self.keys())}.")
        is_number = all(np.asarray(value).dtype.kind in "biuf" for value in known)
        if is_number and len(shapes := set(map(np.shape, known))) == 1:
            gap = np.full(shapes.pop(), np.nan)
            return np.array([gap if value is None else value for value in values])
        return np.fromiter(values, dtype=object, count=len(values))

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"ExtrasTable({len(self):,} rows of {', '.join(self.keys()) or 'nothing'})"


def checked_extras(extras: object) -> Extras:
    """Return one solution's extras as a copy of plain values."""
    return {name: _plain(name, value) for name, value in _named(extras).items()}


def extras_by_row(extras: object, count: int) -> Array | None:
    """Return the column for a vectorised objective's extras, which have one entry per row."""
    columns = _named(extras)
    for name, column in columns.items():
        if isinstance(column, str) or not hasattr(column, "__len__") or len(column) != count:
            raise BadReturn(
                f"A vectorised objective gives one entry per row, but the extra {name!r} is "
                f"{brief(column)} for {count} rows."
            )
    rows = zip(*columns.values(), strict=True)
    return extras_column([checked_extras(dict(zip(columns, row, strict=True))) for row in rows])


def extras_column(rows: Sequence[Extras | None]) -> Array | None:
    """Return a population's column, or None if no row has extras."""
    return np.fromiter((row or {} for row in rows), object, len(rows)) if any(rows) else None


def _named(extras: object) -> Mapping[str, Any]:
    if not isinstance(extras, Mapping) or not all(isinstance(name, str) for name in extras):
        raise BadReturn(
            f"extras must map names to values, as in {{'mass': 2.5}}, not {brief(extras)}."
        )
    return extras


def _plain(name: str, value: Any) -> Any:
    if value is None or type(value) in (float, int, str, bool):
        return value
    try:
        array = as_array(os.fspath(value) if isinstance(value, os.PathLike) else value).copy()
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "biufU":
        raise BadReturn(
            f"The extra {name!r} must be a number, an array or text, not {brief(value)}. Convert "
            "it, or write it to a file and give the path."
        )
    return protected(array) if array.ndim else array.item()
