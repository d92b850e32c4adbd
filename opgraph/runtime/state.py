"""Everything that changes while a run goes on, as plain data."""

from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.history import Records
from opgraph.model.outcome import blank
from opgraph.model.problem import Problem
from opgraph.model.ranking import failed, order, total_violation
from opgraph.model.scope import Scope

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
    """

    source: Array
    solutions: Array
    serial: int
    pending: int
    quality: Array | None = None
    g: Array | None = None
    done: Array | None = None

    def open_rows(self) -> Array:
        """Return the rows that have no result yet."""
        if self.done is None:
            return np.arange(self.pending)
        return np.flatnonzero(~self.done)

    def record(self, problem: Problem, rows: Array | int, quality: Array, g: Array | None) -> None:
        """Keep the results of some rows."""
        if self.done is None or self.quality is None:
            self.quality, self.g = blank(problem, len(self.solutions))
            self.done = np.zeros(len(self.solutions), bool)
        self.quality[rows] = quality
        if self.g is not None:
            self.g[rows] = g
        self.done[rows] = True
        self.pending -= 1 if isinstance(rows, int) else len(rows)

    def finished(self) -> tuple[Array, Array, Array | None] | None:
        """Return the solutions, qualities and constraint values of the rows that have a result."""
        if self.quality is None:
            return None
        rows = slice(None) if self.done is None else self.done
        return self.solutions[rows], self.quality[rows], None if self.g is None else self.g[rows]


@attrs.define(eq=False)
class Cursor:
    """A place in the program. Inside a `ForEach` there is one more for each branch.

    `passes` counts the passes of unfinished loops by path. The branches before `turn` have ended
    or are `waiting` for their batch to be evaluated with the others.
    """

    pc: int
    scope: Scope
    rng: np.random.Generator
    passes: dict[str, int] = attrs.field(factory=dict)
    batch: Batch | None = None
    waiting: bool = False
    branches: list["Cursor"] | None = None
    turn: int = 0

    def walk(self) -> Iterator["Cursor"]:
        """Yield this cursor and those of all its branches, in branch order."""
        yield self
        for branch in self.branches or ():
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


class Best(NamedTuple):
    """The best evaluation so far, under one objective."""

    violation: float
    cost: float
    quality: float
    solution: Array


def improve(
    best: Best | None, problem: Problem, solutions: Array, quality: Array, g: Array | None
) -> tuple[Best | None, int]:
    """Return the best after these evaluations, and how many of them failed. Ties keep the first."""
    if not len(quality):
        return best, 0
    costs = problem.costs(quality)
    row = int(costs.argmin())
    cost = costs.item(row)  # argmin finds a NaN if there is one.
    if problem.objectives > 1:
        return None, 0 if cost == cost and g is None else int(failed(quality, g).sum())
    failures, violation = 0, 0.0
    if cost != cost or g is not None:
        bad = failed(quality, g)
        violations = None if g is None else total_violation(quality, g)
        row, failures = int(order(np.where(bad, np.nan, costs), violations)[0]), int(bad.sum())
        if bad[row]:
            return best, failures
        cost, violation = costs.item(row), 0.0 if violations is None else violations.item(row)
    if best is None or (violation, cost) < (best.violation, best.cost):
        best = Best(violation, cost, quality.item(row), solutions[row].copy())
    return best, failures


@attrs.define(eq=False)
class State:
    """The scope tree and the stack, both under `cursor`, with the counters.

    `best` and `failures` cover finished batches only. `improved` is the generation that found
    `best`, `requested` counts the rows handed to `evaluate`, and `asked` those that await `tell`.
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
    asked: int = 0
    best: Best | None = None
    reason: str | None = None

    def batches(self) -> list[Batch]:
        """Return the batches under way, in branch order."""
        return [cursor.batch for cursor in self.cursor.walk() if cursor.batch is not None]

    def findings(self, problem: Problem) -> tuple[Best | None, int]:
        """Return `best` and `failures` with the finished rows of the batches under way."""
        best, failures = self.best, self.failures
        for batch in self.batches():
            if (finished := batch.finished()) is not None:
                best, lost = improve(best, problem, *finished)
                failures += lost
        return best, failures
