"""CSV that a spreadsheet opens as it is meant."""

import csv
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from opgraph.base.arrays import Array
from opgraph.base.text import printable


def inert(value: object) -> object:
    """Give text that a spreadsheet would run as a formula a leading apostrophe."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_csv(path: str | os.PathLike[str], columns: Mapping[str, Array]) -> None:
    """Write columns with all digits. None and NaN leave their cell empty."""
    with Path(path).expanduser().open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(inert, columns))
        writer.writerows(zip(*map(_cells, columns.values()), strict=True))


def _cells(column: Array) -> Iterable[object]:
    for start in range(0, len(column), 10_000):
        for value in column[start : start + 10_000].tolist():
            if isinstance(value, float | int):
                yield value if value == value else None
            else:
                plain = value.tolist() if hasattr(value, "tolist") else value
                yield None if plain is None else inert(str(plain))
