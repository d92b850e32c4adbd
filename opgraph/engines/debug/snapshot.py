"""Snapshots of a run's state, which are put back into the same scopes and cursors.

A variable's value is never changed in place, so a snapshot copies dictionaries and shares arrays.
The exceptions are the results of a batch, which it copies, and the history, which only grows.
"""

import sys
from collections.abc import Iterable, Iterator, Mapping
from operator import attrgetter, is_
from typing import Any, NamedTuple

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.scope import Population, Scope
from opgraph.runtime.state import Batch, Cursor, State

#: The clock and the reason for stopping belong to the session, so they do not go back.
_COUNTERS = [
    name
    for name in attrs.fields_dict(State)
    if name not in ("cursor", "history", "seconds", "reason")
]
_counters = attrgetter(*_COUNTERS)
#: Roughly the bytes that it takes to save a scope or a cursor, and one of a scope's variables.
_PER_OBJECT, _PER_VARIABLE = 600, 50


class _SavedScope(NamedTuple):
    name: str
    parent: Scope | None
    variables: dict[str, Any]
    path: str


class _SavedCursor(NamedTuple):
    pc: int
    rng: Mapping[str, Any]
    passes: dict[str, int]
    waiting: bool
    branches: list[Cursor] | None
    batch: Batch | None
    pending: int
    flight: tuple[Batch, ...]
    results: tuple[Array | None, ...]


class Snapshot:
    """The counters, the history's length, some cursors, and all scopes that those can reach."""

    def __init__(self, state: State, cursors: Iterable[Cursor]) -> None:
        self.counters = _counters(state)
        self.history = {k: (block, len(block)) for k, block in state.history.items()}
        self.cursors = {cursor: _save(cursor) for cursor in cursors}
        self.scopes: dict[Scope, _SavedScope] = {}
        for cursor in self.cursors:
            self._add(cursor.scope, cursor.scope.path)

    def restore(self, state: State) -> None:
        """Put everything back but the history."""
        for name, value in zip(_COUNTERS, self.counters, strict=True):
            setattr(state, name, value)
        for scope, saved in self.scopes.items():
            scope.name, scope.parent, scope.vars = saved.name, saved.parent, dict(saved.variables)
        for cursor, was in self.cursors.items():
            cursor.pc, cursor.passes, cursor.waiting = was.pc, dict(was.passes), was.waiting
            cursor.branches, cursor.batch, cursor.turn = was.branches, was.batch, 0
            cursor.rng.bit_generator.state, cursor.flight = was.rng, was.flight
            if (batch := was.batch) is not None:
                batch.pending = was.pending
                batch.quality, batch.g, batch.done, batch.extras = _copies(was.results)

    def variables(self) -> dict[str, Any]:
        """Return every value that is not a scope, by its path."""
        return {
            f"{saved.path}/{name}" if saved.path else name: value
            for saved in self.scopes.values()
            for name, value in saved.variables.items()
            if not isinstance(value, Scope)
        }

    def same_place(self, other: "Snapshot") -> bool:
        """Tell whether both stand at the same point of the same run."""
        return self._place() == other._place() and all(
            a is b or (type(a) is int and a == b) or name == "changes"
            for name, a, b in zip(_COUNTERS, self.counters, other.counters, strict=True)
        )

    def same_variables(self, other: "Snapshot") -> bool:
        """Tell whether both hold the very same values."""
        return list(self.scopes) == list(other.scopes) and all(
            list(a.variables) == list(b.variables)
            and all(map(is_, a.variables.values(), b.variables.values()))
            for a, b in zip(self.scopes.values(), other.scopes.values(), strict=True)
        )

    def bytes_beyond(self, later: "Snapshot") -> int:
        """Estimate the memory that it takes to keep both snapshots, beyond the later state."""
        kept = {id(value) for value in later._values()}
        dropped = {id(value): value for value in self._values() if id(value) not in kept}
        size = sum(
            getattr(value, "nbytes", 0) or sys.getsizeof(value) for value in dropped.values()
        )
        for side in (self, later):
            size += _PER_OBJECT * (len(side.cursors) + len(side.scopes) + 1)
            size += _PER_VARIABLE * sum(len(saved.variables) for saved in side.scopes.values())
            size += sum(a.nbytes for c in side.cursors.values() for a in c.results if a is not None)
        return size

    def _add(self, scope: Scope, path: str) -> None:
        if scope not in self.scopes:
            self.scopes[scope] = _SavedScope(scope.name, scope.parent, dict(scope.vars), path)
            if type(scope) is not Population:
                for name, value in scope.vars.items():
                    if isinstance(value, Scope):
                        self._add(value, f"{path}/{name}" if path else name)

    def _place(self) -> list[object]:
        return [(cursor, was[:-1]) for cursor, was in self.cursors.items()]

    def _values(self) -> Iterator[object]:
        """Yield what the variables and batches keep alive: for a view, the array behind it."""
        values = [value for saved in self.scopes.values() for value in saved.variables.values()]
        values += [was.batch.solutions for was in self.cursors.values() if was.batch]
        for value in values:
            base = value.base if isinstance(value, np.ndarray) else None
            yield base if isinstance(base, np.ndarray) else value


def chain(state: State) -> list[Cursor]:
    """Return the cursors from the root down to the one that moves next."""
    active, cursors = state.cursor.active(), [state.cursor]
    while (cursor := cursors[-1]) is not active:
        branches = cursor.branches or []
        if active.waiting:
            cursors.append(next(branch for branch in branches if active in branch.walk()))
        else:
            cursors.append(branches[cursor.turn])
    return cursors


def footprint(state: State) -> list[Cursor]:
    """Return the cursors that the next step can change, so that other branches cost it nothing."""
    cursors = chain(state)
    active = cursors[-1]
    evaluates_all = active.waiting or (active.batch is not None and active.batch.pending)
    if evaluates_all or (active.batch is not None and _is_edited(active)):
        return list(state.cursor.walk())
    return [*cursors, *(active.branches or ())]


def _is_edited(cursor: Cursor) -> bool:
    """Tell whether the solutions of its batch have been replaced, so that it evaluates again."""
    scopes = [cursor.scope]
    for scope in scopes:
        if cursor.batch and any(value is cursor.batch.source for value in scope.vars.values()):
            return False
        scopes += [value for value in scope.vars.values() if isinstance(value, Scope)]
    return True


def _save(cursor: Cursor) -> _SavedCursor:
    batch = cursor.batch
    return _SavedCursor(
        cursor.pc,
        cursor.rng.bit_generator.state,
        dict(cursor.passes),
        cursor.waiting,
        cursor.branches,
        batch,
        batch.pending if batch else 0,
        cursor.flight,
        _copies((batch.quality, batch.g, batch.done, batch.extras)) if batch else (),
    )


def _copies(arrays: Iterable[Array | None]) -> tuple[Array | None, ...]:
    return tuple(None if array is None else array.copy() for array in arrays)
