"""What a program has written, as an objective's answer. What cannot be read is a ValueError."""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from opgraph.base.errors import BadReturn
from opgraph.base.mappings import by_path
from opgraph.model.extras import checked_extras
from opgraph.model.outcome import Outcome, Shape, parse

#: Fortran writes 1.0D+03, and drops the letter before three digits, as in 1.0-100.
_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:\d+\.?\d*|\.\d+))(?:[edq](?P<power>[-+]?\d+)|(?<=\d)(?P<bare>[-+]\d{3}))?"
    r"|[-+]?(?:inf(?:inity)?|nan)",
    re.I | re.A,
)
_COMMA = re.compile(r"\s*-?\d+,\d+([eE][-+]?\d+)?\s*")
_COLOUR = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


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
            raise ValueError(str(error).replace("Outcome", "JSON").rstrip(".")) from None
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


def _last_numbers(text: str, wanted: int | None) -> list[float]:
    """Take whole lines from the end. An earlier number could be one from half way through."""
    lines = [line for line in text.split("\n") if line.strip()]
    if not (numbers := _numbers(lines[-1])):
        raise ValueError(
            f"its last line, {lines[-1].strip()[:200]!r}, is neither numbers nor JSON. If the "
            "answer stands within other text, find it with a pattern such as 'cost = (\\S+)'"
        )
    commas = [bool(_COMMA.fullmatch(line)) for line in lines[-2:]]
    if commas[-1] and (wanted != 2 or sum(commas) == 2):
        raise ValueError(
            f"{lines[-1].strip()!r} may have a decimal comma. Let it write a point, for example "
            "with LC_ALL=C in env, or a space between two numbers"
        )
    for line in reversed(lines[:-1]):
        if wanted is None or len(numbers) >= wanted or not (more := _numbers(line)):
            break
        numbers = more + numbers
    return numbers


def _matched(text: str, pattern: str) -> Iterator[float]:
    matches = list(re.finditer(pattern, text, re.M))
    if not matches:
        raise ValueError(f"nothing matches the pattern '{pattern}'")
    for part in matches[-1].groups("") or [matches[-1][0]]:
        if not (numbers := _numbers(part)):
            raise ValueError(f"the pattern '{pattern}' finds {part[:200]!r}, which is no number")
        yield from numbers


def _last_json(text: str) -> Any:
    """Return the object or list that begins a line and ends the text, if there is one."""
    if text.endswith(("}", "]")):
        decoder = json.JSONDecoder()
        for start in reversed([match.end() for match in re.finditer(r"(?m)^\s*?(?=[{\[])", text)]):
            with contextlib.suppress(ValueError, RecursionError):
                value, end = decoder.raw_decode(text, start)
                if end == len(text):
                    return value
    return None


def _in_order(numbers: list[Any], shape: Shape | None) -> Outcome:
    if shape is None:
        return Outcome(numbers[0] if len(numbers) == 1 else numbers)
    k, m, e, _ = shape
    if len(numbers) != k + m + e:
        raise ValueError(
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
