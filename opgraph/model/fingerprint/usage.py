"""Finds, without running it, what code does to the objects that it can reach.

The instructions are followed once in order, with the objects that each place on the stack and each
variable may hold. What a call computes is unknown, so nothing that is done to it counts.
"""

import collections
import contextlib
import datetime
import inspect
import sys
import types
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from opgraph.base.code_objects import codes_within
from opgraph.model.fingerprint.bytecode import GOTOS, Step, steps
from opgraph.model.fingerprint.origin import is_own

#: The objects that a value may be. There are none if it is unknown.
Value = tuple[Any, ...]
UNKNOWN: Value = ()
MUTATORS = frozenset(
    ("add", "append", "appendleft", "extend", "insert", "setdefault", "subtract", "update")
) | {"clear", "discard", "pop", "popitem", "popleft", "remove"}
_CONTAINERS = (list, dict, set, bytearray, collections.deque, collections.UserDict)
_SCALARS = (int, float, str, bytes, type(None), np.generic, datetime.date, PurePath)
#: Of a container's items, so many stand for an unknown one.
_MOST = 256
_LEAVE_NO_RESULT = ("POP_", "STORE_", "DELETE_", "JUMP_", "END_", "RESUME", "MAKE_CELL", "COPY_")
_NEVER_GO_ON = (*GOTOS, "RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS", "RERAISE")
_LOGGING = ("debug", "info", "warning", "error", "exception", "critical", "log")


class _Literal(NamedTuple):
    value: object


class _Read(NamedTuple):
    """What is computed from this read of a variable outside the function, of a scalar or built-in."""

    code: CodeType
    offset: int
    name: str


class Usage:
    """What the calls that it has been shown may do. Objects are known by their `id`."""

    def __init__(self) -> None:
        #: The attributes, items, global variables and cells that are assigned to.
        self._assigned: dict[int, set[object]] = {}
        #: The containers that may change anywhere, and those that are gone through in order.
        self.updated: set[int] = set()
        self.iterated: set[int] = set()
        #: The names of the attributes that are read, of whatever object.
        self.attributes: set[str] = set()
        #: The reads whose value is only shown to the user.
        self.shown: set[_Read] = set()
        self._followed: dict[object, object] = {}

    def assigns(self, owner: object, key: object = None) -> bool:
        """Tell whether an attribute, an item or a cell is assigned to."""
        return isinstance(key, str | int | None) and key in self._assigned.get(id(owner), ())

    def only_shown(self, code: CodeType) -> set[str]:
        """Return the variables outside a function that it reads only to show them."""
        reads = {
            _Read(its, step.offset, step.value)
            for its in codes_within(code)
            for step in steps(its)
            if step.name in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")
        }
        return {it.name for it in reads} - {it.name for it in reads - self.shown}

    def changing(self) -> set[int]:
        """Return the objects of which any part is assigned to or updated."""
        return self.updated | self._assigned.keys()

    def assigned_indices(self, owner: object) -> list[int]:
        """Return the items of a list or an array that are assigned to."""
        return [key for key in self._assigned.get(id(owner), ()) if isinstance(key, int)]

    def assign(self, owner: object, key: object = None) -> None:
        """Note an assignment."""
        owner = vars(owner) if isinstance(owner, ModuleType) else owner
        self._assigned.setdefault(id(owner), set()).add(key)

    def call(self, callee: Any, args: Sequence[Value], keywords: Mapping[str, Value]) -> None:
        """Follow a call, if it is one of the user's code."""
        with contextlib.suppress(Exception):  # What cannot be followed is taken to change nothing.
            if isinstance(callee, MethodType):
                self.call(callee.__func__, [(callee.__self__,), *args], keywords)
            elif isinstance(callee, FunctionType):
                self._enter(callee, args, keywords)
                self.call(vars(callee).get("__wrapped__"), args, keywords)
            elif callable(callee) and is_own(type(callee)):
                self.call(type(callee).__call__, [(callee,), *args], keywords)

    def _enter(
        self, function: FunctionType, args: Sequence[Value], keywords: Mapping[str, Value]
    ) -> None:
        code = function.__code__
        positional = code.co_varnames[: code.co_argcount]
        given = {**dict(zip(positional, args, strict=False)), **keywords}
        key = (function, *((name, *map(id, value)) for name, value in given.items() if value))
        if key in self._followed or not is_own(function):
            return
        self._followed[key] = given
        defaults = zip(positional[::-1], (function.__defaults__ or ())[::-1], strict=False)
        known = {**dict(defaults), **(function.__kwdefaults__ or {}), **closure_of(function)}
        variables = {name: known_as(value) for name, value in known.items()}
        variables |= {name: value for name, value in given.items() if value}
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        _Frame(self, function.__globals__, variables, cells).follow(code)


def closure_of(function: FunctionType) -> dict[str, object]:
    """Return the variables that a function closes over, as far as they are assigned."""
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):
            found[name] = cell.cell_contents
    return found


def known_as(*things: object) -> Value:
    """Return the value that is one of these things. A scalar cannot change, and so is left out."""
    return tuple(thing for thing in things[:_MOST] if not issubclass(type(thing), _SCALARS))


class _Frame:
    def __init__(
        self,
        usage: Usage,
        module: dict[str, Any],
        variables: dict[str, Value],
        cells: dict[str, types.CellType],
    ) -> None:
        self.usage, self.module, self.variables, self.cells = usage, module, variables, cells
        self.stack: list[Value] = []
        self.keywords: Any = ()

    def follow(self, code: CodeType) -> None:
        waiting: dict[int, list[Value]] = {}
        left_at = None
        for step in steps(code):
            if left_at is not None:  # Only a jump or an exception leads here.
                targets = (at for at in waiting if left_at < at <= step.offset)
                self.stack = next((waiting[at] for at in targets), [])
            if step.target is not None:
                size = max(0, len(self.stack) + step.effect_of_jump)
                waiting[step.target] = [*self.stack, UNKNOWN][:size]
            self.take(step, code)
            left_at = step.offset if step.name in _NEVER_GO_ON else None
        for inner in (constant for constant in code.co_consts if isinstance(constant, CodeType)):
            variables = {name: self.variables.get(name, UNKNOWN) for name in inner.co_freevars}
            cells = {name: self.cells[name] for name in inner.co_freevars if name in self.cells}
            _Frame(self.usage, self.module, variables, cells).follow(inner)

    def pop(self, count: int) -> list[Value]:
        return [self.stack.pop() if self.stack else UNKNOWN for _ in range(count)][::-1]

    def take(self, step: Step, code: CodeType) -> None:
        usage, stack, (offset, name, value, effect, *_) = self.usage, self.stack, step
        match name:
            case "LOAD_CONST":
                stack.append((_Literal(value),))
            case "LOAD_DEREF" if value in self.cells:
                stack.append(self.variables.get(value) or (_Read(code, offset, value),))
            case "LOAD_FAST" | "LOAD_DEREF":
                stack.append(self.variables.get(value, UNKNOWN))
            case "LOAD_GLOBAL":
                found = self.module.get(value, type if value == "type" else None)
                stack += [UNKNOWN] * (effect - 1) + [
                    known_as(found) or (_Read(code, offset, value),)
                ]
            case "LOAD_ATTR":
                usage.attributes.add(value)
                found = [self.attribute(owner, value) for owner in _objects(*self.pop(1))]
                stack += [UNKNOWN] * effect + [known_as(*found)]
            case "STORE_FAST" | "STORE_DEREF":
                self.variables[value] = _objects(*self.pop(1))
                if value in self.cells:
                    usage.assign(self.cells[value])
            case "STORE_GLOBAL" | "DELETE_GLOBAL":
                self.pop(-effect)
                usage.assign(self.module, value)
            case "STORE_ATTR" | "DELETE_ATTR":
                for owner in _objects(self.pop(-effect)[-1]):
                    usage.assign(owner, value)
            case "STORE_SUBSCR" | "DELETE_SUBSCR":
                *_, owners, index = self.pop(-effect)
                for owner in _objects(owners):
                    if (key := _key(index)) is None or name == "DELETE_SUBSCR":
                        usage.updated.add(id(owner))
                    usage.assign(owner, key)
            case "STORE_SLICE":
                usage.updated.update(map(id, _objects(self.pop(4)[1])))
            case "BINARY_SUBSCR":
                owners, index = self.pop(2)
                stack.append(
                    known_as(*(it for its in _objects(owners) for it in _items(its, _key(index))))
                )
            case "BINARY_OP" if value in ("+=", "|="):
                left, _ = self.pop(2)
                usage.updated.update(id(it) for it in left if isinstance(it, _CONTAINERS))
                stack.append(UNKNOWN)
            case _ if name.startswith(("BINARY_OP", "BUILD_STRING", "CONVERT_VALUE", "FORMAT_")):
                stack.append(_reads(self.pop(1 - effect)))
            case "GET_ITER":
                usage.iterated.update(map(id, owners := _objects(*self.pop(1))))
                lists = (owner for owner in owners if isinstance(owner, list | tuple))
                stack.append(known_as(*(item for its in lists for item in _items(its, None))))
            case "FOR_ITER" | "COPY":
                top = [_without_reads(it) for it in self.pop(value or 1)]
                stack += [*top, top[0]]
            case "SWAP":
                first, *middle, last = self.pop(value)
                stack += [last, *middle, first]
            case "KW_NAMES":
                self.keywords = value
            case "CALL" | "CALL_KW":
                names = self.pop(1)[0][0].value if name == "CALL_KW" else self.keywords
                self.keywords = ()
                self.call(self.pop(value + 2), names)
            case _ if effect > 0 or name.startswith(_LEAVE_NO_RESULT):
                self.pop(-effect)
                stack += [UNKNOWN] * effect
            case _:
                self.pop(1 - effect)
                stack.append(UNKNOWN)

    def call(self, values: list[Value], names: Sequence[str]) -> None:
        callees, args = values[0] + values[1], [_objects(value) for value in values[2:]]
        count = len(args) - len(names)
        keywords = dict(zip(names, args[count:], strict=True))
        for callee in callees:
            self.usage.call(callee, args[:count], keywords)
        if not any(isinstance(callee, FunctionType) and is_own(callee) for callee in callees):
            self.usage.iterated.update(id(thing) for value in args for thing in value)
            if (
                "out" in keywords and "where" not in keywords
            ):  # Unless it is read too, it is filled.
                given = [id(thing) for value in args for thing in value]
                self.usage.updated.update(
                    id(it)
                    for it in keywords["out"]
                    if isinstance(it, np.ndarray) and given.count(id(it)) == 1
                )
        built_in = next((it.name for it in callees if type(it) is _Read), None)
        if built_in == "open":
            order = [*("file", "mode", *range(count))[:count], *names]
            passed = dict(zip(order, values[2:], strict=True))
            if _key(passed.get("mode", UNKNOWN)) in ("w", "a", "x", "wb", "ab", "xb", "wt", "at"):
                self.usage.shown.update(_reads([passed.get("file", UNKNOWN)]))
        elif any(map(_logs, callees)) or (
            built_in == "print"
            and any(
                it is sys.stdout or it is sys.stderr for it in keywords.get("file", [sys.stdout])
            )
        ):
            self.usage.shown.update(_reads(values[2:]))
        if len(args) == 1 and any(callee is type for callee in callees):
            self.stack.append(tuple(map(type, args[0])))
        else:
            self.stack.append(
                _reads(values[2:]) if built_in in ("round", "int", "str") else UNKNOWN
            )

    def attribute(self, owner: Any, name: str) -> object:
        """Look it up without running any code."""
        kind = type(owner)
        if name in MUTATORS and issubclass(kind, _CONTAINERS):
            self.usage.updated.add(id(owner))
        elif name in ("keys", "values", "items"):
            self.usage.iterated.add(id(owner))
        found = kind if name == "__class__" else inspect.getattr_static(owner, name, None)
        is_inherited = name != "__class__" and found is inspect.getattr_static(kind, name, None)
        if isinstance(found, property):
            self.usage.call(found.fget, [(owner,)], {})
        elif isinstance(found, staticmethod | classmethod):
            return found.__get__(None, owner if issubclass(kind, type) else kind)
        elif is_inherited and isinstance(found, FunctionType | types.MemberDescriptorType):
            with contextlib.suppress(AttributeError):
                return found.__get__(owner, kind)
        elif issubclass(kind, tuple) and name in getattr(kind, "_fields", ()):
            return getattr(owner, name)
        return found


def _objects(value: Value) -> Value:
    """A variable that starts as a literal may hold anything later."""
    return tuple(thing for thing in value if type(thing) not in (_Literal, _Read))


def _reads(values: list[Value]) -> Value:
    return tuple(thing for value in values for thing in value if type(thing) is _Read)


def _without_reads(value: Value) -> Value:
    return tuple(thing for thing in value if type(thing) is not _Read)


def _logs(callee: object) -> bool:
    return (
        isinstance(callee, FunctionType | MethodType)
        and callee.__module__ == "logging"
        and callee.__name__ in _LOGGING
    )


def _key(index: Value) -> str | int | None:
    """Return a literal key that always means the same item."""
    key = index[0].value if index and type(index[0]) is _Literal else None
    return key if isinstance(key, str) or (isinstance(key, int) and key >= 0) else None


def _items(owner: object, key: str | int | None) -> Sequence[object]:
    if isinstance(owner, collections.defaultdict):  # What is done to a new item changes it too.
        return [owner]
    if isinstance(owner, dict):
        return list(owner.values())[:_MOST] if key is None else [dict.get(owner, key)]
    if isinstance(owner, list | tuple):
        return owner[key : key + 1] if isinstance(key, int) else owner[:_MOST]
    return []
