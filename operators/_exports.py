"""A package's public names, each imported when it is first used.

They are listed once, as imports under `TYPE_CHECKING`, where editors and PyInstaller see them. At
run time the list is read from the package's bytecode, since no source file need be there.
"""

import dis
import importlib
from collections.abc import Callable
from types import CodeType
from typing import Any


def exports(
    package: dict[str, Any], code: CodeType
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """Return `__all__`, `__getattr__` and `__dir__` for the imports that the code has skipped."""
    homes: dict[str, str] = {}
    home = ""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            home = instruction.argval
        elif instruction.opname == "IMPORT_FROM" and instruction.argval not in package:
            homes[instruction.argval] = home

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")
        found = package[name] = getattr(importlib.import_module(homes[name]), name)
        return found

    return sorted(homes), load, lambda: sorted({*package, *homes})


def released_name(name: str) -> Any:
    """The `__getattr__` of a folder that was once a module, where old pickles look for operators."""
    operators = importlib.import_module("opgraph.operators")
    if name not in operators.__all__:
        raise AttributeError(name)
    return getattr(operators, name)
