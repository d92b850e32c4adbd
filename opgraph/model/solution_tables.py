"""Solutions from a table."""

import os
import warnings
from collections.abc import Callable
from typing import Any
from unicodedata import normalize

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import suggest
from opgraph.base.tables.numerals import flag_in, readings
from opgraph.base.tables.reading import SUFFIXES, check_kind, read_table
from opgraph.base.tables.table import CsvTable, key_of, spellings
from opgraph.model.spaces import Mixed, Space, SpaceLike, as_space
from opgraph.model.spaces.mixed import leaves

#: The headings of a table that has a row per variable.
NAME = ("name", "variable", "parameter", "var", "param")
START = ("start", "initial", "x0", "guess", "start value", "initial value", "value")


def read_solutions(
    path: str | os.PathLike[str], space: SpaceLike, *, decimal: str | None = None
) -> Any:
    """Return the solutions in a CSV file, as `initial` takes them.

    The table has a column per variable, named as by `result.to_csv`, and others are ignored. Or it
    has a row per variable, under `name` and `start`. `decimal` is "." or ",", if the numbers do
    not tell.

    So what `--csv`, `result.to_csv` and `journal.to_csv` write reads back as starting points, which
    are evaluated again. A plain vector's columns are `x0`, `x1` and so on, and plain numbers need
    no header.
    """
    return starts_in(path, as_space(space), decimal, warn=False)


def starts_in(
    path: str | os.PathLike[str], space: Space, decimal: str | None = None, *, warn: bool = True
) -> Any:
    """Return the same, and `warn` if the table holds results, which are going to be paid for again."""
    check_kind(path, SUFFIXES, "starting points", " A journal is read by og.read_journal(path).")
    names = list(space.to_columns(np.zeros((0, space.n), space.dtype)))
    if len(names) != space.n or np.dtype(space.dtype).hasobject:
        raise ValueError(f"A table cannot hold solutions of {space!r}. Pass them as values.")
    table = read_table(path, [*names, *NAME, *START], decimal=decimal)
    if warn and {"quality", "f1"} & (set(table.header) - set(names)):
        warnings.warn(
            f"The qualities in {table.name} are not used, so its solutions are "
            "evaluated again. To spare that, start from the run's journal in place of a CSV file. "
            "Or else delete those columns.",
            stacklevel=1,
        )
    rows = _rows_in(table, names, space)
    return space.to_values(rows if isinstance(space, Mixed) else rows.astype(space.dtype))


def _rows_in(table: CsvTable, names: list[str], space: Space) -> Array:
    """Whether they lie within the bounds is not checked."""
    parts = [part for _, part, _ in leaves(space) for _ in range(part.n)]
    name, start = table.column(*NAME), table.column(*START)
    may_stand = isinstance(space, Mixed) or (
        len(table.rows) == space.n and table.column("x1") is None
    )
    if may_stand and name is not None and start is not None and not set(names) <= set(table.header):
        return _upright(table, _rows_named(table, name, names, space), start, parts)[None]
    columns = _columns(table, names, space)
    rows = np.empty((len(table.rows), space.n))
    numeric = [k for k, part in enumerate(parts) if _holds_numbers(part)]
    rows[:, numeric] = table.numbers([columns[k] for k in numeric])
    for k in sorted(set(range(space.n)) - set(numeric)):
        rows[:, k] = [_word(table, i, columns[k], parts[k]) for i in range(len(rows))]
    for k in (k for k in numeric if np.dtype(parts[k].dtype).kind == "i"):
        for i in np.flatnonzero(rows[:, k] != np.rint(rows[:, k]))[:1]:
            raise table.error(i, columns[k], "is not a whole number. Round it.")
    return rows


def _columns(table: CsvTable, names: list[str], space: Space) -> list[int]:
    """Find the variables by name. Those of a plain vector have none, so their order will do."""
    found = [table.column(name) for name in names]
    width, is_vector = len(table.rows[0]), not isinstance(space, Mixed)
    if is_vector and table.column(f"x{space.n}") is not None:
        if found[0] is not None:
            raise ValueError(f"{table.name} has more than the {space.n} variables of this problem.")
        found = [table.column(f"x{j + 1}") for j in range(space.n)]
    known = [j for j in found if j is not None]
    if len(set(known)) == space.n:
        return known
    if not table.header and width == space.n:
        return list(range(width))
    numeric = [j for j in table.numeric_columns() if not table.header or table.header[j]]
    if is_vector and not known and len(numeric) == space.n and table.column("quality") is None:
        return numeric
    if not table.header:
        raise ValueError(
            f"{table.name} has {width} columns and no header, for {space.n} variables. Name the "
            f"columns {', '.join(names[:4])}{', ...' * (space.n > 4)}."
        )
    missing = next((n for n, j in zip(names, found, strict=True) if j is None), None)
    missing = missing or next(n for n, j in zip(names, found, strict=True) if found.count(j) > 1)
    raise ValueError(
        f"{table.name} has no column {missing!r}; its header is {table.header[:12]}. Name a column "
        "for each variable."
    )


def _rows_named(table: CsvTable, column: int, names: list[str], space: Space) -> list[int]:
    """Return each variable's row. One row may serve a whole vector."""
    if not isinstance(space, Mixed):
        return list(range(space.n))
    cells, rows = [row[column] for row in table.rows], []
    for name in names:
        forms = (name, name.rpartition("[")[0] or name)
        found = [i for i, cell in enumerate(cells) if cell in forms]
        found = found or [i for i, c in enumerate(cells) if key_of(c) in map(key_of, forms)]
        if len(found) != 1:
            raise ValueError(f"{table.name} has {len(found)} rows for {name!r}. Give it one.")
        rows += found
    return rows


def _upright(table: CsvTable, rows: list[int], column: int, parts: list[Space]) -> Array:
    values = np.empty(len(parts))
    numeric = [k for k, part in enumerate(parts) if _holds_numbers(part)]
    values[numeric] = table.only([rows[k] for k in numeric]).numbers([column])[:, 0]
    for k in sorted(set(range(len(parts))) - set(numeric)):
        values[k] = _word(table, rows[k], column, parts[k])
    return values


def _holds_numbers(part: Space) -> bool:
    return part._column_kind not in ("binary", "choice")


def _word(table: CsvTable, row: int, column: int, part: Space) -> int:
    """Return a bit, or the position of an option: as it is written, or else as it is meant."""
    cell = table.rows[row][column]
    if (options := part._option_labels()) is None:
        if (flag := flag_in(cell)) is None:
            raise table.error(row, column, "is not a bit. Write 0 or 1.")
        return flag
    ways: list[Callable[[object], bool]] = [
        lambda option: cell in spellings(str(option), table.is_legacy),
        lambda option: normalize("NFC", str(option)).strip().casefold() == cell.casefold(),
        lambda option: option is flag_in(cell) or option in readings(cell).values(),
    ]
    for matches in ways:
        if len(found := [i for i, option in enumerate(options) if matches(option)]) == 1:
            return found[0]
        if found and matches is ways[0]:
            alike = " or ".join(repr(options[i]) for i in found[:4])
            raise table.error(row, column, f"may be {alike}. Give these options distinct names.")
    table.text(row, column)
    raise table.error(row, column, f"is not one option. {suggest(cell, map(str, options))}")
