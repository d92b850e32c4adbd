"""A run: a graph, a problem and all the state of the search."""

import os
import secrets
import threading
from collections.abc import Callable, Mapping
from time import monotonic
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from opgraph import external, signals
from opgraph.check import bind
from opgraph.engines.sequential import Engine, SequentialEngine
from opgraph.generators import new_generator
from opgraph.graph import Graph
from opgraph.history import History
from opgraph.naming import brief, is_builtin
from opgraph.persistence import checkpoint as checkpoints
from opgraph.persistence.checkpoint import Checkpoint
from opgraph.problem import Problem
from opgraph.program import Program
from opgraph.result import UNFINISHED, Result, collect
from opgraph.scope import Array, Scope
from opgraph.session import Callback, Session
from opgraph.state import END, Cursor, State, Suspend
from opgraph.stop import OnFailure, Stop
from opgraph.termination import check_limits
from opgraph.validation import Checked, check_integer, checked

T = TypeVar("T")


class Frame(NamedTuple):
    """A level of the stack: the path of a node, and the scope that it runs in."""

    node: str
    scope: Scope

    def __repr__(self) -> str:
        return f"Frame({self.node!r}, scope={'/' + self.scope.path!r})"


class Run(Checked):
    """One search, which can stop between any two operators and go on under any engine.

    With no `seed`, one is drawn and kept in `run.seed`. `variables` are put into the root scope.
    The history keeps every `history_every`-th generation.
    """

    def __init__(
        self,
        graph: Graph,
        problem: Problem,
        *,
        seed: int | None = None,
        stop: Stop | None = None,
        on_failure: OnFailure | None = None,
        variables: Mapping[str, Any] | None = None,
        history_every: int = 1,
    ) -> None:
        self._graph = _instance("graph", graph, Graph, "es(mu=10, lam=100)")
        self._problem = _instance(
            "problem", problem, Problem, "og.Problem(f, og.Real(lower, upper))"
        )
        self._seed = secrets.randbits(53) if seed is None else check_integer("seed", seed, 0)
        self.stop = Stop() if stop is None else stop
        self.on_failure = OnFailure() if on_failure is None else on_failure
        self._history_every = check_integer("history_every", history_every)
        scope = Scope({"generation": 0, "evaluations": 0})
        if problem.objectives == 1:
            scope.vars.update(best_quality=np.nan, best_solution=None)
        for name, value in (variables or {}).items():
            scope[name] = value.copy() if isinstance(value, Scope) else value
        scope._space = problem.space
        self._variables = tuple(scope)
        self._compile(strict=True)
        cursor = Cursor(self._program.start, scope, new_generator(self._seed))
        self._state = State(cursor, History())
        self._identity = secrets.token_hex(8)

    @property
    def graph(self) -> Graph:
        """The graph as it was given."""
        return self._graph

    @property
    def bound_graph(self) -> Graph:
        """The graph as it runs, with its slots filled for this problem."""
        return self._program.graph

    @property
    def problem(self) -> Problem:
        """The problem."""
        return self._problem

    @property
    def seed(self) -> int:
        """The seed from which all randomness follows."""
        return self._seed

    @property
    def history_every(self) -> int:
        """The history keeps the generations that are a multiple of this."""
        return self._history_every

    @property
    def stop(self) -> Stop:
        """The limits. A new value takes effect when the run next executes."""
        return self._stop

    @stop.setter
    def stop(self, stop: Stop) -> None:
        check_limits(_instance("stop", stop, Stop, "og.Stop(evaluations=10_000)"), self._problem)
        self._stop = stop
        if hasattr(self, "_state") and self.finished:
            self._state.reason = "paused"

    @property
    def on_failure(self) -> OnFailure:
        """The failure policy. A new value takes effect when the run next executes."""
        return self._on_failure

    @on_failure.setter
    def on_failure(self, policy: OnFailure) -> None:
        self._on_failure = _instance("on_failure", policy, OnFailure, "og.OnFailure(then='worst')")

    @property
    def scope(self) -> Scope:
        """The root of the live scope tree."""
        return self._state.cursor.scope

    @property
    def next_node(self) -> str | None:
        """The path of the node that runs next, or None at the end of the graph."""
        return self._program.places[self._state.cursor.active().pc].path or None

    @property
    def stack(self) -> tuple[Frame, ...]:
        """The blocks that the run is inside, outermost first, and then the next node."""
        active = self._state.cursor.active()
        if active.pc == END:
            return ()
        chain = [c for c in self._state.cursor.walk() if c.branches and active in c.walk()]
        paths = [(self._program.places[c.pc].path, c.scope) for c in [*chain, active]]
        return tuple(
            Frame(path, next(scope for end, scope in paths if f"{end}/".startswith(f"{path}/")))
            for path in self._program.graph
            if f"{paths[-1][0]}/".startswith(f"{path}/")
        )

    @property
    def evaluations(self) -> int:
        """The evaluations so far. Retries are not among them."""
        return self._state.evaluations

    @property
    def generations(self) -> int:
        """The generations completed."""
        return self._state.generations

    @property
    def seconds(self) -> float:
        """The time spent executing."""
        session = self._session
        return self._state.seconds if session is None else monotonic() - session.started

    @property
    def finished(self) -> bool:
        """Whether a limit or the algorithm itself has ended the run."""
        return self._state.reason not in UNFINISHED

    @property
    def result(self) -> Result:
        """What the run has found so far."""
        return collect(self)

    @checked
    def execute(
        self,
        engine: Engine | None = None,
        *,
        stop: Stop | None = None,
        checkpoint: Checkpoint | str | os.PathLike[str] | None = None,
        callback: Callback | None = None,
    ) -> Result:
        """Go on until a limit, a pause or the end of the graph.

        `stop` replaces the limits, which extends a finished run. `callback(run)` is called after
        each generation, and stops the run by returning True.
        """
        engine = SequentialEngine() if engine is None else engine
        _instance("engine", engine, Engine, "og.ParallelEngine(workers=2)")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of the run, not {brief(callback)}.")
        if checkpoint is not None and not isinstance(checkpoint, Checkpoint):
            checkpoint = Checkpoint(checkpoint)
        if stop is not None:
            self.stop = stop
        engine._check(self, has_callback=callback is not None)
        self._drive(engine._drive, checkpoint, callback)
        return self.result

    def pause(self) -> None:
        """Stop before the next operator or evaluation. Any thread may call this."""
        session = self._session
        if session is not None:
            session.halt("paused")

    @checked
    def save(self, path: str | os.PathLike[str], *, include_problem: bool = True) -> None:
        """Write a checkpoint, atomically. Without the problem, `og.load` must be given one."""
        session = self._session
        if session is None or self._thread == threading.get_ident():
            checkpoints.save(self, path, include_problem)
        elif session.request is None:
            raise RuntimeError("The run is executing in another thread. Call run.pause() first.")
        else:
            with self._busy:  # The pause takes effect after the current operator.
                checkpoints.save(self, path, include_problem)

    def ask(self) -> Array:
        """Return the solutions to evaluate next, one per row; none once the run is finished."""
        return external.ask(self)

    @checked
    def tell(self, qualities: ArrayLike, constraints: ArrayLike | None = None) -> None:
        """Hand in the values of the rows from `ask`, in their order."""
        external.tell(self, qualities, constraints)

    def __repr__(self) -> str:
        status = f"finished: {self._state.reason}" if self.finished else f"next: {self.next_node}"
        return (
            f"Run({self._problem!r}, seed={self._seed}, {self.evaluations:,} evaluations, {status})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return checkpoints.from_bytes, (checkpoints.to_bytes(self),)

    def _compile(self, strict: bool) -> None:
        """Bind and compile the graph. With `strict`, also check its reads."""
        bound = bind(self._graph, self._problem, self._variables, strict)
        self._program = Program(bound, self._problem)
        self._session: Session | None = None
        self._busy = threading.Lock()
        self._thread = 0

    def _drive(
        self,
        work: Callable[[Session], None],
        checkpoint: Checkpoint | None = None,
        callback: Callback | None = None,
    ) -> None:
        """Let `work` move the run within a session, and note why it stopped."""
        if not self._busy.acquire(blocking=False):
            raise RuntimeError("The run is already executing. Pause it first, or wait for it.")
        try:
            session = Session(self, checkpoint, callback)
            self._session, self._thread = session, threading.get_ident()
            with signals.handled(session):
                self._work(work, session)
        finally:
            self._state.seconds, self._session = self.seconds, None
            self._busy.release()

    def _work(self, work: Callable[[Session], None], session: Session) -> None:
        if session.checkpoint is not None:
            with checkpoints.sparing_others(session.checkpoint.path, self):
                session.save()
        self._state.reason = "paused"
        try:
            work(session)
        except Suspend as suspension:
            self._state.reason = suspension.args[0]
        except BaseException as error:
            self._state.reason = "error" if isinstance(error, Exception) else "paused"
            checkpoints.save_after(error, session)
            raise
        session.save()


def _instance(name: str, value: T, kind: type, example: str) -> T:
    if not isinstance(value, kind):
        hint = (
            f" Call it first: {getattr(value, '__name__', '')}(...)."
            if is_builtin(value) and hasattr(value, "__name__")
            else ""
        )
        raise TypeError(f"{name} must be something like {example}, not {brief(value)}.{hint}")
    return value
