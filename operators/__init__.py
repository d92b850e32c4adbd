"""The built-in operators. Each module is imported when one of its names is first used.

The names and their modules are listed in `__init__.pyi`.
"""

import ast
import importlib

_HOMES = {
    alias.name: line.module
    for line in ast.parse(__spec__.loader.get_data(f"{__path__[0]}/__init__.pyi")).body
    for alias in line.names
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    found = globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return found


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
