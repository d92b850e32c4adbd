"""The syntax trees of built-in functions."""

import ast
import functools
import linecache
from types import CodeType

from opgraph.base.code_objects import codes_within

Definition = ast.FunctionDef | ast.Lambda


def definition(code: CodeType) -> Definition | None:
    """Return the syntax of a function, unless its file is missing or no longer what was imported."""
    definitions, codes = _parsed(code.co_filename)
    found = definitions.get((code.co_name, code.co_firstlineno), [])
    return found[0] if len(found) == 1 and code in codes else None


@functools.cache
def _parsed(path: str) -> tuple[dict[tuple[str, int], list[Definition]], set[CodeType]]:
    try:
        module = ast.parse("".join(linecache.getlines(path)))
        codes = set(codes_within(compile(module, path, "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return {}, set()
    definitions: dict[tuple[str, int], list[Definition]] = {}
    for node in ast.walk(module):
        if isinstance(node, ast.FunctionDef):
            line = min([node.lineno, *(each.lineno for each in node.decorator_list)])
            definitions.setdefault((node.name, line), []).append(node)
        elif isinstance(node, ast.Lambda):
            definitions.setdefault(("<lambda>", node.lineno), []).append(node)
    return definitions, codes
