"""The methods, helpers and constants that a span may have built in, to notice a patch of any.

They are found by name, from `apply` on: each name in a function is looked up in its module, in the
modules that it mentions, and in all classes met so far. That finds too much rather than too little.
"""

import builtins
import functools
import operator
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from opgraph.base.code_objects import names_in
from opgraph.base.kernels.forms import Kernel
from opgraph.base.lazy import LazyModule
from opgraph.graph.operator import Operator, settings_of

#: Code from anywhere else is a user's, and so is a mock.
_LIBRARIES = {"attr", "moocore", "numba", "numpy", "scipy", "threadpoolctl"}
_LIBRARIES |= sys.stdlib_module_names - {"unittest"}
_ENTRIES = ("apply", "__getitem__", "__len__")
_DEBUGGING = {"breakpoint", "set_trace"}
#: The flag of a class that cannot be changed.
_WRITTEN_IN_C = 1 << 8
_CACHED: type[Any] = type(functools.cache(len))


class Bindings:
    """What the names that some objects' code can reach stand for now."""

    def __init__(self, objects: Iterable[object]) -> None:
        #: Whether some of it is a user's code or a breakpoint, which must get every call.
        self.are_patched = False
        self._getters: list[Callable[[str], object]] = []
        self._keys: list[str] = []
        self._values: list[object] = []
        self._contents: list[tuple[Iterable[object], list[object]]] = []
        self._met: dict[object, object] = {}
        self._classes: list[type] = []
        self._names = set(_ENTRIES)
        self._waiting = list(objects)
        while self._waiting:
            self._meet(self._waiting.pop())

    def hold(self) -> bool:
        """Tell whether every name still stands for the same."""
        now = map(operator.call, self._getters, self._keys)
        return all(map(operator.is_, now, self._values)) and all(
            len(items := list(live)) == len(then) and all(map(operator.is_, items, then))
            for live, then in self._contents
        )

    def _is_new(self, thing: object, name: str = "") -> bool:
        is_new = (key := (id(thing), name)) not in self._met
        self._met[key] = thing
        return is_new

    def _watch(self, get: Callable[[str], object], name: str) -> Any:
        self._getters.append(get)
        self._keys.append(name)
        self._values.append(value := get(name))
        return value

    def _look_up(self, owner: object, names: Mapping[str, object], name: str) -> None:
        if self._is_new(owner, name):
            value = self._watch(names.get, name)
            self._waiting.append(value)
            if isinstance(value, dict | list | set) and name.isupper():  # Others are caches.
                views = (value, value.values()) if isinstance(value, dict) else (value,)
                self._contents += [(view, list(view)) for view in views]

    def _is_ours(self, module: object) -> bool:
        package = str(module).partition(".")[0]
        self.are_patched |= package != "opgraph" and package not in _LIBRARIES
        return package == "opgraph"

    def _meet(self, value: Any) -> None:
        if not self._is_new(value):
            return
        if type(value) is FunctionType:
            # A decorator copies `__module__` to its wrapper, but not the globals.
            if self._is_ours(value.__globals__.get("__name__")):
                self._meet_function(value)
        elif type(value) is Kernel:
            self._is_ours(value.__module__)
        elif not issubclass(type(value), type):  # A mock may deceive `isinstance`.
            self._waiting += [type(value), *_parts(value)]
        elif not value.__flags__ & _WRITTEN_IN_C and self._is_ours(value.__module__):
            self._classes.append(value)
            self._meet_members([value], self._names)

    def _meet_function(self, function: FunctionType) -> None:
        code: CodeType = self._watch(function.__getattribute__, "__code__")
        names = {name for name in names_in(code) if name[:2] != "__"}  # Constructors lead too far.
        self.are_patched |= not names.isdisjoint(_DEBUGGING)
        self._meet_globals(function.__globals__, names)
        for name in names & vars(builtins).keys():  # A patch may hide one.
            self._look_up(function.__globals__, function.__globals__, name)
        self._meet_members(self._classes, names - self._names)
        self._names |= names

    def _meet_globals(self, module: dict[str, Any], names: set[str], depth: int = 2) -> None:
        for name in names & module.keys():
            self._look_up(module, module, name)
            if type(value := module[name]) is LazyModule and self._is_new(value, "__dict__"):
                self._watch(value.__getattribute__, "__dict__")  # Its import replaces that.
            if depth and isinstance(value, ModuleType | LazyModule):
                self._meet_globals(vars(value), names, depth - 1)

    def _meet_members(self, classes: list[type], names: set[str]) -> None:
        for kind in classes:
            bases = [base for base in kind.__mro__ if base.__module__.startswith("opgraph")]
            for name in {name for base in bases for name in names & vars(base).keys()}:
                for base in bases:  # Those that lack it too, since a patch may override it there.
                    self._look_up(base, vars(base), name)


def _parts(value: Any) -> Iterator[object]:
    """Yield the operators and functions that a value holds."""
    kind = type(value)
    if issubclass(kind, Operator):
        yield from settings_of(value).values()
    elif issubclass(kind, Mapping):
        yield from value.values()
    elif kind in (tuple, list):
        yield from value
    elif kind in (MethodType, classmethod, staticmethod):
        yield value.__func__
    elif kind in (functools.partial, functools.cached_property):
        yield value.func
    elif kind is property:
        yield value.fget
    elif kind is _CACHED:
        yield value.__wrapped__
