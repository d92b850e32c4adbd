"""The interpreter. A session is one execution of a run under one engine."""

import math
import warnings
from array import array
from collections.abc import Callable
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import CheckpointError, NodeError
from opgraph.base.text import say
from opgraph.model.history import FEASIBLE, add_row
from opgraph.model.problem import Problem, shape_of
from opgraph.model.scope import Population
from opgraph.runtime.evaluation import Evaluator
from opgraph.runtime.host import Instruction
from opgraph.runtime.known import GIVEN
from opgraph.runtime.objective import Objective
from opgraph.runtime.program import TAIL, Program
from opgraph.runtime.search import Pending, Search
from opgraph.runtime.setup_row import record_setup
from opgraph.runtime.stale import EDITED, request
from opgraph.runtime.state import END, Batch, State, Suspend, Yield

#: The reason for which a session ends so that another goes on under a new graph.
CHANGE = "change"
#: Gets the `og.Run`, and stops it by returning True.
Callback = Callable[[Any], object]


class Saver(NamedTuple):
    """A function that writes the run to `path`, and how often to call it."""

    write: Callable[[], None]
    path: Path
    seconds: float | None
    generations: int | None


class Session:
    """Moves a run's cursors, and attends to limits, pauses and checkpoints between steps.

    The loop tests nothing but `alert`. Whoever wants attention sets that.
    """

    def __init__(
        self, search: Search, run: object, saver: Saver | None, callback: Callback | None
    ) -> None:
        self.search, self.run = search, run
        self.saver, self.callback = saver, callback
        self.state: State = search.state
        self.program: Program = search.program
        self.problem: Problem = search.problem
        self.stop = search.stop
        self.counts_to_limit = (self.stop.generations, self.stop.stagnation) != (None, None)
        self.objective = Objective(search.problem, search.seed, search.on_failure)
        self.cursor = self.state.cursor
        self.history_every = search.history_every
        self.is_constrained = bool(shape_of(search.problem).names())
        self.recording = self.state.generation % self.history_every == 0
        self.alert = True
        self.request: str | None = None
        self.observer: Callable[[], None] | None = None
        self.signal = 0
        self.started = monotonic() - self.state.seconds
        self.save_at = math.inf
        self.unsaved = False
        self.deadline = math.inf
        search.recorder.rewind(self.state.evaluations)
        self.evaluator = Evaluator(self)

    def proceed(self) -> None:
        """Run until something raises `Suspend`."""
        instructions = self.program.take_up()
        while True:
            self.attend()
            self._move(instructions)

    def step(self) -> None:
        """Execute the next node, and the ends of the loops that it completes."""
        self.attend()
        while True:
            self.alert = True
            self._move(self.program.steps)
            self.attend()
            if self.program.places[self.cursor.pc].role != TAIL:
                return

    def _move(self, steps: list[Instruction]) -> None:
        """Execute one instruction, and more until there is an alert or the first cursor yields."""
        cursor, root = self.cursor, self.state.cursor
        try:
            while True:
                try:
                    cursor.pc = steps[cursor.pc](cursor, self)
                except Yield:
                    if cursor is root:
                        return
                    cursor = self.cursor = root.active()
                if self.alert:
                    return
        except (NodeError, CheckpointError):
            raise
        except Exception as error:
            raise self._failure(error) from error

    def attend(self) -> None:
        """Find the cursor that moves next, save if that is due, and stop if there is a reason."""
        self.alert = False
        state, stop = self.state, self.stop
        self.cursor = state.cursor.active()
        if EDITED in state.cursor.scope.vars:
            request(state, [state.cursor.scope.vars.pop(EDITED).vars["solution"]])
        if state.stale is not None:
            self._attend_to_outside()
            self.evaluator.refresh(state.stale)
        if self.search.pending is not None:
            self._attend_to_change(self.search.pending)
        if state.cursor.pc == END:
            raise Suspend(str(state.cursor.scope.vars.get("stop_reason") or "end of graph"))
        best, sign = state.best, -1 if self.problem.maximize else 1
        if (
            stop.target is not None
            and best
            and not best.violation
            and best.cost <= sign * stop.target
        ):
            raise Suspend("target")
        self._attend_to_outside()

    def poll(self) -> None:
        """Attend to the clock and to requests from the middle of a batch."""
        if self.alert or monotonic() >= self.deadline:
            self._attend_to_outside()

    def halt(self, reason: str) -> None:
        """Stop before the next operator. Any thread may call this."""
        if self.request in (None, "paused"):
            self.request = reason
        self.alert = True

    def save(self) -> None:
        """Write the checkpoint, if there is one."""
        if self.saver is not None:
            try:
                self.saver.write()
            finally:
                self.save_at = monotonic() + (self.saver.seconds or math.inf)
            self.unsaved = False

    def try_to_save(self) -> bool:
        """Write the checkpoint in passing. A failure is no reason to stop, so it only warns."""
        try:
            self.save()
        except CheckpointError as error:
            if not self.unsaved:
                warnings.warn(f"{error} The run goes on, and tries again.", stacklevel=2)
            self.unsaved = True
        return not self.unsaved

    def await_evaluation(self) -> bool:
        """After a signal during an evaluation, which may take long: save first, or else abort."""
        if self.saver is None:
            raise KeyboardInterrupt
        saved = "Saved. " if self.try_to_save() else ""
        say(f"{saved}Waiting for the evaluations under way; press Ctrl-C again to abort.")
        return True

    def node(self) -> str:
        """Return the path of the node at which the current cursor stands."""
        return self.program.places[self.cursor.pc].path

    def record(self, /, **values: object) -> None:
        """Add values to this generation's row of the history, under the branch's path if in one."""
        if self.recording:
            state = self.state
            misleads = self.is_constrained and "best_so_far" in values and self._is_infeasible()
            if self.cursor is not state.cursor:
                values = {f"{self.cursor.scope.path}/{name}": v for name, v in values.items()}
            add_row(state.history, state.generation, state.evaluations, values)
            if misleads:
                self.record(**{f"{FEASIBLE}best_so_far": math.nan})

    def _is_infeasible(self) -> bool:
        return self.state.best is None or self.state.best.violation > 0

    def record_numbers(self, names: tuple[str, ...], *values: float) -> None:
        """Record floats and ints. This is only a short cut."""
        state = self.state
        block = state.history.get(names)
        is_plain = self.cursor is state.cursor and not (
            self.is_constrained and self._is_infeasible()
        )
        if self.recording and is_plain and type(block) is array:
            block.fromlist([state.generation, state.evaluations, *values])
        else:
            self.record(**dict(zip(names, values, strict=True)))

    def evaluate(self, solutions: Array) -> Batch:
        """Carry out an `evaluate` node."""
        return self.evaluator.evaluate(solutions)

    def submit(self, children: Population) -> None:
        """Carry out a `Submit` node."""
        self.evaluator.submit(children)

    def collect(self) -> tuple[Batch, int]:
        """Carry out a `Collect` node."""
        return self.evaluator.collect()

    def test_limits(self) -> None:
        """Stop if no further generation may begin."""
        state, stop = self.state, self.stop
        if stop.generations is not None and state.generations >= stop.generations:
            raise Suspend("generations")
        if stop.stagnation is None:
            return
        if state.front_progress is None and state.evaluations and self.problem.objectives > 1:
            return  # The limit is new, and a front is followed only under it.
        if state.generations - state.improved >= stop.stagnation:
            raise Suspend("stagnation")

    def begin_generation(self) -> None:
        """Count a new generation, unless a limit forbids it."""
        state = self.state
        if self.counts_to_limit:
            self.test_limits()
        if not state.generation:
            record_setup(state, self.problem)
        state.generation = state.cursor.scope.vars["generation"] = state.generations + 1
        self.recording = state.generation % self.history_every == 0

    def end_pass(self, is_generation: bool) -> None:
        """Look at the clock, and close a generation."""
        if monotonic() >= self.deadline:
            self.alert = True
        if is_generation:
            self.state.generations += 1
            if self.callback is not None:
                self.call_back(self.callback)
            every = self.saver and self.saver.generations
            if every and self.state.generations % every == 0:
                self.save_at, self.alert = -math.inf, True

    def call_back(self, function: Callback) -> None:
        """Call a user's callback, which stops the run by returning True or as SciPy's do."""
        try:
            answer = function(self.run)
        except StopIteration:
            answer = True
        if isinstance(answer, bool | np.bool_) and answer:
            self.halt("callback")

    def _attend_to_change(self, pending: Pending) -> None:
        """Look up after every instruction, so as to see the generation end."""
        self.alert = True
        if not self.search.is_change_due:
            return
        if pending.graph is not None:
            raise Suspend(CHANGE)
        if self.state.generations > pending.generations:
            self.state.cursor.scope.vars.pop(GIVEN, None)
            self.search.pending = None

    def _attend_to_outside(self) -> None:
        if (observer := self.observer) is not None:
            self.observer = None
            observer()
        if self.request is not None:
            raise Suspend(self.request)
        now, end = monotonic(), self.started + (self.stop.seconds or math.inf)
        if now >= end:
            raise Suspend("seconds")
        if now >= self.save_at:
            self.try_to_save()
        self.deadline = min(end, self.save_at)

    def _failure(self, error: Exception) -> NodeError:
        node, hint = self.node(), ""
        if "read-only" in str(error) or "mappingproxy" in str(error):
            hint = "\nAn operator's inputs are read-only: change a copy and return that."
        if type(error).__module__.startswith("numba."):
            message = (
                "It was given a variable of the wrong type or shape. Undo any edit to its inputs."
            )
            return NodeError(f"At node {node!r}: {message}", node)
        return NodeError(f"At node {node!r}: {type(error).__name__}: {error}{hint}", node)
