"""The syntax of a TSPLIB file: keywords, and sections of numbers."""

import bisect
import itertools
import math
import os
import re
from array import array
from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from opgraph.problems.text_files import read_lines
from opgraph.toolkit import Array, brief, suggest

_KEYWORD = re.compile(r"([A-Za-z]\w*)\s*([:=]?)\s*(.*)")
#: These are understood even without their colon.
_KNOWN = re.compile(r"NAME|TYPE|COMMENT|DIMENSION|CAPACITY|\w+_(TYPE|FORMAT)")
_SECTIONS = tuple(
    f"{name}_SECTION"
    for name in ("NODE_COORD", "EDGE_WEIGHT", "DISPLAY_DATA", "DEMAND", "DEPOT", "TOUR")
)


@attrs.define
class Section:
    """The numbers of a section, with the line on which each stands."""

    name: str
    line: int
    _numbers: "array[float]" = attrs.Factory(lambda: array("d"))
    _ends: list[int] = attrs.Factory(list)
    _lines: list[int] = attrs.Factory(list)

    @property
    def values(self) -> Array:
        """All numbers in order."""
        return np.asarray(self._numbers)

    def add(self, line: int, numbers: list[float]) -> None:
        """Append the numbers of a line."""
        if numbers:
            self._numbers.extend(numbers)
            self._ends.append(len(self._numbers))
            self._lines.append(line)

    def line_of(self, index: int) -> int:
        """Return the line of a number, or the last line if the section ends before it."""
        lines = [self.line, *self._lines]
        return lines[min(bisect.bisect_right(self._ends, index) + 1, len(self._lines))]

    def widths(self) -> Iterator[tuple[int, int]]:
        """Yield each line and how many numbers it has."""
        return zip(self._lines, np.diff([0, *self._ends]).tolist(), strict=True)


class TextFile:
    """A file of numbers, whose errors name the file and the line."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = path
        #: The lines that say something, by their number.
        self.lines = {
            number: text
            for number, line in enumerate(read_lines(path), 1)
            if (text := line.strip()) and not text.startswith("#")
        }
        if not self.lines:
            raise ValueError(f"{path} is empty.")

    def error(self, line: int, message: str) -> ValueError:
        """Return the error to raise for a line."""
        return ValueError(f"{self.path}, line {line}: {message}")

    def numbers(self, line: int, text: str) -> list[float]:
        """Return the numbers in a piece of a line."""
        numbers = []
        for word in text.replace("\N{MINUS SIGN}", "-").split():
            try:
                numbers.append(float(word))
            except ValueError:
                numbers.append(math.nan)
            if not math.isfinite(numbers[-1]):
                hint = " Separate numbers by spaces, and write decimals with a point."
                raise self.error(line, f"{brief(word)} is not a number.{hint * (',' in word)}")
        return numbers


class TsplibFile(TextFile):
    """The keywords and sections of a file, in any order and any case."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path)
        self.keywords: dict[str, tuple[int, str]] = {}
        self.sections: dict[str, Section] = {}
        self.last_line = 0
        section = None
        for line, text in itertools.islice(self.lines.items(), 10):
            if re.match(r"CUST\s*NO\..*READY", text, re.IGNORECASE):
                raise self.error(
                    line,
                    "this is Solomon's format, whose time windows are not supported. To solve "
                    "without them, save the columns x, y and demand as CSV, and give the capacity.",
                )
        for line, text in self.lines.items():
            self.last_line = line
            match = _KEYWORD.fullmatch(text)
            key, colon, rest = (match[1].upper(), match[2], match[3]) if match else ("", "", "")
            if key == "EOF":
                break
            if key.endswith("_SECTION"):
                section = self._open(line, key)
                section.add(line, self.numbers(line, rest))
            elif colon or _KNOWN.fullmatch(key):
                self._set(line, key, rest)
            elif section is not None:
                section.add(line, self.numbers(line, text))
            else:
                raise self.error(
                    line,
                    f"{brief(text)} is not of the form 'KEYWORD : value', and no section such as "
                    "NODE_COORD_SECTION begins before it.",
                )

    def keyword(self, key: str) -> tuple[int, str]:
        """Return the line and the value of a keyword that must be there."""
        if key not in self.keywords:
            raise self.error(self.last_line, f"the file ends without {key}. Add '{key} : ...'.")
        return self.keywords[key]

    def choice(self, key: str, options: Iterable[str]) -> str:
        """Return the first word of a keyword's value, which must be one of `options`."""
        line, value = self.keyword(key)
        word, known = "".join(value.upper().split()[:1]), list(options)
        if word not in known:
            raise self.error(
                line, f"{key} cannot be {brief(value)}. Supported: {', '.join(known)}."
            )
        return word

    def positive(self, key: str, whole: bool = False) -> float:
        """Return a keyword's value, which must be one positive number."""
        line, value = self.keyword(key)
        numbers = self.numbers(line, value)
        if len(numbers) != 1 or numbers[0] <= 0 or (whole and not numbers[0].is_integer()):
            kind = "whole number" if whole else "number"
            raise self.error(line, f"{key} must be a positive {kind}, not {brief(value)}.")
        return numbers[0]

    def section(self, name: str) -> Section:
        """Return a section that must be there."""
        if name not in self.sections:
            raise self.error(self.last_line, f"the file ends without a {name}. Is it complete?")
        return self.sections[name]

    def _open(self, line: int, name: str) -> Section:
        if name not in _SECTIONS:
            raise self.error(line, f"{brief(name)} is not supported. {suggest(name, _SECTIONS)}")
        if name in self.sections:
            raise self.error(line, f"{name} began on line {self.sections[name].line} already.")
        return self.sections.setdefault(name, Section(name, line))

    def _set(self, line: int, key: str, value: str) -> None:
        first, earlier = self.keywords.setdefault(key, (line, value))
        if earlier != value and key not in ("NAME", "COMMENT") and _KNOWN.fullmatch(key):
            raise self.error(line, f"{key} has another value on line {first}. Remove one of them.")
