"""What a program has written, as an objective's answer. What cannot be read is a ValueError."""

import json
import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from opgraph.base.errors import BadReturn
from opgraph.base.mappings import by_path
from opgraph.base.tables.numerals import readings
from opgraph.model.extras import checked_extras
from opgraph.model.outcome import Outcome, Shape, parse

#: Fortran writes 1.0D+03, and drops the letter before three digits, as in 1.0-100.
_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:\d++\.?\d*+|\.\d++))"
    r"(?:[edq](?P<power>[-+]?\d++)|(?<=\d)(?P<bare>[-+]\d{3}))?"
    r"|[-+]?(?:inf(?:inity)?|nan)",
    re.I | re.A,
)
_COMMA = re.compile(r"[-+]?\d+,\d+([eEdD][-+]?\d+)?")
#: No program writes two whole numbers so.
_ONLY_DECIMAL = re.compile(r"-0,|.*,0\d")
#: What shows that a number goes on behind a match.
_REST = re.compile(r"[eEdD][-+]?\d+|[.,]\d+")
_COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


class WrongCount(ValueError):
    """The answer has other numbers of values than the problem declares."""


def answer_in(text: str, patterns: Sequence[str], shape: Shape | None) -> Outcome:
    """Read what the patterns find, or else the JSON or the numbers with which the text ends."""
    text = _COLOUR.sub("", text).replace("\u2212", "-").replace("\0", " ").strip()
    if not text:
        raise ValueError("it is empty")
    wanted = None if shape is None else sum(shape[:3])
    if patterns:
        found: Any = [number for pattern in patterns for number in _matched(text, pattern)]
    elif (found := _last_json(text)) is None:
        found = _last_numbers(text, wanted)
    outcome = _named(found) if isinstance(found, dict) else _in_order(found, shape)
    if outcome.quality is None:
        raise ValueError("its quality is null")
    if shape is not None:
        try:
            quality, g, _ = parse(shape, outcome, ())
        except BadReturn as error:
            kind = ValueError if "real numbers" in str(error) else WrongCount
            raise kind(str(error).replace("Outcome", "JSON").rstrip(".")) from None
        if np.isnan(quality).any() or (g is not None and np.isnan(g).any()):
            raise ValueError("it holds NaN")
    return outcome


def _numbers(line: str) -> list[float] | None:
    numbers = []
    for word in re.findall(r"[^\s,;]+", line):
        if not (parts := _NUMBER.fullmatch(word)) or (parts["bare"] and "." not in word):
            return None
        power = parts["power"] or parts["bare"]
        numbers.append(float(f"{parts['digits']}e{power}" if power else word))
    return numbers


def _with_commas(line: str) -> list[str] | None:
    """Return a line's numbers if a comma between digits is part of one, or None if it cannot be."""
    words = re.findall(r"[^\s;]+", re.sub(r",(?!\d)", " ", line))
    return (
        words if all(readings(word) if "," in word else _numbers(word) for word in words) else None
    )


def _lines_backwards(text: str) -> Iterator[tuple[int, str]]:
    """Yield the lines that hold anything, stripped and with their starts, without a list of all."""
    end = len(text)
    while end > 0:
        start = text.rfind("\n", 0, end) + 1
        if line := text[start:end].strip():
            yield text.index(line[0], start), line
        end = start - 1


def _from_end(text: str, wanted: int | None, read: Callable[[str], list[Any] | None]) -> list[Any]:
    """Take whole lines from the end. An earlier number could be one from half way through."""
    found: deque[Any] = deque()
    for _, line in _lines_backwards(text):
        found.extendleft(reversed(more := read(line) or []))
        if not more or len(found) >= (wanted or 0):
            break
    return list(found)


def _last_numbers(text: str, wanted: int | None) -> list[float]:
    last = next(_lines_backwards(text))[1]
    if not (numbers := _from_end(text, wanted, _numbers)):
        raise ValueError(
            f"its last line, {last[:200]!r}, is neither numbers nor JSON. If the "
            "answer stands within other text, find it with a pattern such as 'cost = (\\S+)'"
        )
    words = _from_end(text, wanted, _with_commas)
    fits_too = len(words) == wanted or len(numbers) != wanted
    for word in (word for word in words if "," in word):
        if fits_too or _ONLY_DECIMAL.match(word) or (wanted != 2 and _COMMA.fullmatch(last)):
            raise _decimal_comma(word, "a space between two numbers")
    return numbers


def _decimal_comma(word: str, otherwise: str) -> ValueError:
    return ValueError(
        f"{word[:200]!r} may have a decimal comma. Let it write a point, for example with LC_ALL=C "
        f"in env, or {otherwise}"
    )


def _matched(text: str, pattern: str) -> Iterator[float]:
    if not (last := deque(re.finditer(pattern, text, re.M), maxlen=1)):
        raise ValueError(f"nothing matches the pattern '{pattern}'")
    match = last[0]
    for group in range(1, match.re.groups + 1) or [0]:
        if not (numbers := _numbers(part := match[group] or "")):
            raise ValueError(f"the pattern '{pattern}' finds {part[:200]!r}, which is no number")
        whole = _whole_number(text, match, group)
        for word in (word for word in _with_commas(whole) or () if "," in word):
            raise _decimal_comma(word, "spell out the comma in the pattern, as in '(\\S+),(\\S+)'")
        if whole != part and _numbers(whole) not in (None, numbers) and "," not in whole:
            raise ValueError(
                f"the pattern '{pattern}' finds {part[:200]!r}, which is only a part of "
                f"{whole[:200]!r}. Match the whole number, as with (\\S+)"
            )
        yield from numbers


def _whole_number(text: str, match: re.Match[str], group: int) -> str:
    """Return a group with the pieces of its number that lie just outside the match."""
    start, end = match.span(group)
    if end == match.end() and (rest := _REST.match(text, end)):
        end = rest.end()
    if start == match.start():
        before = text[max(start - 40, 0) : start]
        lead = re.search(r"(?<![\w.,-])(-|-?\d+[.,]|-?[\d.]+[eEdD][-+]?)\Z", before)
        start -= len(lead[0]) if lead else 0
    return text[start:end]


def _last_json(text: str) -> Any:
    """Return the object or list that begins a line and ends the text, if there is one."""
    decoder = json.JSONDecoder()
    for start, line in _lines_backwards(text) if text.endswith(("}", "]")) else ():
        if line.startswith(("{", "[")):
            try:
                value, end = decoder.raw_decode(text, start)
            except (ValueError, RecursionError):  # Then nothing around it is JSON either.
                break
            if end == len(text):
                return value
    return None


def _in_order(numbers: list[Any], shape: Shape | None) -> Outcome:
    if shape is None:
        return Outcome(numbers[0] if len(numbers) == 1 else numbers)
    k, m, e, _ = shape
    if len(numbers) != k + m + e:
        raise WrongCount(
            f"it ends with {len(numbers)} number{'s' * (len(numbers) != 1)}, but objectives={k}, "
            f"constraints={m} and equalities={e} call for {k + m + e}"
        )
    return Outcome(numbers[:k], numbers[k : k + m], numbers[k + m :])


def _named(found: dict[str, Any]) -> Outcome:
    if "quality" not in found:
        raise ValueError(f"its JSON has no key 'quality', only {list(found)[:10]}")
    quality, g, h = (found.pop(key, None) for key in ("quality", "g", "h"))
    if isinstance(found.get("extras"), dict | None):
        found.update(found.pop("extras", None) or {})
    return Outcome(quality, g, h, dict(_extras(found)) or None)


def _extras(found: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Name what is nested by its path, and keep as text what is no number, array or text."""
    for key, value in by_path(found):
        try:
            yield from checked_extras({key: value}).items()
        except BadReturn:
            yield key, json.dumps(value)
