"""The cells of a table, with errors that name the line."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.csv_writing import inert
from opgraph.base.decoding import LEGACY
from opgraph.base.tables.numerals import has_failed, readings

_SUMS = ("total", "totals", "sum", "subtotal", "grand total", "average", "mean", "summe", "gesamt")
_CODE_PAGES = (
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp850",
    "mac-roman",
    "cp932",
    "gbk",
    "cp949",
)
#: Western letters come singly or in pairs. Other code pages, read as that one, give signs and runs.
_FOREIGN = re.compile(r"[^\0-\x7f]{3}|[^\0-\x7f\xc0-\xff\xa0\xb0\xb2\xb3\xb5\u20ac\u0153]")


def cell_of(text: str) -> str:
    """Undo the two ways in which text is kept from being taken for a formula or a number."""
    return re.sub(
        r"""^="(.*)"$|^'(?=\s*[-+=@])""", r"\1", unicodedata.normalize("NFC", text.strip())
    )


def read_back(text: str) -> str:
    """Return the cell that is read where this text was exported."""
    return cell_of(str(inert(text)))


def key_of(name: str) -> str:
    """Return a name without its case, its spacing, and a unit in brackets."""
    plain = unicodedata.normalize("NFKC", name)
    bare = re.sub(r"(?<=\S)\s*+(\(.{0,200}\)|\[\D.{0,200}\])$", "", plain)
    return re.sub(r"[\s_.:#*-]+", "", bare.casefold()) or name


def spellings(name: str, is_legacy: bool) -> Iterator[str]:
    """Yield a name, and what it looks like in an export or in a file whose code page is not known."""
    yield name
    if (exported := read_back(name)) != name:
        yield exported
    for page in _CODE_PAGES if is_legacy and not name.isascii() else ():
        if b"?" not in (data := name.encode(page, "replace")):
            yield data.decode(LEGACY, "replace")


@attrs.frozen(kw_only=True, eq=False)
class CsvTable:
    """Rows of equal length, with their `lines` in the file. `header` is empty if there is none."""

    name: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    #: The decimal mark as it was given, and the one to assume where no number tells.
    decimal: str | None
    usual_decimal: str | None
    is_legacy: bool

    def column(self, *names: str) -> int | None:
        """Return the column under the first of these names that the header has."""
        for name in (form for given in names for form in spellings(given, self.is_legacy)):
            found = [j for j, cell in enumerate(self.header) if cell == name]
            found = found or [j for j, c in enumerate(self.header) if key_of(c) == key_of(name)]
            if len(found) > 1:
                raise ValueError(
                    f"{self.name} has {len(found)} columns {name!r}. Rename all but one."
                )
            if found:
                return found[0]
        return None

    def only(self, rows: Sequence[int]) -> "CsvTable":
        """Return the table of these rows."""
        return attrs.evolve(
            self, rows=[self.rows[i] for i in rows], lines=[self.lines[i] for i in rows]
        )

    def numeric_columns(self) -> list[int]:
        """Return the columns that hold any number."""
        columns = zip(*self.rows, strict=True)
        return [j for j, cells in enumerate(columns) if any(map(readings, cells))]

    def numbers(self, columns: Sequence[int], *, gaps: bool = False) -> Array:
        """Return these columns, with NaN for an empty cell if there may be `gaps`.

        Whether 1,234 is about one or about a thousand follows from the other numbers in them.
        """
        found = [[readings(row[j]) for j in columns] for row in self.rows]
        marks = {next(iter(cell)) for row in found for cell in row if len(cell) == 1}
        mark = self.decimal or (marks.pop() if len(marks) == 1 else None)
        values = np.full((len(found), len(columns)), np.nan)
        for i, row in enumerate(found):
            for k, (j, cell) in enumerate(zip(columns, row, strict=True)):
                if self.rows[i][j] or not gaps:
                    values[i, k] = self._settled(i, j, cell, mark, is_mixed=bool(marks))
        if len(values) > 2 and _ends_with_sum(values):
            self.only([-1]).refuse_sums()
        return values

    def refuse_sums(self) -> None:
        """Refuse a row that is labelled as a sum of the others."""
        for i, row in enumerate(self.rows):
            for j in (j for j, cell in enumerate(row) if cell.lower().rstrip(":") in _SUMS):
                raise self.error(i, j, "looks like a sum of other rows. Delete or rename the row.")

    def text(self, row: int, column: int) -> str:
        """Return a cell whose letters matter."""
        cell = self.rows[row][column]
        if has_failed(cell):
            raise self.error(row, column, "is a formula's error. Correct it, or delete the row.")
        if self.is_legacy and _FOREIGN.search(cell):
            raise self.error(row, column, "is in an unknown code page. Save the file as CSV UTF-8.")
        return cell

    def error(self, row: int, column: int, fault: str) -> ValueError:
        """Return the error for a cell. `fault` reads on from its value."""
        cell = self.rows[row][column]
        title = repr(self.header[column]) if self.header and self.header[column] else column + 1
        value = repr(cell[:60]) if cell else "an empty cell"
        return ValueError(f"{self.name}, line {self.lines[row]}, column {title}: {value} {fault}")

    def _settled(
        self, i: int, j: int, cell: dict[str, float], mark: str | None, *, is_mixed: bool
    ) -> float:
        if not cell or (self.decimal and self.decimal not in cell):
            given = f" with decimal={self.decimal!r}" * bool(cell)
            raise self.error(i, j, f"is not a number{given}. Correct it, or delete the row.")
        if len(set(cell.values())) == 1:
            return next(iter(cell.values()))
        if mark is None and not is_mixed and str(self.usual_decimal) in self.rows[i][j]:
            mark = self.usual_decimal
        if mark is None:
            raise self.error(
                i,
                j,
                f"may be {cell['.']:g} or {cell[',']:g}. Name the decimal mark, with decimal='.' or "
                "decimal=',', or save the numbers with another count of decimals.",
            )
        return cell[mark]


def _ends_with_sum(values: Array) -> bool:
    finite = np.where(np.abs(values) < 1e300, values, 0.0)
    return bool(
        finite[-1].any()
        and np.allclose(finite[-1], finite[:-1].sum(axis=0) * (finite[-1] != 0), 1e-3, 0)
    )


#: Its name in `opgraph.toolkit` and in pickles of 1.1.0. A study's `Table` is another class.
Table = CsvTable
