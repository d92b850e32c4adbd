"""Takes a thing apart into a label and the named parts on which its behaviour depends."""

import argparse
import array
import collections
import contextlib
import datetime
import decimal
import enum
import fractions
import functools
import inspect
import numbers
import operator
import os
import pickle
import re
import types
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import attrs
import numpy as np

from opgraph.base.names import arguments, is_builtin
from opgraph.model.fingerprint import bulk
from opgraph.model.fingerprint.bulk import ATOMS, FEW, MOST_ENTRIES, NUMBERS
from opgraph.model.fingerprint.bytecode import listing, operands
from opgraph.model.fingerprint.origin import is_own, is_standard, members, package_of
from opgraph.model.fingerprint.usage import MUTATORS, UNKNOWN, Usage, closure_of, known_as
from opgraph.model.problem import Problem
from opgraph.model.programs.command import Command
from opgraph.model.programs.inputs import file_hashes, template_hash
from opgraph.model.spaces import Binary, Space

#: Parts under one name have no order.
Parts = list[tuple[str, object]]
#: The classes whose `repr` tells all.
_SPELT_OUT = (
    *(numbers.Number, decimal.Decimal, fractions.Fraction, uuid.UUID, range, slice, np.dtype),
    *(datetime.date, datetime.time, datetime.timedelta, datetime.tzinfo, types.EllipsisType),
    *(operator.itemgetter, operator.attrgetter, operator.methodcaller, bytearray, array.array),
)
#: The standard library's classes that only hold data.
_HOLDERS = (
    *(types.SimpleNamespace, argparse.Namespace),
    *(collections.ChainMap, collections.UserDict, collections.UserList, collections.UserString),
)
_OF_RESOURCES = ("close", "__enter__", "__next__")
_CONSTRUCTORS = ("__init__", "__new__", "__post_init__", "__attrs_post_init__", "__setstate__")
_STORES = ("STORE_ATTR", "STORE_SUBSCR", "STORE_SLICE", "STORE_GLOBAL", "STORE_DEREF")


def is_atom(thing: Any) -> bool:
    """Tell whether a thing is plain, and has no parts."""
    kind = type(thing)
    return kind in ATOMS or (kind is tuple and len(thing) <= FEW and _are_numbers(thing))


def _are_numbers(things: Any) -> bool:
    return set(map(type, things)) <= NUMBERS


class Inspector:
    """Knows the parts of all that can be reached from the `roots`, once it has made its `survey`."""

    def __init__(self, roots: tuple[object, ...]) -> None:
        self._roots, self._usage = roots, Usage()
        self._entry_points = {id(function) for root in roots for function in _called_by(root)}
        self._folders: set[str] = set()
        self._is_surveyed = False

    def survey(self) -> None:
        """Find out what the code updates, and where it lies."""
        things: list[Any] = [self._roots]
        seen, instances = {id(self._roots)}, collections.defaultdict(list)
        for thing in things:
            with contextlib.suppress(Exception):
                self._follow(thing)
                if is_own(type(thing)):
                    instances[type(thing)].append(thing)
            for _, part in self.parts(thing)[1]:
                if not is_atom(part) and id(part) not in seen:
                    seen.add(id(part))
                    things.append(part)
        count = -1
        while count < (count := len(self._usage.attributes)):
            for kind, its in instances.items():
                for method in self._methods_in_use(kind):
                    for instance in its:
                        self._usage.call(method, [(instance,)], {})
        self._is_surveyed = True

    def _follow(self, thing: Any) -> None:
        """A function that is reached may be called. Of a method, the survey asks that later."""
        usage = self._usage
        if isinstance(thing, FunctionType) and is_own(thing):
            code = thing.__code__
            if os.path.isabs(folder := os.path.dirname(code.co_filename)):
                self._folders.add(folder)
            if code.co_name in _CONSTRUCTORS:  # What it calls only sets a new object up.
                attributes = set(usage.attributes)
                usage.call(thing, [], {})
                usage.attributes = attributes
            elif code.co_qualname.rpartition("<locals>.")[2] == code.co_name:
                usage.call(thing, [], {})
        elif binding := _binding(thing):
            function, args, keywords = binding
            usage.call(function, args, {name: known_as(v) for name, v in keywords.items()})
        elif not isinstance(thing, FunctionType | type):
            usage.call(thing, [], {})

    def _methods_in_use(self, kind: type) -> Iterator[object]:
        """Yield those that a base class may call, and those named by code in use that may update."""
        foreign = [base for base in kind.__mro__ if not is_own(base) and base is not object]
        for name, member in members(kind):
            method = member.fget if isinstance(member, property) else member
            if not isinstance(method, FunctionType) or name in _CONSTRUCTORS:
                continue
            code = method.__code__
            updates = operands(code, *_STORES) or not MUTATORS.isdisjoint(code.co_names)
            if (
                (any(hasattr(base, name) for base in foreign) and not name.startswith("__"))
                or name == "apply"
                or (updates and name in self._usage.attributes)
            ):
                yield method

    def text(self, atom: object) -> str:
        """Spell out an atom. A path below the code's folder is taken from there."""
        if type(atom) is str and os.sep in atom:
            for folder in sorted(self._folders, key=len, reverse=True):
                if f"{atom}{os.sep}".startswith(folder + os.sep):
                    return f"here {atom.removeprefix(folder)!r}"
        try:
            return repr(atom)
        except ValueError:  # An integer has too many digits.
            return pickle.dumps(atom, 4).hex()

    def parts(self, thing: object) -> tuple[str, Parts]:
        """Return a label, and the parts. What cannot be looked into is known by its class."""
        try:
            return self._parts(thing)
        except Exception:
            return "opaque", [("class", type(thing))]

    def _parts(self, thing: Any) -> tuple[str, Parts]:
        kind = type(thing)
        if kind is CodeType:
            return "code", listing(thing)
        if kind is FunctionType:
            return self._function(thing)
        if issubclass(kind, type):
            return self._class(thing)
        if issubclass(kind, ModuleType):
            return "module" if is_own(thing) else thing.__name__, []
        if kind is MethodType:
            return "method", [("function", thing.__func__), ("of", thing.__self__)]
        if kind in (staticmethod, classmethod):
            return kind.__name__, [("function", thing.__func__)]
        if kind is property or kind is functools.cached_property:
            return "property", [("function", thing.fget if kind is property else thing.func)]
        if kind in (functools.partial, functools.partialmethod):
            return "partial", _numbered([thing.func, thing.args]) + list(thing.keywords.items())
        if issubclass(kind, enum.Enum):
            return "member", _numbered([kind, thing.name, thing.value])
        contents = self._contents(thing)
        if is_own(kind):
            return "object", [("class", kind), *(contents or ()), *self._own_attributes(thing)]
        if contents is not None:
            return kind.__name__, contents
        return self._built_in(thing) if is_builtin(kind) else self._foreign(thing)

    def _function(self, function: FunctionType) -> tuple[str, Parts]:
        code, usage, module = function.__code__, self._usage, function.__globals__
        is_ours = package_of(module.get("__name__")) == "opgraph"
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        closed = {k: v for k, v in closure_of(function).items() if not usage.assigns(cells[k])}
        attributes = [(f".{k}", v) for k, v in self._attributes(function) if k[:2] != "__"]
        if not is_own(function) and (is_ours or id(function) not in self._entry_points):
            if is_builtin(function) and "<" not in function.__qualname__:
                return function.__name__, attributes
            if "__wrapped__" in vars(function):
                return "wrapper", [("", vars(function)["__wrapped__"]), *attributes * is_ours]
            name = code.co_name if is_ours else f"{package_of(module['__name__'])} {code.co_name}"
            return name, [("", value) for value in closed.values()]
        named = operands(code, "LOAD_GLOBAL", "LOAD_NAME") if is_own(function) else set()
        named = {k for k in named - {"__file__", "__name__"} if not usage.assigns(module, k)}
        used = [*closed.items(), *((name, module[name]) for name in named & module.keys())]
        shown = usage.only_shown(code)
        used = [(name, value) for name, value in used if name not in shown]
        read = operands(code, "LOAD_ATTR")
        for name, value in used:  # It grows by what is read from the user's modules.
            if isinstance(value, ModuleType) and is_own(value) and name.count(".") < 8:
                its = vars(value)
                kept = (k for k in read & its.keys() if k[:2] != "__" and not usage.assigns(its, k))
                used.extend((f"{name}.{key}", its[key]) for key in kept)
        defaults = [(f"{k}=", v) for k, v in (function.__kwdefaults__ or {}).items()]
        return "function", [
            *_numbered([code, function.__defaults__]),
            *defaults,
            *used,
            *attributes,
        ]

    def _class(self, kind: type) -> tuple[str, Parts]:
        if not is_own(kind):
            return f"{package_of(kind.__module__)} {kind.__name__}", []
        parts: Parts = _numbered([base for base in kind.__bases__ if base is not object])
        for name, member in vars(kind).items():
            if name.startswith("_") and name.endswith("_"):  # Most are Python's or a library's.
                function = getattr(member, "__func__", member)
                is_kept = isinstance(function, FunctionType) and not name.startswith("__annotate")
                is_kept = is_kept and is_own(inspect.unwrap(function))
            else:
                is_kept = not self._usage.assigns(kind, name)
            parts += [(name, member)] * (is_kept and not inspect.ismemberdescriptor(member))
        return "class", parts

    def _contents(self, thing: Any) -> Parts | None:
        """Return what a container or a plain value holds, and None for anything else."""
        kind, usage = type(thing), self._usage
        if id(thing) in usage.updated and not (is_own(kind) and not hasattr(kind, "__len__")):
            return []
        if issubclass(kind, dict | set | frozenset | list | tuple | collections.deque):
            known = usage if self._is_surveyed else None
            if len(thing) > FEW and (digest := bulk.plain_hash(thing, known, self._folders)):
                return [("0", digest)]
        if issubclass(kind, dict | types.MappingProxyType):
            items = [item for item in thing.items() if not usage.assigns(thing, item[0])]
            pairs = [(self.text(k), v) if is_atom(k) else ("", (k, v)) for k, v in items]
            is_ordered = id(thing) in usage.iterated
            return [(f"{i * is_ordered} {name}", part) for i, (name, part) in enumerate(pairs)]
        if issubclass(kind, set | frozenset):
            return [("", item) for item in thing]
        if issubclass(kind, list | tuple | collections.deque):
            fields = [("fields", getattr(kind, "_fields", None))]
            if len(thing) <= FEW and _are_numbers(thing) and not usage.assigned_indices(thing):
                return [*fields, ("numbers", tuple(thing))]
            kept = (it for it in enumerate(thing) if not usage.assigns(thing, it[0]))
            return fields + [(str(index), item) for index, item in kept]
        if issubclass(kind, PurePath):
            return [("path", str(thing))]
        if issubclass(kind, re.Pattern):
            return _numbered([thing.pattern, thing.flags])
        if issubclass(kind, (*_SPELT_OUT, str, bytes)):
            return [("value", repr(thing).partition(" at 0x")[0])]
        return self._array(thing) if hasattr(kind, "__array__") and not is_own(kind) else None

    def _array(self, thing: Any) -> Parts:
        kind = type(thing)
        labels = [("index", thing.index)] if hasattr(kind, "iloc") else []
        if hasattr(kind, "columns"):
            names = [name for name in thing.columns if not self._usage.assigns(thing, name)]
            if len(set(names)) == len(names):
                return labels + _numbered([(name, thing[name]) for name in names])
            labels.append(("columns", names))
        size = int(np.prod(shape := np.shape(thing)))
        if size > MOST_ENTRIES and not isinstance(thing, np.ndarray):  # It may not fit in memory.
            thing = thing[:: size // MOST_ENTRIES + 1]
        values = np.asarray(thing)
        if indices := self._usage.assigned_indices(thing):
            values = np.delete(values, [i for i in indices if i < len(values)], axis=0)
        parts: Parts = [*labels, ("shape", repr(tuple(shape))), ("type", str(values.dtype))]
        if kind is np.ma.MaskedArray:
            parts.append(("mask", np.ma.getmaskarray(thing)))
        if values.dtype.names:  # The gaps between fields hold any bytes.
            return parts + [(name, values[name]) for name in values.dtype.names]
        if values.dtype.hasobject:
            return [*parts, ("items", values.ravel().tolist())]
        if self._is_surveyed:
            parts.append(("bytes", bulk.array_hash(values, isinstance(thing, np.memmap))))
        return parts

    def _attributes(self, thing: object) -> Parts:
        """Return those in the object's dict and slots that are neither updated nor cached."""
        kind, found = type(thing), dict[str, object]()
        with contextlib.suppress(AttributeError):
            found.update(object.__getattribute__(thing, "__dict__"))
        for base in (base for base in kind.__mro__ if "__slots__" in vars(base)):
            for name, slot in vars(base).items():
                with contextlib.suppress(AttributeError):
                    if inspect.ismemberdescriptor(slot):
                        found[name] = slot.__get__(thing)
        return [
            (name, value)
            for name, value in found.items()
            if not self._usage.assigns(thing, name)
            and not (name.startswith("__") and name != "__wrapped__")
            and not isinstance(getattr(kind, name, None), functools.cached_property)
        ]

    def _own_attributes(self, thing: object) -> Parts:
        """What a built-in base keeps for itself may differ in the next release."""
        kind, attributes = type(thing), self._attributes(thing)
        if not any(map(is_builtin, kind.__mro__)):
            return attributes
        codes = [member.__code__ for _, member in members(kind) if type(member) is FunctionType]
        named = {name for code in codes for name in operands(code, "LOAD_ATTR", "STORE_ATTR")}
        fields = attrs.fields(kind) if attrs.has(kind) else ()
        bases = {field.name for field in fields if field.inherited and _is_ours(kind, field.name)}
        bases |= _of_problem() if isinstance(thing, Problem) else set()
        return [(k, v) for k, v in attributes if k in named or not (k[0] == "_" or k in bases)]

    def _built_in(self, thing: Any) -> tuple[str, Parts]:
        """A part of a configuration counts by its arguments, and a run or the like does not."""
        kind = type(thing)
        if (wrapped := getattr(thing, "__wrapped__", None)) is not None:
            given = inspect.signature(kind.__init__).parameters.keys() & vars(thing).keys()
            return "wrapper", [("", wrapped), *((name, vars(thing)[name]) for name in given)]
        compares = any("__eq__" in vars(base) for base in kind.__mro__[:-1])
        is_value = compares and not isinstance(thing, Mapping)
        if not (is_value or callable(thing) or isinstance(thing, Problem | Space)):
            return kind.__name__, []
        parts: Parts = list(arguments(thing, defaults=False).items())
        if kind is Command:
            parts += _numbered([template_hash(thing), file_hashes(thing)])
        return kind.__name__, parts

    def _foreign(self, thing: Any) -> tuple[str, Parts]:
        kind = type(thing)
        if (wrapped := inspect.getattr_static(thing, "__wrapped__", None)) is not None:
            return "wrapper", [("", wrapped)]
        if inspect.isroutine(thing) or isinstance(thing, np.ufunc):
            name, owner = thing.__name__, getattr(thing, "__self__", None)
            return name, [("of", None if name in MUTATORS else owner)]
        is_objective = callable(thing) and id(kind.__call__) in self._entry_points
        is_data = isinstance(thing, _HOLDERS) or not (
            is_standard(kind.__module__) or any(hasattr(kind, it) for it in _OF_RESOURCES)
        )
        # A library's private flags and caches change as the object is used.
        parts = [
            (name, value)
            for name, value in (self._attributes(thing) if is_data else ())
            if name[0] != "_" or not (type(value) in ATOMS or "cache" in name)
        ]
        return kind.__name__, [*parts, ("calls", kind.__call__ if is_objective else None)]


def _numbered(things: Iterable[object]) -> Parts:
    return [(str(index), thing) for index, thing in enumerate(things)]


def _binding(thing: Any) -> tuple[object, list[Any], Mapping[str, object]] | None:
    """Return the function, arguments and keywords of a partial, or of one of opgraph's wrappers."""
    if isinstance(thing, functools.partial):
        return thing.func, [known_as(value) for value in thing.args], thing.keywords
    if isinstance(thing, FunctionType):
        return vars(thing).get("__wrapped__"), [], vars(thing).get("opgraph_arguments", {})
    if is_builtin(type(thing)):
        function = getattr(thing, "__wrapped__", None) or getattr(thing, "function", None)
        args = [UNKNOWN, *map(known_as, getattr(thing, "args", ()))]
        return function, args, getattr(thing, "parameters", {})
    return None


def _called_by(root: Any) -> Iterator[object]:
    """Yield the function that a call of the root runs, through partials, methods and wrappers."""
    with contextlib.suppress(Exception):
        if isinstance(root, MethodType | functools.partial):
            yield from _called_by(root.__func__ if isinstance(root, MethodType) else root.func)
        elif wrapped := inspect.getattr_static(root, "__wrapped__", None):
            yield from _called_by(wrapped)
        elif callable(root):
            call = root if isinstance(root, FunctionType) else type(root).__call__
            yield from [call] * isinstance(call, FunctionType)


def _is_ours(kind: type, field: str) -> bool:
    """Tell whether a field is one that all operators have."""
    roots = [base for base in kind.__mro__ if is_builtin(base) and attrs.has(base)]
    return bool(roots) and field in attrs.fields_dict(roots[-1])


@functools.cache
def _of_problem() -> set[str]:
    return {*vars(Problem(None, Binary(1))), "cache", "initial_quality"} - {"function"}
