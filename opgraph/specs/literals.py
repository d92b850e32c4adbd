"""Values from text, which is parsed and never evaluated."""

import ast
import itertools
import math
import re
from collections.abc import Iterable
from typing import Any

_WORDS = {"true": True, "false": False, "none": None, "inf": math.inf}
_MOST_LEVELS = 50
TOO_DEEP = f"is nested more than {_MOST_LEVELS} levels deep. Check its brackets."


def parse_value(text: str) -> Any:
    """Return a number, flag, None, list or mapping. Names and calls in it stay text."""
    check_brackets(text)
    try:
        return literal(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        if text.startswith("[") and text.endswith("]") and ".py:" in text:
            return [parse_value(item.strip()) for item in text[1:-1].split(",")]
        return int(text) if text.isdecimal() else text


def bounds_in(texts: Iterable[str]) -> list[list[float]]:
    """Return the pairs in texts such as "-5:5" and "-5:5,0:1". A missing bound is infinite."""
    pairs = (pair for text in texts for pair in (text.split(",") if ":" in text else [text]))
    try:
        ends = [re.split("[:,]", pair) for pair in pairs]
        return [[float(lower or "-inf"), float(upper or "inf")] for lower, upper in ends]
    except ValueError:
        raise ValueError(
            "write LOWER:UPPER, as in -5:5, one pair per variable, as in -5:5,0:1, or FILE.csv."
        ) from None


def literal(node: ast.expr) -> Any:
    """Return the value that a parsed expression spells, without evaluating it."""
    if isinstance(node, ast.List | ast.Tuple):
        return [literal(item) for item in node.elts]
    if isinstance(node, ast.Name):
        return _WORDS.get(node.id.lower(), node.id)
    if isinstance(node, ast.Call):
        return ast.unparse(node)
    return -math.inf if ast.unparse(node) == "-inf" else ast.literal_eval(node)


def check_brackets(text: str) -> None:
    """Refuse text that is nested too deeply for anything that would go on to read it."""
    steps = ((character in "([{") - (character in ")]}") for character in text)
    if max(itertools.accumulate(steps), default=0) > _MOST_LEVELS:
        raise ValueError(f"The value {text[:20]}... {TOO_DEEP}")


def is_too_deep(value: object) -> bool:
    """Tell the same of lists and tables."""
    level = [value]
    for _ in range(_MOST_LEVELS + 1):
        groups = (
            item.values() if isinstance(item, dict) else item
            for item in level
            if isinstance(item, dict | list)
        )
        level = list(itertools.chain.from_iterable(groups))
    return bool(level)
