"""What makes two configurations the same, and the seeds that follow from it.

Stored studies depend on every detail here: a change gives problems other keys and runs other seeds.
Arguments at their default are left out, so that a new parameter with a default changes nothing.
"""

import functools
import hashlib
import inspect
import json
import math
import os
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from opgraph.base.names import arguments, is_builtin, public_name, same
from opgraph.graph import Graph
from opgraph.model.problem import Problem, initial_values, shape_of, version_of
from opgraph.model.programs.command import Command
from opgraph.model.programs.inputs import template_hash
from opgraph.model.spaces import Space

#: Numeric arrays with more elements stand in a configuration by their hash.
_SPELT_OUT = 32


def digest(value: Any) -> str:
    """Hash plain JSON data."""
    text = json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def run_seed(configuration: str, repetition: int) -> int:
    """Return a run's seed from its configuration's key, which includes the study's seed."""
    return int(digest([configuration, repetition]), 16) % 2**53


class Canonical:
    """Turns a configuration into JSON data, and collects in `own` the user's code that it meets."""

    def __init__(self) -> None:
        self.own: list[Any] = []
        self._open: set[int] = set()

    def __call__(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float):
            if not math.isfinite(value):
                return {"float": repr(value)}
            return int(value) if value.is_integer() else value
        if id(value) in self._open:
            return {"cycle": True}
        self._open.add(id(value))
        try:
            return self._composite(value)
        finally:
            self._open.remove(id(value))

    def _composite(self, value: Any) -> Any:
        if isinstance(value, Graph):
            nodes = [[name, self(node)] for name, node in value.nodes.items()]
            return {"nodes": nodes, "edges": sorted(map(list, value.edges))}
        if isinstance(value, tuple | list):
            return [self(item) for item in value]
        if isinstance(value, Mapping):
            return {"items": sorted(([self(k), self(v)] for k, v in value.items()), key=digest)}
        if isinstance(value, set | frozenset):
            return {"set": sorted(map(self, value), key=digest)}
        if isinstance(value, functools.partial):
            return {"partial": self([value.func, value.args, value.keywords])}
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if inspect.ismethod(value):
            return {"method": value.__name__, "of": self(value.__self__)}
        if callable(value) and hasattr(value, "__qualname__"):
            return self._code(value)
        if hasattr(value, "__array__"):
            return self._array(np.asarray(value))
        return self._instance(value)

    def _code(self, code: Any) -> dict[str, str]:
        if is_builtin(code):
            module, dot, name = (public_name(code) or code.__name__).rpartition(".")
            return {"use": module + dot + as_released(code, name)}
        self.own.append(code)
        return {"own": code.__name__}

    def _array(self, array: Any) -> Any:
        if array.size <= _SPELT_OUT or array.dtype.kind not in "biuf":
            return self(array.tolist())
        data = np.ascontiguousarray(array, dtype="<f8")
        return {"shape": list(array.shape), "sha256": hashlib.sha256(data.data).hexdigest()}

    def _instance(self, value: Any) -> Any:
        kind = type(value)
        settings = _settings(value)
        if kind is Command:
            self.own.append(value)
            settings |= {"template_text": template_hash(value)}
        elif is_builtin(kind) and isinstance(value, Space):
            settings = {name: _exact(name, setting) for name, setting in settings.items()}
        elif not is_builtin(kind):
            self.own.append(value)
            if isinstance(value, Problem):
                shape = ("space", "objectives", "maximize", "constraints", "initial")
                settings |= {name: getattr(value, name) for name in shape} | _options(value)
            elif not settings and " at 0x" not in repr(value):
                settings = {"repr": repr(value)}
        given = {as_released(kind, name): self(setting) for name, setting in settings.items()}
        return {**self._code(kind), "with": given}


def as_released(code: Any, name: str) -> str:
    """Return the name under which a class or one of its parameters was first released."""
    return str(getattr(code, "_released_names", {}).get(name, name))


def _exact(name: str, setting: Any) -> Any:
    """In a space, the order of the parts counts, and whether an option is 1 or 1.0."""
    if name == "parts":
        return list(setting.items())
    if name == "options":
        return [[option, isinstance(option, float)] for option in setting]
    return np.dtype(setting).kind if name == "dtype" else setting


def _options(problem: Problem) -> dict[str, object]:
    """Return the options that a subclass has passed on. It may use their names for its own ends."""
    shape, options = shape_of(problem), dict[str, object](version_of(problem))
    if shape.equalities:
        options |= {"equalities": shape.equalities, "tolerance": shape.tolerance}
    if problem.cache is True:
        options["cache"] = True
    if initial_values(problem) is not None:
        options["initial_quality"] = problem.initial_quality
    return options


def _settings(value: Any) -> dict[str, Any]:
    """Return the constructor's arguments that are not at their default."""
    try:
        settings = arguments(value, defaults=False)
    except (TypeError, ValueError):  # A foreign class without a signature, or without a plain ==.
        if is_builtin(type(value)):
            raise
        return {}
    for field in attrs.fields(type(value)) if attrs.has(type(value)) else ():
        make = getattr(field.default, "factory", None)  # The signature does not show this default.
        if make and not field.default.takes_self and same(settings.get(field.name), make()):
            settings.pop(field.name, None)
    return settings
