"""Finding a table in a CSV file: its separator, its header, and the rows that are data.

Cities, bounds and starting points can all come from such a file, and other columns are ignored. It
may be in UTF-8, UTF-16 or a code page, and separated by commas, semicolons, tabs, bars or spaces.
Letter case, units in brackets, empty rows, a title above the header and notes set apart below do
not matter. The decimal mark follows from the numbers.

What is ambiguous is refused with its line: `1.234` between semicolons with no other number to tell
(give `--decimal .` or `decimal=`), a name in a code page other than the Western one, an empty
bound, a formula's error such as `#N/A`, or a row of totals.

- **Cities** have `x`, `y` and perhaps `z`; or `latitude` and `longitude`, for great-circle km. For
  vehicles they also have `demand`, with the depot first. Name the file as the problem, or call
  `TSP.from_file(path)` or `CVRP.from_file(path, capacity=)`.
- **Bounds** have a row per variable, with `lower` and `upper`, or `min` and `max`. With `name`, the
  objective gets a dict, unless `--space real` is given too. `type`, `log`, `choices` (as `a|b`),
  `n` and `start` are optional. Pass `--bounds FILE`, or call `og.read_bounds`.
- **Starting points** have a row per solution under the variables' names, or a row per variable
  under `name` and `start`. Pass `--initial FILE` or `initial=path`, or call `og.read_solutions`.
"""

import csv
import io
import itertools
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from opgraph.base.decoding import LEGACY, decoded, encoding_of
from opgraph.base.tables.numerals import is_data, readings
from opgraph.base.tables.table import CsvTable, cell_of, key_of, spellings
from opgraph.base.validation import check_choice

SUFFIXES = (".csv", ".tsv", ".txt")
_SEPARATORS = "\t;|,"
#: How many lines may stand above the header.
_MOST_ABOVE = 200
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))
_Row = tuple[int, list[str]]


def read_table(
    path: str | os.PathLike[str], known: Iterable[str], *, decimal: str | None = None
) -> CsvTable:
    """Read a CSV file. Its header is the row with the most `known` names, or that above the numbers.

    `decimal` is "." or ",", for a file whose numbers do not tell.
    """
    name, data = os.fspath(path), _bytes(path)
    is_legacy, text = encoding_of(data) == LEGACY, decoded(data).translate(_INVISIBLE)
    if "\0" in text or data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError(f"{name} is a workbook or another binary file. Save it as CSV.")
    if stated := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.I):
        text = text[stated.end() :]
    names = {form for word in known for form in spellings(word, is_legacy)}
    try:
        separator, start = _layout(text, names, stated[1] if stated else None)
        rows = [row for row in _rows(text, separator) if row[0] >= start]
    except csv.Error as error:
        raise ValueError(f"{name} is not a table: {error}. Look for an unclosed quote.") from None
    header = rows.pop(0)[1] if start else []
    rows = _data(name, rows, header)
    if not header:
        first = next((i for i, (_, cells) in enumerate(rows) if is_data(cells)), 0)
        if first and len(rows[first - 1][1]) == len(rows[first][1]):
            header = rows[first - 1][1]
        rows = rows[first:]
    if not rows:
        raise ValueError(f"{name} holds no rows of data. Check the file.")
    width = _width(name, header, rows, separator)
    return CsvTable(
        name=name,
        header=header and _padded(header, width),
        rows=[_padded(cells, width) for _, cells in rows],
        lines=[line for line, _ in rows],
        decimal=decimal and check_choice("decimal", decimal, ".,"),
        # Where the comma is the decimal mark, spreadsheets separate by semicolons or tabs.
        usual_decimal=None if separator in ";\t" and width > 1 else ".",
        is_legacy=is_legacy,
    )


def check_kind(
    path: str | os.PathLike[str], suffixes: Sequence[str], what: str, hint: str = ""
) -> None:
    """Refuse a file by its name, with the kinds that are read."""
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        hint = " Save the sheet as CSV." if re.match(r"\.(xls|ods|numbers)", suffix) else hint
        raise ValueError(
            f"Cannot read {what} from {os.fspath(path)!r}. The kinds of file that are read for "
            f"that are {', '.join(suffixes)}.{hint}"
        )


def _bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).expanduser().read_bytes()
    except OSError as error:
        raise ValueError(
            f"Cannot read {os.fspath(path)}: {error.strerror}. Check the path."
        ) from error


def _layout(text: str, names: set[str], stated: str | None) -> tuple[str, int]:
    """Return the separator, and the line of the header if known names show one, else 0."""
    likely = stated or _likely_separator(text)
    best, keys = (0, likely, 0), set(map(key_of, names))
    for separator in stated or likely + _SEPARATORS:
        for line, cells in itertools.islice(_rows(text, separator), _MOST_ABOVE):
            count = len(keys.intersection(map(key_of, cells)))
            if count > best[0] and not any(readings(c) for c in cells if c not in names):
                is_single = len(cells) == 1 and separator == ","  # Its commas are decimal marks.
                best = (count, ";" if is_single else separator, line)
    return best[1:]


def _likely_separator(text: str) -> str:
    """Go by the lines that hold digits. Next to another separator, a comma is a decimal mark."""
    lines = re.sub(r'"[^"]*"', '"0"', text[:100_000]).split("\n")
    lines = [line.strip(" ") for line in lines if re.search(r"\d", line)]
    for separator in "\t;|":
        if 2 * sum(separator in line for line in lines) > len(lines):
            return separator
    spaced = sum(bool(re.search(r"\d +[-+.]?\d", n) and ", " not in n) for n in lines)
    grouped = any(re.search(r",[^, ]*,|[^\d],", line) for line in lines[1:])
    return " " if 2 * spaced > len(lines) and not grouped else ","


def _rows(text: str, separator: str) -> Iterator[_Row]:
    """Yield the rows that hold anything, with their lines, and without empty cells at the end."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    for found in reader:
        cells = [cell_of(cell) for cell in found]
        while cells and not cells[-1]:
            cells.pop()
        if separator == " " and cells[:1] == ["#"] and not any(map(readings, cells)):
            del cells[0]
        if cells:
            yield line, cells
        line = reader.line_num + 1


def _data(name: str, rows: list[_Row], header: list[str]) -> list[_Row]:
    """Drop comments, repeats of the header, and notes that stand apart below the table."""
    rows = [row for row in rows if row[1] != header and not _is_comment(name, row, header)]
    for i in range(len(rows) - 1, 0, -1):
        if len(rows[i][1]) > 1 or is_data(rows[i][1]) or len(rows[0][1]) == 1:
            break
        if rows[i][0] > rows[i - 1][0] + 1:
            return rows[:i]
    return rows


def _is_comment(name: str, row: _Row, header: list[str]) -> bool:
    line, cells = row
    if not cells[0].startswith("#") or is_data(cells):
        return False
    if len(cells) == len(header) and re.match(r"#\w", cells[0]):
        warnings.warn(
            f"{name}, line {line}: {cells[0][:60]!r} is taken for a comment. If it is one, put a "
            "space after the #. If it is data, put a column before it.",
            stacklevel=1,
        )
    return True


def _width(name: str, header: list[str], rows: list[_Row], separator: str) -> int:
    for line, cells in rows:
        if header and len(cells) > len(header):
            cause = ", perhaps for a decimal comma" * (separator == ",")
            raise ValueError(
                f"{name}, line {line}: it has {len(cells)} cells under a header of {len(header)}"
                f"{cause}. Name every column, and quote cells that hold the separator."
            )
    return max(len(header), *(len(cells) for _, cells in rows))


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))
