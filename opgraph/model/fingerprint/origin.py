"""Tells the user's code from that of opgraph and of installed libraries."""

import functools
import sys
import sysconfig
from types import FunctionType, ModuleType
from typing import Any


def is_own(thing: FunctionType | type | ModuleType) -> bool:
    """Tell whether a function, a class or a module is the user's."""
    if isinstance(thing, FunctionType):  # A decorator copies `__module__`, but not the globals.
        name, file = thing.__globals__.get("__name__"), thing.__code__.co_filename
    else:
        name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
        if name == "__main__":  # Whatever program runs it now, it was the user's script.
            return True
        module = thing if isinstance(thing, ModuleType) else sys.modules.get(name)
        file = getattr(module, "__dict__", {}).get("__file__") or ""
        if not file and is_standard(name):
            return False
    return package_of(name) != "opgraph" and not _is_installed(file)


def is_standard(module: object) -> bool:
    """Tell whether a module's name is one of the standard library's."""
    return package_of(module) in sys.stdlib_module_names


def package_of(module: object) -> str:
    """Return the first part of a module's name, which outlasts a library's rearrangements."""
    return str(module).partition(".")[0]


def members(kind: type) -> list[tuple[str, Any]]:
    """Return what the user has put into a class and its bases, the bases last."""
    own = (base for base in kind.__mro__ if is_own(base))
    return [member for base in own for member in vars(base).items()]


def title_of(holder: Any, label: str, name: str, part: object) -> str:
    """Return what the user calls a part, if it is a function, a variable or an attribute."""
    if label in ("function", "class", "object") and name[:1].isidentifier() and name != "class":
        kind = holder if label == "class" else type(holder)
        return name.rstrip("=") if label == "function" else f"{kind.__name__}.{name}"
    is_root = label == "root" and name.isdigit()
    if type(part) is FunctionType and (is_root or (is_own(part) and part.__name__ != "<lambda>")):
        return part.__code__.co_qualname.rpartition("<locals>.")[2]
    return type(part).__name__ if is_root else ""


@functools.cache
def _is_installed(file: str) -> bool:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    is_packaged = "site-packages" in file or "dist-packages" in file
    return is_packaged or file.startswith((*folders, "<attrs", "<frozen"))
