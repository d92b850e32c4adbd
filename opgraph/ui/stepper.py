"""Moves a run, and records as many of its steps as can be had without slowing it down.

The debug engine costs some 100 µs a step, which is more than many steps take. So unless there are
breakpoints, it takes turns with the plain engine: it gives way once it has used up an allowance,
which under a slow objective is never. Both give the same bits. It also takes the first generations
of each stage of a sequence, whose time would otherwise be credited to the stage before.
"""

import math
from collections.abc import Callable
from time import perf_counter

from opgraph.engines.debug import Breakpoint, DebugEngine, Step
from opgraph.graph.termination import generation_loops
from opgraph.run import Run
from opgraph.ui.engines import Recording
from opgraph.ui.measures import Profile, StepSizes
from opgraph.ui.worker import Worker, alarm

#: Recording may cost these seconds, and this share of the time in the nodes.
_ALLOWANCE, _SHARE = 0.01, 0.05
#: The seconds of a turn of the plain engine.
_TURN = 0.4
#: So many generations of a new stage are recorded. The profile leaves out each node's first pass.
_OPENING = 3


class Stepper:
    """`step` is the move that has led here, and `hit` the user's breakpoint that has ended it."""

    def __init__(self, run: Run, worker: Worker, window: int) -> None:
        self.run, self.engine = run, Recording(worker.isolation, window)
        self.breakpoints: tuple[Breakpoint, ...] = ()
        self.records_all = False
        self.profile, self.step_sizes = Profile(), StepSizes()
        self.step: Step | None = None
        self.hit: Breakpoint | None = None
        self._worker = worker
        self._stages: set[int] = set()
        self._opening = range(0)
        self._end: object = None

    def proceed(self) -> None:
        """Go on to a breakpoint, a pause or the end."""
        run, worker, turn = self.run, self._worker, math.inf
        while not run.finished and self._record() and not worker.halted:
            if self.breakpoints or self.records_all or self.engine.recorded(run)[1]:
                continue
            start = perf_counter()
            goes_on = worker.execute_for(run, _TURN, self._after_generation)
            self.profile.spread(turn := perf_counter() - start)
            if not goes_on and (worker.halted or self._new_stage() is None):
                break
        is_quick = turn < 5 * _TURN
        if worker.halted and is_quick and not run.finished and not self.engine.recorded(run)[0]:
            self._record_a_little()

    def next_generation(self) -> None:
        """Go on to the head of the loop of generations."""
        if not (loops := generation_loops(self.run.bound_graph)):
            raise ValueError("This graph has no generations. Step, or set a breakpoint.")
        self._move(self.run.execute, self._is_halted, *map(Breakpoint, loops))

    def take(self, move: Callable[[DebugEngine, Run], Step | None]) -> None:
        """Step, step over or step out."""
        outcome: list[Step | None] = []
        self._move(lambda engine: outcome.append(move(engine, self.run)), self._is_halted)
        self.step = outcome[0] or self.step

    def seek(self, position: int) -> None:
        """Go to a place among the recorded steps, of which 0 is before the first."""
        self.engine.breakpoints = self.breakpoints
        behind, ahead = self.engine.recorded(self.run)
        for _ in range(behind - max(position, 0)):
            self.engine.step_back(self.run)
        for _ in range(min(position - behind, ahead)):
            self.engine.step(self.run)
        self.step, self.hit = self.engine.last_step(self.run), None

    def notice_end(self) -> None:
        """Finish a run that stands where nothing is left but to find that it is over."""
        run = self.run
        place = (run.stop, run.evaluations, run.generations, run.next_node)
        is_spent = run.generations >= (run.stop.generations or math.inf)
        if run.finished:
            self._end = place
        elif not self.engine.recorded(run)[1] and (
            place == self._end or (is_spent and run.next_node in generation_loops(run.bound_graph))
        ):
            self.engine.step(run)

    def _new_stage(self) -> int | None:
        """Return the stage at work, if none of it has been recorded."""
        stage = self.run.scope.vars.get("stage")
        return stage if isinstance(stage, int) and stage not in self._stages else None

    def _after_generation(self, run: Run) -> None:
        self.step_sizes.note(run)
        if self._new_stage() is not None:
            run.pause()

    def _is_halted(self, step: Step) -> bool:
        return self._worker.halted

    def _record_a_little(self) -> None:
        """Let a pause have steps to go back over."""
        end = perf_counter() + _ALLOWANCE
        with alarm(self.run, _TURN):  # For a batch of slow evaluations.
            self._move(self.run.execute, lambda _: perf_counter() > end)

    def _record(self) -> bool:
        """Take the debug engine's turn. Tell whether the run should go on after it."""
        run, points, end = self.run, self.breakpoints, perf_counter() + _ALLOWANCE

        def is_over(step: Step) -> bool:
            nonlocal end
            if not step.replayed:
                end += step.seconds * (1 + _SHARE)
            if (stage := self._new_stage()) is not None:
                self._stages.add(stage)
                self._opening = range(run.generations, run.generations + _OPENING)
                self.profile.turn_over()
            is_wanted = points or self.records_all or run.generations in self._opening
            limit = math.inf if is_wanted else end
            return self._worker.halted or points is not self.breakpoints or perf_counter() > limit

        return self._move(self.run.execute, is_over)

    def _move(
        self,
        move: Callable[[DebugEngine], object],
        is_over: Callable[[Step], bool],
        *further: Breakpoint,
    ) -> bool:
        """Make a move, and tell whether `is_over` has ended it, which is asked after each step."""
        run, engine, points = self.run, self.engine, self.breakpoints
        seen = engine.last_step(run)

        def after_step() -> bool:
            step = engine.last_step(run)
            if step is None or step is seen:
                return False
            if not step.replayed:
                self.profile.add(step)
                if run.next_node in loops:
                    self.step_sizes.note(run)
            return is_over(step)

        loops, watch = generation_loops(run.bound_graph), Breakpoint(when=after_step)
        engine.breakpoints, self.hit = [*points, *further, watch], None
        try:
            move(engine)
        finally:
            self.step = engine.last_step(run)
        hit = engine.hit(run)
        self.hit = hit if hit in points else None
        return hit is watch
