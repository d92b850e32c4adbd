"""A run's settings, program and state: all that is saved of it, and all that a session works on."""

import functools
from collections.abc import Mapping
from time import monotonic
from typing import Any, NamedTuple

import attrs

from opgraph.graph import Graph
from opgraph.graph.check import bind
from opgraph.graph.placeholder import GraphPlaceholder
from opgraph.model.problem import Problem
from opgraph.model.stop import OnFailure, Stop
from opgraph.runtime.causes import Causes
from opgraph.runtime.journal.header import header_of
from opgraph.runtime.journal.recorder import Recorder
from opgraph.runtime.known import Known, given_results
from opgraph.runtime.program import Program
from opgraph.runtime.stale import EDITED
from opgraph.runtime.state import END, State

#: The reasons for which a run stands still without being finished.
UNFINISHED = (None, "paused", "error", "ask")


class Pending(NamedTuple):
    """What is to happen at the end of the generation.

    The search goes on under `graph`. With `anew` it passes through the set-up even if that is the
    same, and with `forgets` it drops what it has derived from qualities. Without a graph, only the
    `given_solutions` are withdrawn, once there have been more than so many `generations`.
    """

    graph: Graph | None
    anew: bool = False
    forgets: bool = False
    generations: int = 0


@attrs.define(kw_only=True, eq=False)
class Search:
    """`variables` are the names that the root scope started with, and `identity` marks its files."""

    graph: Graph
    problem: Problem
    seed: int
    stop: Stop
    on_failure: OnFailure
    history_every: int
    variables: tuple[str, ...]
    identity: str
    #: The graph with its `GraphPlaceholder`s filled, if it has any, and the horizon that was for.
    chosen: tuple[Graph, int | None] | None = None
    pending: Pending | None = None
    #: The fingerprint of the objective that the stored values come from, once it has been taken.
    origin: Mapping[str, Any] | None = None
    #: What the user has put into the root scope at the start. A checkpoint keeps the plain values.
    first_values: Mapping[str, Any] = attrs.field(factory=dict)
    program: Program = attrs.field(init=False)
    state: State = attrs.field(init=False)
    #: While it executes: when it would have started, had it never paused.
    started: float | None = attrs.field(init=False, default=None)

    #: The files that it holds the lock of.
    claimed: set[str] = attrs.field(init=False, factory=set)

    recorder: Recorder = attrs.field(init=False)
    #: What need not be evaluated: all that ever was under `cache=True`, and else what was given.
    known: Known = attrs.field(init=False)
    #: Why evaluations have failed since it was made or loaded. No checkpoint holds this.
    causes: Causes = attrs.field(init=False, factory=Causes)
    #: The random mark of the last save to each file, by which a log knows the save that it follows.
    saves: dict[str, str] = attrs.field(init=False, factory=dict)

    def __attrs_post_init__(self) -> None:
        self.recorder = Recorder(
            functools.partial(header_of, self.problem, self.seed, self.identity)
        )
        self.known = given_results(self.problem)

    def choose(self, horizon: int | None) -> None:
        """Fill the slots for whole algorithms. Without a `horizon`, the budget stands for it."""
        horizon = horizon or self.stop.evaluations
        graph = GraphPlaceholder.fill(self.graph, self.problem, horizon)
        self.chosen = None if graph is self.graph else (graph, horizon)

    def compile(self, *, strict: bool) -> None:
        """Bind the graph and make its program. With `strict`, also check its reads."""
        graph = self.graph if self.chosen is None else self.chosen[0]
        bound = bind(graph, self.problem, self.variables, strict)
        self.program = Program(bound, self.problem, variables=self.variables)
        self.program.plans |= self.chosen is not None

    def choose_again(self) -> None:
        """Until the run starts, let the choice of an algorithm follow the horizon."""
        if self.chosen is None or self.state.reason is not None:
            return
        horizon, (before, planned) = self.state.cursor.scope.vars.get("horizon"), self.chosen
        if (horizon or self.stop.evaluations) != planned:
            self.choose(horizon)
            if self.chosen[0] != before:
                self.compile(strict=True)
                self.state.cursor.pc = self.program.start

    def fix_horizon(self) -> None:
        """At the start, take the budget as the horizon unless there is one, and tell the journal."""
        variables, recorder = self.state.cursor.scope.vars, self.recorder
        if self.state.reason is not None or not self.program.plans:
            return
        if self.stop.evaluations is not None:
            variables.setdefault("horizon", self.stop.evaluations)
        if recorder.path and not recorder.size and type(variables.get("horizon")) is int:
            recorder.header["horizon"] = variables["horizon"]

    @property
    def seconds(self) -> float:
        """The time spent executing."""
        started = self.started
        return self.state.seconds if started is None else monotonic() - started

    @property
    def is_between_generations(self) -> bool:
        """Whether it stands before a generation, or at the end of the graph."""
        pc = self.state.cursor.pc
        return pc == END or pc in self.program.heads

    @property
    def is_change_due(self) -> bool:
        """Whether what is `pending` can happen now. What has been paid for is taken in first."""
        state = self.state
        replays = state.cursor.pc != END and any(
            s >= state.requested for s in self.recorder.arrivals
        )
        return bool(
            self.pending
            and self.is_between_generations
            and not (replays or state.stale or EDITED in state.cursor.scope.vars)
        )

    @property
    def finished(self) -> bool:
        """Whether a limit or the algorithm itself has ended the run."""
        return self.state.reason not in UNFINISHED

    @property
    def next_node(self) -> str | None:
        """The path of the node that runs next, or None at the end of the graph."""
        return self.program.places[self.state.cursor.active().pc].path or None
