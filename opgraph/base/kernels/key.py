"""A digest of all that a kernel is compiled from: its code, its callees' and their constants.

It is taken from the objects in memory, not from files. So it is right even if the files are
replaced while a process runs, and an edit to another function of the same file leaves it alone.
"""

import dis
import enum
import functools
import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType

import numpy as np
from numba.core import types
from numba.core.types.containers import BaseTuple

from opgraph.base.code_objects import codes_within

#: Packages for which the versions of Python, numba and NumPy stand.
_LIBRARIES = frozenset({"numba", "numpy", *sys.stdlib_module_names})
_PLAIN = (bool, int, float, complex, str, bytes, slice, type(None), type(...))


class OpaqueError(Exception):
    """A kernel uses something whose changes could go unnoticed, so it must not be cached."""


def digest(*values: object) -> str:
    """Return a digest of kernels, numba's types and constants, the same in every process."""
    return hashlib.sha256(repr(_describe(values, {})).encode()).hexdigest()


def _describe(value: object, seen: dict[int, int]) -> object:
    if isinstance(kind := getattr(value, "_numba_type_", None), types.Dispatcher):
        value = kind.dispatcher
        if id(value) in seen:
            return "kernel", seen[id(value)]
        seen[id(value)] = len(seen)
        options = sorted(value.targetoptions.items()), sorted(value.locals.items())
        return repr(options), _describe(tuple(_parts(value.py_func)), seen)
    if isinstance(value, CodeType):
        counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
        names = value.co_names, value.co_varnames, value.co_freevars
        return value.co_code, counts, names, _describe(value.co_consts, seen)
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), [_describe(item, seen) for item in value]
    if isinstance(value, BaseTuple):
        return value.name, getattr(value, "fields", None), _describe(tuple(value), seen)
    if isinstance(value, enum.EnumMeta):
        return list(map(repr, value.__members__.values()))
    if isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
        return value.__name__, value._fields, _describe(value.__new__.__defaults__, seen)
    return _describe_leaf(value)


def _describe_leaf(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, (*_PLAIN, enum.Enum, np.dtype, types.Type)):
        if not isinstance(value, types.Dispatcher):
            return repr(value)
    elif name := getattr(value, "__name__", None):
        if isinstance(value, np.ufunc) and value is getattr(np, name, None):
            return "numpy", name
        owner = getattr(value, "__self__", value)  # np.random's functions are bound methods.
        home = getattr(value, "__module__", None) or getattr(owner, "__module__", name)
        if home.partition(".")[0] in _LIBRARIES and not hasattr(value, "_dispatcher"):
            return home, name
    raise OpaqueError(type(value).__name__)


def _parts(function: FunctionType) -> Iterator[object]:
    """Yield a function's code, and every value that it takes from outside."""
    yield function.__module__, function.__qualname__, function.__code__, function.__defaults__
    yield tuple(cell.cell_contents for cell in function.__closure__ or ())
    for name, *attributes in _globals_read(function.__code__):
        value = function.__globals__.get(name)  # A built-in is covered by its name.
        for attribute in attributes:
            if isinstance(value, ModuleType):
                value = getattr(value, attribute)
        yield value


@functools.cache
def _globals_read(code: CodeType) -> list[tuple[str, ...]]:
    """Return the dotted names that start at a global, also those in inner functions."""
    paths: list[tuple[str, ...]] = []
    within = False
    for step in (step for inner in codes_within(code) for step in dis.get_instructions(inner)):
        if step.opname == "LOAD_GLOBAL":
            paths.append((step.argval,))
            within = True
        elif within and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            paths[-1] += (step.argval,)
        elif step.opname != "EXTENDED_ARG":
            within = False
    return list(dict.fromkeys(paths))
