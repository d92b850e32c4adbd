"""Spaces from a table with a row per variable."""

import os
import re
from typing import Any

import numpy as np

from opgraph.base.tables.numerals import flag_in, readings
from opgraph.base.tables.reading import SUFFIXES, check_kind, read_table
from opgraph.base.tables.table import CsvTable, key_of
from opgraph.model.solution_tables import NAME, START
from opgraph.model.spaces import Space
from opgraph.specs.spaces import Described, mixed_of, space_of, type_of

_HEADINGS = {
    "name": NAME,
    "lower": ("lower", "lower bound", "lower limit", "min", "minimum", "low", "lb", "from"),
    "upper": ("upper", "upper bound", "upper limit", "max", "maximum", "high", "ub", "to"),
    "type": ("type", "kind"),
    "log": ("log", "scale", "log scale"),
    "choices": ("choices", "options"),
    "n": ("n",),
    "start": START[:-1],
}
_SCALES = {"log": True, "logarithmic": True, "lin": False, "linear": False}


def read_bounds(path: str | os.PathLike[str], *, decimal: str | None = None) -> Space:
    """Return the space in a CSV file with a row per variable, under `lower` and `upper`.

    With a column `name` it is a mixed space, and `type`, `log`, `choices` and `n` may say more.
    `decimal` is "." or ",", if the numbers do not tell.
    """
    return described_in(path, decimal).space


def described_in(
    path: str | os.PathLike[str], decimal: str | None, vector: str | None = None
) -> Described:
    """Return the space and its column `start`. As a `vector` of some type, names are ignored."""
    check_kind(path, SUFFIXES, "bounds")
    table = read_table(path, [h for names in _HEADINGS.values() for h in names], decimal=decimal)
    columns = _columns(table)
    parts = _parts(table, columns)
    try:
        if "name" in columns and vector is None:
            return mixed_of(dict(zip(_names(table, columns["name"]), parts, strict=True)), "")
        return space_of(_joined(parts, vector))
    except ValueError as error:
        named = str(error).startswith(table.name)
        raise ValueError(error if named else f"{table.name}: {error}") from None


def _columns(table: CsvTable) -> dict[str, int]:
    found = {key: j for key, names in _HEADINGS.items() if (j := table.column(*names)) is not None}
    width, numeric = len(table.rows[0]), table.numeric_columns()
    if not table.header and width <= 3 and numeric == [width - 2, width - 1]:
        return {key: j for j, key in enumerate(("name", "lower", "upper")[-width:])}
    if not ({"lower", "upper"} <= found.keys() or {"type", "choices"} & found.keys()):
        header = f"its header is {table.header[:8]}" if table.header else "it has no header"
        raise ValueError(
            f"Cannot tell the bounds in {table.name}: {header}. Name the columns lower and upper."
        )
    if "name" not in found and 0 not in (*numeric, *found.values()):
        found["name"] = 0
    return found


def _names(table: CsvTable, column: int) -> list[str]:
    names = [table.text(i, column) for i in range(len(table.rows))]
    seen: set[str] = set()
    for i, name in enumerate(names):
        if not name or name in seen:
            raise table.error(i, column, "is no name of its own. Give each variable another.")
        seen.add(name)
    return names


def _parts(table: CsvTable, columns: dict[str, int]) -> list[dict[str, Any]]:
    """Return each row as the table that a TOML file would hold."""
    cells = [
        {k: row[j] for k, j in columns.items() if row[j] and k != "name"} for row in table.rows
    ]
    parts = [_words(table, columns, i, given) for i, given in enumerate(cells)]
    keys = [key for key in ("lower", "upper", "start") if key in columns]
    boxes = [i for i, part in enumerate(parts) if part["type"] in ("real", "integer")]
    numbers = table.only(boxes).numbers([columns[key] for key in keys], gaps=True)
    for i, row in zip(boxes, numbers.tolist(), strict=True):
        for key, number in zip(keys, row, strict=True):
            if number == number:
                parts[i][key] = number
            elif key != "start":
                raise table.error(
                    i, columns[key], "is no bound. For an open one, write inf or -inf."
                )
    return parts


def _words(
    table: CsvTable, columns: dict[str, int], i: int, cells: dict[str, str]
) -> dict[str, Any]:
    try:
        kind = type_of(cells.get("type", "choice" if "choices" in cells else "real"))
    except ValueError as error:
        raise table.error(i, columns["type"], f"is unknown: {error}") from None
    part: dict[str, Any] = {"type": kind}
    if "log" in cells:
        part["log"] = _SCALES.get(key_of(cells["log"]), flag_in(cells["log"]))
        if part["log"] is None:
            raise table.error(i, columns["log"], "is no scale. Write log or linear.")
    if "n" in cells:
        part["n"] = _option(cells["n"])
    if "choices" in cells:
        text = table.text(i, columns["choices"])
        separator = next((s for s in "|;" if s in text), ",")
        if separator == "," and re.search(r"\d,\d", text) and text.count(",") < 2:
            raise table.error(i, columns["choices"], "may be one number. Put | between choices.")
        part["choices"] = [_option(word.strip()) for word in text.split(separator)]
    if "start" in cells and kind not in ("real", "integer"):
        part["start"] = flag_in(cells["start"]) if kind == "binary" else _option(cells["start"])
        if part["start"] is None:
            raise table.error(i, columns["start"], "is not a bit. Write 0 or 1.")
    return part


def _option(word: str) -> object:
    """Return a word as the number that it is, if any. Thousands are not set off here."""
    if re.fullmatch(r"-?(0|[1-9]\d*)", word):
        return int(word)
    is_number = re.search("[.,e]", word, re.I)
    return readings(word).get("," if "," in word else ".", word) if is_number else word


def _joined(parts: list[dict[str, Any]], vector: str | None) -> dict[str, Any]:
    kinds = {(part["type"], part.get("log", False)) for part in parts}
    kind, log = kinds.pop()
    if kinds or kind not in ("real", "integer") or any(part.get("n", 1) != 1 for part in parts):
        raise ValueError(
            "these variables make no plain vector of reals or integers. Give them a column `name`, "
            "and no space besides."
        )
    joined = {key: [part.get(key, np.nan) for part in parts] for key in ("lower", "upper", "start")}
    if (gaps := np.isnan(joined["start"])).all():
        del joined["start"]
    elif gaps.any():
        raise ValueError("only some variables have a start. Give one to each, or to none.")
    return {"type": vector or kind, "log": log, **joined}
