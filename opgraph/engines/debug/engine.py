"""The engine that moves a run step by step, forwards and back."""

import weakref
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import Any

import attrs

from opgraph.base.names import brief
from opgraph.base.validation import check_integer, check_number
from opgraph.engines.debug.breakpoints import Breakpoint, Trigger, as_breakpoint, within
from opgraph.engines.debug.snapshot import Snapshot, chain, footprint
from opgraph.engines.debug.step import Step, reads, report
from opgraph.engines.debug.timeline import Entry, Timeline
from opgraph.graph import Block, Graph
from opgraph.graph.blocks import Loop
from opgraph.graph.termination import check_way_to_stop
from opgraph.run import Run, driver_of, search_of
from opgraph.runtime.engine import Engine
from opgraph.runtime.search import Search
from opgraph.runtime.session import Session
from opgraph.runtime.state import END, Suspend

Breakpoints = Iterable[str | Callable[..., Any] | Breakpoint]
#: Reasons to stop that come from outside, and so are no part of what is replayed.
_OUTSIDE = ("paused", "seconds")


class _Tracker:
    """What the engine knows of one run. It must not refer to the run, or that would never die."""

    def __init__(self, run: Run, steps: int, size: float) -> None:
        self.timeline = Timeline(search_of(run).state, run.stop, steps, size)
        self.graph, self.nodes = run.bound_graph, dict(run.bound_graph.walk())
        self.triggers: list[Trigger] = []
        self.hit: Breakpoint | None = None
        self.last: Step | None = None
        self.unstarted = False


class DebugEngine(Engine):
    """Steps through runs. `run.execute(engine)` continues to the next breakpoint.

    A breakpoint is a node's name, a condition, or an `og.Breakpoint`. For `step_back`, each run's
    last `window` steps are kept, or as many as fit into `window_bytes`.

    By default those are 1,000 steps and 256 MB. Steps share the arrays that they leave alone, and
    one that alone replaces more than `window_bytes` cannot be undone. Going forward after
    `step_back` replays the record: variables, random state, counters and history return.

    - Editing a variable discards the recorded future, and stepping back undoes the edit too.
    - Widening `run.stop` keeps the record, and narrowing it discards the future.
    - Moving the run with another engine or with ask and tell discards the record, and a loaded run
      starts without one.
    - The clock does not go back. Neither does what an operator changes in place, such as a file, a
      global, or an object of your own in the scope.

    Steps need no `Stop`, and one engine can serve several runs. Stepping over a loop runs all its
    remaining passes, and stepping out of `generations` the rest of the run. If an operator raises,
    the run stands before it with nothing changed. If the objective raises, the finished evaluations
    are kept. Inside a `ForEach` the branches run in order, each up to its next `evaluate`, where
    they wait to be evaluated together; `run.stack[-1].scope` is the current branch's scope.
    """

    def __init__(
        self, *, breakpoints: Breakpoints = (), window: int = 1000, window_bytes: int = 256_000_000
    ) -> None:
        self.breakpoints = breakpoints
        self._window = check_integer("window", window, 0)
        self._window_bytes = check_number("window_bytes", window_bytes, 0)
        self._trackers: weakref.WeakKeyDictionary[Run, _Tracker] = weakref.WeakKeyDictionary()

    @property
    def breakpoints(self) -> list[Any]:
        """The breakpoints. Change the list, or assign another, at any time between two calls."""
        return self._breakpoints

    @breakpoints.setter
    def breakpoints(self, given: Breakpoints) -> None:
        several = isinstance(given, Iterable) and not isinstance(given, str)
        self._breakpoints = [as_breakpoint(point) for point in (given if several else [given])]

    def step(self, run: Run) -> Step | None:
        """Execute the next node, or enter it if it is a block. Return None if the run is over."""
        return self._move(run, None)

    def step_over(self, run: Run) -> Step | None:
        """Execute the next node whole, unless a breakpoint comes first, and report the sum."""
        return self._move(run, _checked(run).next_node)

    def step_out(self, run: Run) -> Step | None:
        """Execute the rest of the block that the run is in, unless a breakpoint comes first."""
        stack = _checked(run).stack
        return self._move(run, stack[-2].node if len(stack) > 1 else "")

    def step_back(self, run: Run) -> Step | None:
        """Undo the last step and the edits since, and return it; None at the window's start.

        Going forward again replays the record, and calls no operator, callback or objective.
        """
        tracker = self._prepare(run)
        timeline = tracker.timeline
        if not timeline.steps:
            return None
        undone: list[Step | None] = []
        driver_of(run).drive(run, lambda session: undone.append(timeline.back()))
        timeline.leave()
        tracker.hit, tracker.last = None, timeline.past[-1].step if timeline.past else None
        return undone[0]

    def hit(self, run: Run) -> Breakpoint | None:
        """Return the breakpoint at which the run has just paused, if it was one."""
        return self._trackers[run].hit if run in self._trackers else None

    def last_step(self, run: Run) -> Step | None:
        """Return the report of the single step that led to where the run stands."""
        return self._trackers[run].last if run in self._trackers else None

    def recorded(self, run: Run) -> tuple[int, int]:
        """Return how many steps can be taken back, and how many ahead would be replayed."""
        timeline = self._prepare(run).timeline
        return timeline.steps, sum(entry.step is not None for entry in timeline.future)

    def __repr__(self) -> str:
        return f"DebugEngine(breakpoints={self.breakpoints!r})"

    def _check(self, run: object, search: Search, has_callback: bool) -> None:
        super()._check(run, search, has_callback or bool(self.breakpoints))
        self._prepare(_checked(run)).unstarted = search.state.reason is None

    def _drive(self, session: Session) -> None:
        run = _checked(session.run)
        tracker = self._trackers[run]
        if not (tracker.unstarted and self._pauses(run, tracker)):
            self._advance(session, tracker, lambda: False)

    def _prepare(self, run: Run) -> _Tracker:
        """Check the breakpoints against the run, and notice what was done to it meanwhile."""
        if driver_of(_checked(run)).session is not None:
            raise RuntimeError("The run is already executing. Pause it first, or wait for it.")
        if run not in self._trackers:
            self._trackers[run] = _Tracker(run, self._window, self._window_bytes)
        tracker = self._trackers[run]
        if not tracker.timeline.catch_up(run.stop):
            tracker.hit = tracker.last = None
        old = {trigger.point: trigger for trigger in tracker.triggers}
        points = [as_breakpoint(point) for point in self.breakpoints]
        tracker.triggers = [old.get(point) or Trigger(point, run) for point in points]
        return tracker

    def _move(self, run: Run, block: str | None) -> Step | None:
        """Take one step, or all steps within `block`, where "" is the whole graph."""
        tracker = self._prepare(run)
        if run.finished:
            return None
        if block is not None and not self.breakpoints:
            _check_that_it_ends(run, tracker, block)
        cursors, places = chain(search_of(run).state), search_of(run).program.places
        owner = next((c for c in cursors if within(places[c.pc].path, block or "")), cursors[0])
        start, evaluations = tracker.timeline.rest, run.evaluations
        total = _Sum()

        def done() -> bool:
            return block is None or (block != "" and not within(places[owner.pc].path, block))

        driver_of(run).drive(run, lambda session: self._advance(session, tracker, done, total.add))
        if total.count <= 1:
            return tracker.last if total.count else None
        before, after = start.variables(), tracker.timeline.rest.variables()
        evaluations = run.evaluations - evaluations
        step = report(
            block or "/",
            owner.scope.path,
            total.read,
            before,
            after,
            evaluations,
            run.problem.space,
            total.seconds,
        )
        return attrs.evolve(step, replayed=total.replayed)

    def _advance(
        self,
        session: Session,
        tracker: _Tracker,
        done: Callable[[], bool],
        seen: Callable[[Step], None] = lambda step: None,
    ) -> None:
        run = _checked(session.run)
        if tracker.graph is not run.bound_graph:  # No step before a change of graph can be undone.
            tracker.graph, tracker.nodes = run.bound_graph, dict(run.bound_graph.walk())
            tracker.timeline = Timeline(session.state, run.stop, self._window, self._window_bytes)
        timeline = tracker.timeline
        tracker.hit = None
        for trigger in tracker.triggers:  # An edit or a step back may have made a condition false.
            trigger.held = trigger.held and trigger.holds(run, search_of(run).state.cursor.active())
        try:
            while True:
                (_replay if timeline.future else _execute)(session, tracker, seen)
                if self._pauses(run, tracker) or done():
                    return
        finally:
            timeline.leave()

    def _pauses(self, run: Run, tracker: _Tracker) -> bool:
        cursor = search_of(run).state.cursor.active()
        fired = [t.point for t in tracker.triggers if t.fires(run, cursor, tracker.last)]
        tracker.hit = fired[0] if fired else None
        return bool(fired)


class _Sum:
    """Of several steps, the variables that they read before any of them wrote them."""

    def __init__(self) -> None:
        self.count, self.replayed, self.seconds = 0, True, 0.0
        self.read: dict[str, Any] = {}
        self._written: set[str] = set()

    def add(self, step: Step) -> None:
        self.count += 1
        self.seconds += step.seconds
        self.replayed &= step.replayed
        self.read |= {path: value for path, value in step.read.items() if path not in self._written}
        self._written.update(step.wrote, step.added, step.removed)


def _execute(session: Session, tracker: _Tracker, seen: Callable[[Step], None]) -> None:
    """Take a new step, and record it if it changed anything, also when it ends in an error."""
    session.attend()
    state, cursor = session.state, session.cursor
    cursors, path, evaluations = footprint(state), session.node(), state.evaluations
    read, branch = reads(tracker.nodes[path], cursor.scope), cursor.scope.path
    before, ended, whole = Snapshot(state, cursors), None, False
    start = perf_counter()
    try:
        session.step()
        whole = True
    except Suspend as suspension:
        ended = None if suspension.args[0] in _OUTSIDE else suspension.args[0]
        raise
    finally:
        seconds = perf_counter() - start
        after = Snapshot(state, cursors)
        if whole or not (after.same_place(before) and after.same_variables(before)):
            count = state.evaluations - evaluations
            tracker.last = report(
                path,
                branch,
                read,
                before.variables(),
                after.variables(),
                count,
                session.problem.space,
                seconds,
            )
            tracker.timeline.add(Entry(before, after, tracker.last, ended, session.stop))
            seen(tracker.last)


def _replay(session: Session, tracker: _Tracker, seen: Callable[[Step], None]) -> None:
    if session.request is not None:
        raise Suspend(session.request)
    entry, state = tracker.timeline.forward(), session.state
    session.recording = state.generation % session.history_every == 0
    if entry.step is not None:
        tracker.last = attrs.evolve(entry.step, replayed=True)
        seen(tracker.last)
    if entry.ended and (entry.stop == session.stop or state.cursor.pc == END):
        raise Suspend(entry.ended)


def _check_that_it_ends(run: Run, tracker: _Tracker, block: str) -> None:
    """Refuse to run through a loop of generations that nothing would end."""
    nodes = tracker.nodes
    if not any(isinstance(nodes[p], Loop) and block.startswith(f"{p}/") for p in nodes):
        node = nodes.get(block, run.bound_graph)
        if isinstance(node, Block):
            inner = Graph({block.rpartition("/")[2]: node}) if block else run.bound_graph
            check_way_to_stop(inner, run.stop, False)


def _checked(run: object) -> Run:
    if not isinstance(run, Run):
        raise TypeError(f"The debug engine steps through an og.Run, not {brief(run)}.")
    return run
