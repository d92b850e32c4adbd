"""Everything that changes while a run goes on, as plain data."""

from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.change import Change
from opgraph.model.history import Records
from opgraph.model.outcome import Values, blank, part_of
from opgraph.model.problem import Problem, shape_of
from opgraph.model.scope import Scope
from opgraph.runtime.best import Best, improve
from opgraph.runtime.front_progress import FrontProgress
from opgraph.runtime.recommendation import Evidence

#: The instruction at which a cursor has nothing left to do.
END = 0


class Yield(BaseException):
    """The current cursor cannot go on, so the interpreter picks another."""


class Suspend(BaseException):
    """The run stops here for `args[0]`. It can go on later from the same place."""


@attrs.define(eq=False)
class Batch:
    """Solutions that `evaluate` has asked for, with the results that have arrived.

    `source` is the column that they came from. Row i is the run's evaluation number `serial + i`.
    A child in flight is a batch of one row, which keeps the child's other `columns` meanwhile.
    """

    source: Array
    solutions: Array
    serial: int
    pending: int
    quality: Array | None = None
    g: Array | None = None
    done: Array | None = None
    extras: Array | None = None
    columns: dict[str, Array] | None = None

    def open_rows(self) -> Array:
        """Return the rows that have no result yet."""
        if self.done is None:
            return np.arange(self.pending)
        return np.flatnonzero(~self.done)

    def results(self, problem: Problem) -> tuple[Array, Array]:
        """Return `quality` and `done`, which are made when the first result is about to arrive."""
        if self.done is None or self.quality is None:
            self.quality, self.g = blank(shape_of(problem), len(self.solutions))
            self.done = np.zeros(len(self.solutions), bool)
        return self.quality, self.done

    def record(self, problem: Problem, rows: Array | int, values: Values) -> None:
        """Keep the results of some rows."""
        quality, g, extras = values
        qualities, done = self.results(problem)
        qualities[rows] = quality
        if self.g is not None:
            self.g[rows] = g
        if extras is not None and (any(extras) if isinstance(extras, np.ndarray) else extras):
            if self.extras is None:
                self.extras = np.full(len(self.solutions), {}, object)
            self.extras[rows] = extras
        done[rows] = True
        self.pending -= 1 if isinstance(rows, int) else len(rows)

    def values(self, rows: Array | slice | int) -> Values:
        """Return the results of some rows that have one."""
        return part_of((self.quality, self.g, self.extras), rows)

    def finished(self) -> tuple[Array, Array, Array | None, Array | None] | None:
        """Return the solutions that have a result, followed by their `Values`."""
        if self.quality is None:
            return None
        rows = slice(None) if self.done is None else self.done
        return self.solutions[rows], *self.values(rows)


@attrs.define(eq=False)
class Cursor:
    """A place in the program. Inside a `ForEach` there is one more for each branch.

    `passes` counts the passes of unfinished loops by path. The branches before `turn` have ended
    or are `waiting` for their batch to be evaluated with the others. `flight` holds the children
    that were submitted for asynchronous evaluation and are not collected yet, oldest first.
    """

    pc: int
    scope: Scope
    rng: np.random.Generator
    passes: dict[str, int] = attrs.field(factory=dict)
    batch: Batch | None = None
    waiting: bool = False
    branches: list["Cursor"] | None = None
    turn: int = 0
    flight: tuple[Batch, ...] = ()

    def walk(self) -> Iterator["Cursor"]:
        """Yield this cursor and those of all its branches, in branch order."""
        yield self
        for branch in self.branches or ():
            if branch.branches is None:
                yield branch
            else:
                yield from branch.walk()

    def active(self) -> "Cursor":
        """Return the cursor that moves next. If all are waiting, that is the first of them."""
        return self._ready() or next(cursor for cursor in self.walk() if cursor.waiting)

    def _ready(self) -> "Cursor | None":
        if self.branches is None:
            return None if self.waiting else self
        while self.turn < len(self.branches):
            branch = self.branches[self.turn]
            if branch.pc != END and (ready := branch._ready()):
                return ready
            self.turn += 1
        return self if all(branch.pc == END for branch in self.branches) else None


@attrs.define(eq=False)
class State:
    """The scope tree and the stack, both under `cursor`, with the counters.

    `best` and `failures` cover finished batches only. `improved` is the generation that found
    `best`, `requested` counts the rows handed to `evaluate`, and `repeats` those that were
    known already, since the last new one. By their serial numbers, `asked` has the time at which rows
    were handed out, and `attempts` how often they were told to have failed.
    `front_progress` is kept for a limit on stagnation, and `evidence` under noise. `stale` holds the
    solutions whose results a change has voided, which are evaluated before anything else.
    """

    cursor: Cursor
    history: Records
    evaluations: int = 0
    requested: int = 0
    failures: int = 0
    retries: int = 0
    generation: int = 0
    generations: int = 0
    improved: int = 0
    seconds: float = 0.0
    repeats: int = 0
    asked: Mapping[int, float] = attrs.field(factory=dict)
    attempts: Mapping[int, int] = attrs.field(factory=dict)
    best: Best | None = None
    reason: str | None = None
    front_progress: FrontProgress | None = None
    evidence: Evidence | None = None
    stale: Batch | None = None
    changes: tuple[Change, ...] = ()

    def note(self, kind: str, text: str) -> None:
        """Record a change."""
        self.changes += (Change(kind, self.evaluations, self.generations, text),)

    def batches(self) -> list[Batch]:
        """Return the batches under way, in branch order."""
        if self.stale is not None:
            return [self.stale]
        return [cursor.batch for cursor in self.cursor.walk() if cursor.batch is not None]

    def flights(self) -> list[Batch]:
        """Return the children in flight, in branch order."""
        return [child for cursor in self.cursor.walk() for child in cursor.flight]

    def findings(self, problem: Problem) -> tuple[Best | None, int]:
        """Return `best` and `failures` with the finished rows of the batches under way."""
        best, failures = self.best, self.failures
        for batch in self.batches():
            if (finished := batch.finished()) is not None:
                best, lost = improve(best, problem, *finished)
                failures += lost
        return best, failures
