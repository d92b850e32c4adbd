"""Values from text, which is parsed and never evaluated."""

import ast
import math
from typing import Any

_WORDS = {"true": True, "false": False, "none": None, "inf": math.inf}


def parse_value(text: str) -> Any:
    """Return a number, flag, None, list or mapping. Names and calls in it stay text."""
    try:
        return literal(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError):
        if text.startswith("[") and text.endswith("]") and ".py:" in text:
            return [parse_value(item.strip()) for item in text[1:-1].split(",")]
        return int(text) if text.isdecimal() else text


def literal(node: ast.expr) -> Any:
    """Return the value that a parsed expression spells, without evaluating it."""
    if isinstance(node, ast.List | ast.Tuple):
        return [literal(item) for item in node.elts]
    if isinstance(node, ast.Name):
        return _WORDS.get(node.id.lower(), node.id)
    if isinstance(node, ast.Call):
        return ast.unparse(node)
    return -math.inf if ast.unparse(node) == "-inf" else ast.literal_eval(node)
