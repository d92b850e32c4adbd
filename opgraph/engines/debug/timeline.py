"""The recent steps and edits of one run, which can be undone and done again."""

import math
from collections import deque

import attrs

from opgraph.engines.debug.snapshot import Snapshot
from opgraph.engines.debug.step import Step
from opgraph.model.history import Records
from opgraph.model.stop import Stop
from opgraph.runtime.state import State


@attrs.define(eq=False)
class Entry:
    """A change of state: a step, or without `step` an edit.

    `ended` is the reason for which the run stopped after it under the limits `stop`, if it did.
    """

    before: Snapshot
    after: Snapshot
    step: Step | None = None
    ended: str | None = None
    stop: Stop | None = None
    size: int = 0
    rows: Records = attrs.field(factory=dict)

    def undo(self, state: State) -> None:
        """Return to the state before, and keep the rows that the step added to the history."""
        self.before.restore(state)
        state.history = {names: block for names, (block, _) in self.before.history.items()}
        self.rows = {}
        for names, (block, length) in self.before.history.items():
            if len(block) > length and self.after.history[names][0] is block:
                self.rows[names] = block[length:]
            del block[length:]

    def redo(self, state: State) -> None:
        """Return to the state after."""
        self.after.restore(state)
        state.history = {names: block for names, (block, _) in self.after.history.items()}
        for names, rows in self.rows.items():
            state.history[names].extend(rows)


class Timeline:
    """At most `steps` steps in at most `size` bytes; the oldest are forgotten first."""

    def __init__(self, state: State, stop: Stop, steps: int, size: float) -> None:
        self.state, self.stop = state, stop
        self.max_steps, self.max_size = steps, size
        self.past: deque[Entry] = deque()
        self.future: list[Entry] = []
        self.steps, self.size = 0, 0
        self.rest = self.snapshot()

    def snapshot(self) -> Snapshot:
        """Return a snapshot of the whole run."""
        return Snapshot(self.state, self.state.cursor.walk())

    def leave(self) -> None:
        """Note the state in which the run is handed back to the user."""
        self.rest = self.snapshot()

    def catch_up(self, stop: Stop) -> bool:
        """Take account of what was done to the run since `leave`. Tell whether the record holds."""
        now = self.snapshot()
        in_place = now.same_place(self.rest)
        if not in_place:  # Another engine, or ask and tell, has moved it.
            self.past.clear()
            self.future.clear()
            self.steps = self.size = 0
        elif not now.same_variables(self.rest):
            self.add(Entry(self.rest, now))
        elif not _allows(stop, self.stop):
            self.future.clear()
        self.stop, self.rest = stop, now
        return in_place

    def add(self, entry: Entry) -> None:
        """Record something new, which discards the future."""
        self.future.clear()
        entry.size = entry.before.bytes_beyond(entry.after)
        self._push(entry)
        while self.past and (self.steps > self.max_steps or self.size > self.max_size):
            self._count(self.past.popleft(), -1)

    def back(self) -> Step | None:
        """Undo the last step, and for good the edits made since, with all that followed them."""
        while self.steps:
            entry = self.past.pop()
            self._count(entry, -1)
            entry.undo(self.state)
            if entry.step is not None:
                self.future.append(entry)
                self._rewind_turns()
                return entry.step
            self.future.clear()
        return None

    def forward(self) -> Entry:
        """Do the next recorded step again."""
        entry = self.future.pop()
        entry.redo(self.state)
        self._push(entry)
        return entry

    def _push(self, entry: Entry) -> None:
        self.past.append(entry)
        self._count(entry, 1)

    def _count(self, entry: Entry, sign: int) -> None:
        self.steps += sign * (entry.step is not None)
        self.size += sign * entry.size

    def _rewind_turns(self) -> None:
        for cursor in self.state.cursor.walk():
            cursor.turn = 0


def _allows(new: Stop, old: Stop) -> bool:
    """Tell whether all that happened under the old limits would happen under the new ones."""

    def limit(stop: Stop, name: str) -> float:
        return math.inf if getattr(stop, name) is None else float(getattr(stop, name))

    counts = ("evaluations", "generations", "stagnation")
    return new.target in (None, old.target) and all(limit(new, n) >= limit(old, n) for n in counts)
