"""CSV that a spreadsheet opens as it is meant."""

import codecs
import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping

from opgraph.base.arrays import Array
from opgraph.base.text import printable
from opgraph.base.writing import export

_ROWS_AT_ONCE = 10_000


def inert(value: object) -> object:
    """Give text that a spreadsheet would run as a formula a leading apostrophe."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_csv(
    path: str | os.PathLike[str], columns: Mapping[str, Array], encoding: str | None = None
) -> None:
    """Write columns with all digits. None and NaN leave their cell empty."""
    if encoding is None:
        texts = {name: c if c.dtype.kind not in "biuf" else c[:0] for name, c in columns.items()}
        is_ascii = all(t.isascii() for name, c in texts.items() for t in _pieces({name: c}))
        encoding = "utf-8" if is_ascii else "utf-8-sig"
    export(path, codecs.iterencode(_pieces(columns), encoding))


def _pieces(columns: Mapping[str, Array]) -> Iterator[str]:
    yield _text([map(inert, columns)])
    for start in range(0, max(map(len, columns.values()), default=0), _ROWS_AT_ONCE):
        parts = (_cells(column[start : start + _ROWS_AT_ONCE]) for column in columns.values())
        yield _text(zip(*parts, strict=True))


def _text(rows: Iterable[Iterable[object]]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue()


def _cells(column: Array) -> Iterable[object]:
    for value in column.tolist():
        if isinstance(value, float | int):
            yield value if value == value else None
        else:
            plain = value.tolist() if hasattr(value, "tolist") else value
            yield None if plain is None else inert(str(plain))
