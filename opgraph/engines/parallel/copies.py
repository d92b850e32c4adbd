"""Copies of an objective for the threads of this process.

A `ThreadPoolExecutor` suits objectives that wait for a program or a server. With more than one
thread, each gets a copy of what may be a simulator's state:

- a callable object, the object of a method, and the arguments of a `partial`;
- the objects, arrays and empty dicts that a function closes over, has as defaults or, in a script,
  reads as globals.

The threads share:

- the whole objective, if a part of it cannot be pickled, such as a lock or a connection. It must
  then be thread-safe;
- a function's tallies, since programs read them afterwards: numbers, lists, sets, and dicts that
  already hold such values. `calls.append(x)` still counts, so keep no inputs in them;
- classes, imported modules, read-only arrays, and the globals of a function that has a `global`
  statement. So `table.flags.writeable = False` keeps one copy of a large table.
"""

import contextlib
import functools
import io
import itertools
import pickle
import threading
from collections import deque
from numbers import Number
from types import CellType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from opgraph.model.fingerprint.bytecode import operands
from opgraph.model.fingerprint.usage import closure_of
from opgraph.run import Run

_NEVER_COPIED = (type, ModuleType, Run, type(functools.cache(len)))
_PLAIN = (Number, str, bytes, type(None))


class Copies:
    """Gives each thread a copy of a value as it is now."""

    def __init__(self, value: object) -> None:
        self._value, self._local = value, threading.local()
        self._shared: list[object] = []
        self._data = b""
        with contextlib.suppress(Exception):
            _Pickler(stream := io.BytesIO(), self._shared).dump(value)
            self._data = stream.getvalue()

    def get(self) -> object:
        """Return this thread's."""
        if not hasattr(self._local, "value"):
            self._local.value = self._value
            with contextlib.suppress(Exception):
                self._local.value = _Unpickler(self._data, self._shared).load()
        return self._local.value


class _Same:
    def __init__(self, value: object) -> None:
        self.value = value


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, stream: io.BytesIO, shared: list[object]) -> None:
        super().__init__(stream)
        self.shared = shared

    def persistent_id(self, value: object) -> int | None:
        if isinstance(value, _Same):
            value = value.value
        elif not (
            isinstance(value, _NEVER_COPIED)
            or (isinstance(value, FunctionType) and not any(_state(value)))
            or (type(value) is np.ndarray and not value.flags.writeable)
        ):
            return None
        self.shared.append(value)
        return len(self.shared) - 1

    def reducer_override(self, value: object) -> object:
        if not isinstance(value, FunctionType):
            return NotImplemented
        cells, names, _ = state = _state(value)
        return _blank, (_Same(value), set(cells), bool(names)), state, None, None, _fill


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, shared: list[object]) -> None:
        super().__init__(io.BytesIO(data))
        self.shared = shared

    def persistent_load(self, index: int) -> object:
        return self.shared[index]


_State = tuple[dict[int, object], dict[str, object], dict[int, object]]


def _state(function: FunctionType) -> _State:
    """Return the cells, globals and default arguments of which a function needs copies."""
    module = function.__globals__.get("__name__")
    in_script = module in {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    if not in_script and "<" not in function.__qualname__:
        return {}, {}, {}  # It belongs to its module, as it does in a worker process.
    closed, names = closure_of(function), {}
    cells = {i: closed[k] for i, k in enumerate(function.__code__.co_freevars) if k in closed}
    if in_script and not operands(function.__code__, "STORE_GLOBAL", "DELETE_GLOBAL"):
        names = {k: function.__globals__.get(k) for k in operands(function.__code__, "LOAD_GLOBAL")}
    return (
        _unshared(cells),
        _unshared(names),
        _unshared(dict(enumerate(function.__defaults__ or ()))),
    )


def _unshared(values: dict[Any, object]) -> dict[Any, object]:
    return {k: v for k, v in values.items() if not (isinstance(v, _NEVER_COPIED) or _is_tally(v))}


def _is_tally(value: object) -> bool:
    if isinstance(value, list | set | deque):
        return all(isinstance(item, np.ndarray | tuple | dict) or _is_tally(item) for item in value)
    if isinstance(value, dict):  # An empty one is more often a place for the current inputs.
        entries = list(value.values())
        return (bool(entries) or type(value) is not dict) and all(
            entry is not None and _is_tally(entry) for entry in entries
        )
    return isinstance(value, (*_PLAIN, itertools.count))


def _blank(old: FunctionType, cells: set[int], own_globals: bool) -> FunctionType:
    closure = tuple(CellType() if i in cells else c for i, c in enumerate(old.__closure__ or ()))
    names = dict(old.__globals__) if own_globals else old.__globals__
    new = FunctionType(old.__code__, names, old.__name__, old.__defaults__, closure)
    new.__kwdefaults__, new.__dict__ = old.__kwdefaults__, old.__dict__
    new.__qualname__ = old.__qualname__
    return new


def _fill(function: FunctionType, state: _State) -> None:
    cells, names, defaults = state
    for i, cell in enumerate(function.__closure__ or ()):
        if i in cells:
            cell.cell_contents = cells[i]
    function.__globals__.update(names)
    function.__defaults__ = tuple(
        defaults.get(i, value) for i, value in enumerate(function.__defaults__ or ())
    )
