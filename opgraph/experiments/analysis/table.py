"""A table of plain values, and its exports, in all of which text stays text."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import attrs

from opgraph.base.csv_writing import inert
from opgraph.base.errors import suggest
from opgraph.base.text import printable
from opgraph.base.writing import export_text

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # After \\, these are its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "μ": r"$\mu$",
    "λ": r"$\lambda$",
    "\N{GREEK SMALL LETTER RHO}": r"$\rho$",
    "\N{GREEK SMALL LETTER SIGMA}": r"$\sigma$",
}
_MARKDOWN = {
    **{character: f"\\{character}" for character in "\\`*_[]|~$"},
    "&": "&amp;",
    "<": "&lt;",
    ">": "&gt;",
}
#: The formats by the suffix of a file.
FORMATS = {".csv": "csv", ".md": "markdown", ".tex": "latex", ".txt": "text"}


@attrs.frozen(kw_only=True, repr=False)
class Table:
    """Rows of text, numbers and None for "no value". `notes` explain what is missing.

    Names are escaped as each format needs. CSV has no notes.
    """

    columns: tuple[str, ...]
    rows: tuple[tuple[Any, ...], ...]
    notes: tuple[str, ...] = ()

    def to_csv(self) -> str:
        """Return CSV with all digits. Text that a spreadsheet would run gets a leading apostrophe."""
        stream = io.StringIO()
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerows(map(inert, row) for row in (self.columns, *self.rows))
        return stream.getvalue()

    def to_markdown(self) -> str:
        """Return a Markdown table."""
        escape = _escaper(_MARKDOWN)
        head, *body = self._padded(escape)
        rule = [
            "-" * max(len(cell) - 1, 1) + (":" if numeric else "-")
            for cell, numeric in zip(head, self._numeric(), strict=True)
        ]
        lines = [f"| {' | '.join(row)} |" for row in (head, rule, *body)]
        return _joined(lines, (f"\n{escape(note)}" for note in self.notes))

    def to_latex(self) -> str:
        """Return a `tabular`, which needs the package booktabs."""
        escape = _escaper(_LATEX)
        head, *body = (" & ".join(row) + r" \\" for row in self._padded(escape, _latex_number))
        columns = "".join("r" if numeric else "l" for numeric in self._numeric())
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", *body]
        lines += [r"\bottomrule", r"\end{tabular}"]
        return _joined(lines, (f"\n{escape(note)}" for note in self.notes))

    def to_text(self) -> str:
        """Return aligned columns for a terminal."""
        lines = ["  ".join(row).rstrip() for row in self._padded(printable)]
        return _joined(lines, map(printable, self.notes))

    def to_pandas(self) -> Any:
        """Return a data frame."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("This needs pandas. Install it with: pip install pandas") from error
        return pandas.DataFrame(list(self.rows), columns=list(self.columns))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file in the format that its suffix names: .csv, .md, .tex or .txt."""
        suffix = Path(path).suffix.lower()
        if suffix not in FORMATS:
            raise ValueError(f"No table format has the suffix {suffix!r}. {suggest('', FORMATS)}")
        export_text(path, getattr(self, f"to_{FORMATS[suffix]}")())

    def __repr__(self) -> str:
        return self.to_text().rstrip("\n")

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def _numeric(self) -> list[bool]:
        return [
            not any(isinstance(row[i], str) for row in self.rows) for i in range(len(self.columns))
        ]

    def _padded(
        self, escape: Callable[[str], str], number: Callable[[str], str] = str
    ) -> list[list[str]]:
        def show(value: Any) -> str:
            if isinstance(value, float):
                return number(f"{value:.6g}")
            return "-" if value is None else escape(str(value))

        cells = [[show(value) for value in row] for row in (self.columns, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        layout = list(zip(widths, self._numeric(), strict=True))
        return [
            [
                cell.rjust(width) if numeric else cell.ljust(width)
                for cell, (width, numeric) in zip(row, layout, strict=True)
            ]
            for row in cells
        ]


def _joined(lines: Iterable[str], notes: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in (*lines, *notes))


def _escaper(replacements: dict[str, str]) -> Callable[[str], str]:
    table = str.maketrans(replacements)
    return lambda text: printable(text).translate(table)


def _latex_number(text: str) -> str:
    text = re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", text).replace("inf", r"\infty")
    return f"${text}$"
