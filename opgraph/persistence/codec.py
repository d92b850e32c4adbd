"""Pickling in which built-in classes are stored by public name and constructor arguments."""

import io
import pickle
import types
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

from opgraph.base import names
from opgraph.base.validation import Var
from opgraph.base.writing import Chunk
from opgraph.graph import Block
from opgraph.graph.contract import Contract
from opgraph.graph.operator import Operator
from opgraph.graph.variation import Reference, Variation
from opgraph.model.outcome import Outcome
from opgraph.model.problem import Problem
from opgraph.model.scope import Population, Scope
from opgraph.model.spaces import Space
from opgraph.model.stop import OnFailure, Stop
from opgraph.persistence.pickling import Pickler

#: Arrays from this many bytes on are written from where they lie, without a copy.
_LARGE = 1 << 16
#: What is stored by its constructor's arguments.
_CONFIGURATION = (
    Operator,
    Block,
    Outcome,
    Problem,
    Space,
    Stop,
    OnFailure,
    Var,
    Variation,
    Reference,
    Contract,
)
_loading: ContextVar[object] = ContextVar("loading")


class Encoded(NamedTuple):
    """A pickle followed by its large arrays, and whether it holds Python bytecode."""

    parts: list[Chunk]
    has_code: bool


def encode(value: object, run: object = None) -> Encoded:
    """Pickle a value. A user's function may refer to the `run` that is being saved."""
    stream, buffers = io.BytesIO(), []

    def keep_inline(buffer: pickle.PickleBuffer) -> bool:
        raw = buffer.raw()
        if raw.nbytes >= _LARGE:
            buffers.append(raw)
        return raw.nbytes < _LARGE

    pickler = CheckpointPickler(stream, protocol=5, buffer_callback=keep_inline)
    pickler.run = run
    pickler.dump(value)
    return Encoded([stream.getvalue(), *buffers], pickler.has_code)


def decode(parts: Sequence[Chunk], run: object = None) -> Any:
    """Unpickle a value. This runs whatever code the pickle names."""
    token = _loading.set(run)
    try:
        return pickle.loads(parts[0], buffers=parts[1:])
    finally:
        _loading.reset(token)


# Stored files name the next five functions by this module's path. They must stay here.


def this_run() -> object:
    """Return the run that is being loaded."""
    return _loading.get()


def named(name: str) -> Any:
    """Return the built-in class or function with a public name."""
    return names.lookup(name)


def build(name: str, arguments: Mapping[str, Any]) -> Any:
    """Build a built-in object. Parameters that are newer than the file take their defaults."""
    return names.lookup(name)(**arguments)


def new_scope(is_population: bool) -> Scope:
    """Return an empty scope."""
    return Population() if is_population else Scope()


def fill_scope(scope: Scope, state: tuple[str, Scope | None, dict[str, Any]]) -> None:
    """Give a scope its name, parent and variables."""
    scope.name, scope.parent, scope.vars = state


class CheckpointPickler(Pickler):
    """Stores built-in objects by their public names."""

    has_code = False
    run: object = None

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if value is self.run:
            return this_run, ()
        if kind is types.MappingProxyType:
            return dict, (dict(value),)
        if kind is types.CodeType:
            self.has_code = True
        elif kind in (Scope, Population):
            state = (value.name, value.parent, value.vars)
            return new_scope, (kind is Population,), state, None, None, fill_scope
        elif isinstance(value, type | types.FunctionType):
            if name := names.public_name(value):
                return named, (name,)
        elif isinstance(value, _CONFIGURATION) and (name := names.public_name(kind)):
            return build, (name, names.arguments(value))
        return super().reducer_override(value)
