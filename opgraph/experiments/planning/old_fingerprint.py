"""The hash of the user's code that formats 1 and 2 of a study hold. No detail of it may change.

It serves only to tell whether such a folder's runs stem from the code as it is now.
"""

import functools
import inspect
import sys
import sysconfig
import types
from collections.abc import Iterable
from typing import Any

import attrs

from opgraph.base.code_objects import codes_within
from opgraph.base.names import arguments, is_builtin
from opgraph.experiments.planning.identity import Canonical, as_released, digest
from opgraph.graph.operator import Operator
from opgraph.model.fingerprint.usage import closure_of
from opgraph.model.problem import Problem
from opgraph.model.programs.command import Command
from opgraph.model.programs.inputs import file_hashes, template_hash
from opgraph.model.spaces import Binary, Space

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_CONSTANTS = (bool, int, float, complex, str, bytes, frozenset)


def old_fingerprint(own: Iterable[Any]) -> str:
    """Hash the code in an algorithm or a problem. The result is empty if there is none."""
    seen: dict[int, Any] = {}
    parts, stack = [], list(own)
    while stack:
        thing = stack.pop()
        if isinstance(thing, _CONSTANTS) or hasattr(type(thing), "__array__"):
            parts.append(Canonical()(thing))
        elif id(thing) not in seen and not isinstance(thing, types.ModuleType):
            seen[id(thing)] = thing
            if isinstance(thing, types.FunctionType) and _is_users(thing):
                parts.append(_bytecode(thing.__code__, thing.__doc__))
            stack += _uses(thing)
    return f"{sys.implementation.cache_tag}-{digest(parts)[:12]}" if seen else ""


def old_joined(sources: list[str]) -> str:
    """Return the hash of a configuration, from those of its algorithm and its problem."""
    return f"{max(sources).rpartition('-')[0]}-{digest(sources)[:12]}" if any(sources) else ""


def _uses(thing: Any) -> Iterable[Any]:
    """Return what a thing's behaviour depends on, short of opgraph and installed libraries."""
    if isinstance(thing, tuple | list):
        return thing
    if isinstance(thing, dict):
        return thing.values()
    if isinstance(thing, functools.partial):
        return thing.func, thing.args, thing.keywords
    if type(thing) is Command:
        return arguments(thing, defaults=False), template_hash(thing), file_hashes(thing)
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, types.MethodType):
        return thing.__func__, thing.__self__
    if isinstance(thing, types.FunctionType) and _is_users(thing):
        names = (name for code in codes_within(thing.__code__) for name in code.co_names)
        named = [thing.__globals__.get(name) for name in names]
        return thing.__defaults__, thing.__kwdefaults__, *closure_of(thing).values(), *named
    if isinstance(thing, type):
        bases = [base for base in thing.__mro__ if not _is_library(base)]
        return [
            member
            for base in bases
            for name, member in vars(base).items()
            if not name.startswith("_") or inspect.isroutine(member)
        ]
    wrapped = inspect.getattr_static(thing, "__wrapped__", None)
    if wrapped is not None:  # A spec keeps an objective's parameters in its wrapper's closure.
        ours = getattr(thing, "__globals__", {}).get("__name__") == "opgraph.specs.problems"
        return thing.__wrapped__, *(closure_of(thing).values() if ours else ())
    if _is_library(type(thing)):
        configured = is_builtin(type(thing)) and isinstance(thing, Problem | Space | Operator)
        name = as_released(type(thing), type(thing).__name__)
        return [name, arguments(thing, defaults=False)] if configured else ()
    try:
        state: Any = object.__getstate__(thing)
    except TypeError:  # It has a base class written in C.
        state = getattr(thing, "__dict__", None)
    if isinstance(thing, Problem | Operator):  # What opgraph itself keeps there may change.
        parts = state if isinstance(state, tuple) else (state,)
        state = {k: v for part in parts for k, v in (part or {}).items() if k not in _inherited()}
    return type(thing), state


@functools.cache
def _inherited() -> set[str]:
    return {*vars(Problem(None, Binary(1))), *attrs.fields_dict(Operator)} - {"function"}


def _is_users(function: types.FunctionType) -> bool:
    # A decorator copies `__module__` to its wrapper, but not the globals.
    ours = str(function.__globals__.get("__name__")).startswith("opgraph.")
    foreign = function.__code__.co_filename.startswith((*_LIBRARIES, "<attrs", "<frozen"))
    return not ours and not foreign


def _is_library(kind: type) -> bool:
    if is_builtin(kind) or kind.__module__.partition(".")[0] in sys.stdlib_module_names:
        return True
    return str(getattr(sys.modules.get(kind.__module__), "__file__", "")).startswith(_LIBRARIES)


def _bytecode(code: types.CodeType, docstring: str | None = None) -> list[Any]:
    constants = [
        _bytecode(constant) if isinstance(constant, types.CodeType) else Canonical()(constant)
        for constant in code.co_consts
        if docstring is None or constant is not docstring
    ]
    return [code.co_code.hex(), list(code.co_names), constants]
