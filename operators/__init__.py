"""The built-in operators. Each module is imported when one of its names is first used.

The names and their modules are listed in `__init__.pyi`.
"""

import ast
import importlib


def _exports(package):
    """Return `__all__`, `__getattr__` and `__dir__` for the globals of a package with a stub."""
    stub = package["__spec__"].loader.get_data(f"{package['__path__'][0]}/__init__.pyi")
    homes = {alias.name: line.module for line in ast.parse(stub).body for alias in line.names}

    def load(name):
        if name not in homes:
            raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")
        found = package[name] = getattr(importlib.import_module(homes[name]), name)
        return found

    return sorted(homes), load, lambda: sorted({*package, *homes})


__all__, __getattr__, __dir__ = _exports(globals())
