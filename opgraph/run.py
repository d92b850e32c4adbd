"""A run: a graph, a problem and all the state of the search."""

import io
import os
import secrets
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, BinaryIO, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from opgraph import changing
from opgraph.base.generators import new_generator
from opgraph.base.names import brief, is_builtin
from opgraph.base.validation import Checked, check_choice, check_flag, check_integer, checked
from opgraph.changing.copying import copy_of
from opgraph.changing.edits import Watcher
from opgraph.graph import Graph
from opgraph.graph.termination import check_counted, check_limits
from opgraph.model.notebook import card
from opgraph.model.problem import Problem
from opgraph.model.scope import Scope, restrict
from opgraph.model.stop import OnFailure, Stop
from opgraph.persistence import container, reading, replay, saving
from opgraph.persistence.layout import Earlier, misfit, shape
from opgraph.persistence.saving import Checkpoint
from opgraph.result import Result, collect
from opgraph.runtime import ask_tell
from opgraph.runtime.driver import Driver, carrying
from opgraph.runtime.engine import Engine, work_of
from opgraph.runtime.progress import progress_bar
from opgraph.runtime.search import Search
from opgraph.runtime.state import END, Cursor, State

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

    `journal` records every evaluation: with True in memory, and else in that file. If the file
    holds an earlier attempt at this run, its evaluations are replayed and not paid for again. If
    the objective has changed since, `values="keep"` says that they still hold, and "redo" that they do not.

    Whatever plans by the budget reads the variable `horizon`. Unless it is given, it is the limit
    on evaluations at the run's start, and stays so when the run is extended or its journal replayed.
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
        journal: bool | str | os.PathLike[str] | None = None,
        horizon: int | None = None,
        values: Literal["keep", "redo"] | None = None,
    ) -> None:
        _instance("graph", graph, Graph, "es(mu=10, lam=100)")
        _instance("problem", problem, Problem, "og.Problem(f, og.Real(lower, upper))")
        scope = Scope({"generation": 0, "evaluations": 0})
        if problem.objectives == 1:
            scope.vars.update(best_quality=np.nan, best_solution=None)
        if horizon is not None:
            scope.vars["horizon"] = check_integer("horizon", horizon)
        restrict(scope, problem.space)
        for name, value in (variables or {}).items():
            scope[name] = value.copy() if isinstance(value, Scope) else value
        if not isinstance(journal, bool | str | os.PathLike | None) or journal == "":
            raise TypeError(f"journal must be True or a file's path, not {brief(journal)}.")
        path = None if isinstance(journal, bool | None) else Path(journal).expanduser().absolute()
        if _values(values) and path is None:
            raise ValueError(
                "values says whether a journal's values hold. Give journal=, or leave it out."
            )
        if seed is None and path is not None:
            seed = replay.seed_in(path)
        search = Search(
            graph=graph,
            problem=problem,
            seed=secrets.randbits(53) if seed is None else check_integer("seed", seed, 0),
            stop=_limits(Stop() if stop is None else stop, graph, problem),
            on_failure=_policy(OnFailure() if on_failure is None else on_failure),
            history_every=check_integer("history_every", history_every),
            variables=tuple(scope),
            first_values={k: v for k, v in scope.copy().vars.items() if k in (variables or ())},
            identity=secrets.token_hex(8),
        )
        search.choose(scope.vars.get("horizon"))
        search.compile(strict=True)
        search.state = State(Cursor(search.program.start, scope, new_generator(search.seed)), {})
        if path is not None:
            replay.adopt_journal(search, path, values)
            search.choose_again()
        elif journal:
            search.recorder.chunks = []
        self._take(search)

    @property
    def graph(self) -> Graph:
        """The graph as it was given, or the one that it is to go on under."""
        return changing.graph_of(self._search)

    @property
    def bound_graph(self) -> Graph:
        """The graph as it runs, with its slots filled for this problem.

        What `auto()` has chosen may change with the limits until the run starts, and then stays.
        """
        return self._search.program.graph

    @property
    def problem(self) -> Problem:
        """The problem."""
        return self._search.problem

    @property
    def seed(self) -> int:
        """The seed from which all randomness follows."""
        return self._search.seed

    @property
    def history_every(self) -> int:
        """The history keeps the generations that are a multiple of this."""
        return self._search.history_every

    @property
    def stop(self) -> Stop:
        """The limits. A new value takes effect when the run next executes."""
        return self._search.stop

    @stop.setter
    def stop(self, stop: Stop) -> None:
        self._search.stop = _limits(stop, self.graph, self.problem)
        self._search.choose_again()
        if self.finished:
            self._search.state.reason = "paused"

    @property
    def on_failure(self) -> OnFailure:
        """The failure policy. A new value takes effect when the run next executes."""
        return self._search.on_failure

    @on_failure.setter
    def on_failure(self, policy: OnFailure) -> None:
        self._search.on_failure = _policy(policy)

    @property
    def scope(self) -> Scope:
        """The root of the live scope tree."""
        return self._search.state.cursor.scope

    @property
    def next_node(self) -> str | None:
        """The path of the node that runs next, or None at the end of the graph."""
        return self._search.next_node

    @property
    def stack(self) -> tuple[Frame, ...]:
        """The blocks that the run is inside, outermost first, and then the next node."""
        active = self._search.state.cursor.active()
        if active.pc == END:
            return ()
        chain = [c for c in self._search.state.cursor.walk() if c.branches and active in c.walk()]
        paths = [(self._search.program.places[c.pc].path, c.scope) for c in [*chain, active]]
        return tuple(
            Frame(path, next(scope for end, scope in paths if f"{end}/".startswith(f"{path}/")))
            for path in self._search.program.graph
            if f"{paths[-1][0]}/".startswith(f"{path}/")
        )

    @property
    def evaluations(self) -> int:
        """The evaluations so far. Retries are not among them."""
        return self._search.state.evaluations

    @property
    def generations(self) -> int:
        """The generations completed."""
        return self._search.state.generations

    @property
    def seconds(self) -> float:
        """The time spent executing."""
        return self._search.seconds

    @property
    def finished(self) -> bool:
        """Whether a limit or the algorithm itself has ended the run."""
        return self._search.finished

    @property
    def result(self) -> Result:
        """What the run has found so far."""
        self._driver.flush()
        return collect(self._search)

    @checked
    def execute(
        self,
        engine: Engine | None = None,
        *,
        stop: Stop | None = None,
        checkpoint: Checkpoint | str | os.PathLike[str] | None = None,
        callback: Callable[["Run"], object] | None = None,
        progress: bool = False,
    ) -> Result:
        """Go on until a limit, a pause or the end of the graph.

        `stop` replaces the limits, which extends a finished run. `callback(run)` is called after
        each generation, and stops the run by returning True or raising StopIteration. An error
        that ends the execution has this run as its attribute `run`. `progress` shows a bar.
        """
        engine = Engine() if engine is None else engine
        _instance("engine", engine, Engine, "og.ParallelEngine(workers=2)")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of the run, not {brief(callback)}.")
        if checkpoint is not None and not isinstance(checkpoint, Checkpoint):
            checkpoint = Checkpoint(checkpoint)
        if stop is not None:
            self.stop = stop
        if checkpoint is not None and checkpoint.path == self._search.recorder.path:
            raise ValueError("The checkpoint would overwrite the journal. Give each its own path.")
        if checkpoint is not None and checkpoint.seconds is None:
            check_counted(self.graph, "Checkpoint(generations=...)")
        with carrying(self), saving.kept(checkpoint, self._search, self) as saver:
            work = work_of(engine, self, self._search, has_callback=callback is not None)
            with progress_bar(self._search, enabled=check_flag("progress", progress)):
                self._driver.drive(self, work, saver, callback)
        return self.result

    def pause(self) -> None:
        """Stop before the next operator or evaluation. Any thread may call this.

        `execute` then returns with `result.finished` false. An operator, a callback or the
        objective may call it too. It has no effect on a run that is not executing.
        """
        self._driver.pause()

    @checked
    def save(self, path: str | os.PathLike[str], *, include_problem: bool = True) -> None:
        """Write a checkpoint, atomically. Without the problem, `og.load` must be given one.

        Call it after a pause or from a callback, not from within an operator.
        """
        with self._driver.at_rest():
            saving.save(self._search, self, path, include_problem)

    @checked
    def fork(
        self,
        *,
        graph: Graph | None = None,
        problem: Problem | None = None,
        values: Literal["keep", "redo"] | None = None,
        reload: bool = False,
        seed: int | None = None,
        stop: Stop | None = None,
    ) -> "Run":
        """Return a run that goes on from here, with any of the changes that `og.load` takes.

        This run stays as it is. With a `seed`, the fork draws other random numbers from now on.
        Its journal, if this run has one, is a copy in memory.
        """
        _check_changes(graph, problem, values, reload)
        search, twin = self._search, object.__new__(Run)
        earlier, new = Earlier.of(search.problem), problem or search.problem
        if reason := misfit(new, shape(search.problem), may_move=earlier.space is not None):
            raise ValueError(f"The problem does not fit the run: {reason}")
        with self._driver.at_rest():
            twin._take(copy_of(search, new, self, twin))
        if seed is not None:
            changing.reseed(twin._search, check_integer("seed", seed, 0))
        return twin._changed(earlier, graph, problem, values, reload, stop)

    def _take(self, search: Search) -> None:
        self._search, self._driver = search, Driver(search)
        search.state.cursor.scope._watcher = Watcher(self._driver)

    def _changed(
        self,
        earlier: Earlier,
        graph: Graph | None,
        problem: Problem | None,
        values: str | None,
        reload: bool | None,
        stop: Stop | None,
    ) -> "Run":
        if stop is not None:
            self.stop = stop
        _limits(self.stop, graph or self.graph, self.problem)
        changing.go_on(
            self._search,
            earlier,
            graph=graph,
            values=values,
            reload=reload,
            is_new_problem=problem is not None,
        )
        return self

    @checked
    def ask(self, count: int | None = None) -> Any:
        """Return the solutions to evaluate next, one per row; none once the run is finished.

        These are all that are open, the same until they are told. With `count`, they are at most
        so many that were not handed out before: none, if the run must hear of those first.
        """
        count = None if count is None else check_integer("count", count, 0)
        return ask_tell.ask(self._driver, self, count)

    @checked
    def tell(
        self,
        qualities: Any,
        constraints: ArrayLike | None = None,
        equalities: ArrayLike | None = None,
        *,
        rows: Any = None,
    ) -> None:
        """Hand in the values of the rows from `ask`, in their order, or an `og.Outcome` for each.

        To tell only some, or in another order, pass their solutions as `rows`.

        They must be exactly as `ask` gave them: an unknown or repeated one is refused, and nothing
        is recorded. None marks a failed row, which under `OnFailure(retries=)` is asked for again.
        """
        ask_tell.tell(self._driver, self, (qualities, constraints, equalities), rows)

    def __repr__(self) -> str:
        reason = self._search.state.reason
        status = f"finished: {reason}" if self.finished else f"next: {self.next_node}"
        return (
            f"Run({self.problem!r}, seed={self.seed}, {self.evaluations:,} evaluations, {status})"
        )

    def _repr_html_(self) -> str:
        facts = {"limits": repr(self.stop)}
        if self._driver.session is not None:  # Another thread may be changing the result.
            return card("Run", {"executing": f"{self.evaluations:,} evaluations so far", **facts})
        result = self.result
        place = {"stopped by": result.stop_reason} if self.finished else {"next": self.next_node}
        return card("Run", {**place, **facts}, result)

    def __reduce__(self) -> tuple[Any, ...]:
        return from_bytes, (to_bytes(self),)


@checked
def load(
    path: str | os.PathLike[str],
    *,
    problem: Problem | None = None,
    graph: Graph | None = None,
    values: Literal["keep", "redo"] | None = None,
    reload: bool | None = None,
    stop: Stop | None = None,
) -> Run:
    """Return the run in a checkpoint. This runs code from the file: load only what you trust.

    | Keyword | The run goes on |
    |---|---|
    | `graph` | under this graph, from the end of the current generation. |
    | `problem` | with this problem: other bounds, further options, further `initial` solutions. |
    | `values` | with its values if "keep". With "redo" it evaluates its populations and its best again. |
    | `reload` | with your operators and objective as their files are now, or if False as they were saved. |
    | `stop` | with these limits, by which a new graph also plans. |

    `og.ChangedCodeWarning` tells of a difference that `values` or `reload` would have to settle.
    See docs/changing.md. A new `problem` must have the same variables, objectives, constraints and
    direction, and the saved one is then not needed.

    Lambdas, and functions and classes from `__main__` or a notebook, are stored in the file, which
    then loads only under the same minor version of Python. Code from an importable module is stored
    by name, and must be importable now.
    """
    _check_changes(graph, problem, values, reload)
    with container.opened(path) as file:
        run, earlier = _read(file, container.file_path(path), problem)
    return run._changed(earlier, graph, problem, values, reload, stop)


def to_bytes(run: Run) -> bytes:
    """Return what `run.save` would write."""
    return saving.to_bytes(run._search, run)


def from_bytes(data: bytes, problem: Problem | None = None) -> Run:
    """Undo `to_bytes`. Pickled runs name this function, so it must stay here."""
    return _read(io.BytesIO(data), None, problem)[0]


def go_on_under(run: Run, graph: Graph) -> None:
    """Give this very run another graph, as a fork would get it."""
    _limits(run.stop, graph, run.problem)
    changing.take_graph(run._search, graph)
    changing.settle(run._search, graph)


def driver_of(run: Run) -> Driver:
    """Return what lies behind a run, for engines and front ends."""
    return run._driver


def search_of(run: Run) -> Search:
    """Return a run's settings, program and state, for engines and front ends."""
    return run._search


def _read(file: BinaryIO, path: Path | None, problem: Problem | None) -> tuple[Run, Earlier]:
    run = object.__new__(Run)
    search, earlier = reading.read(file, path, problem, run)
    run._take(search)
    return run, earlier


def _check_changes(graph: object, problem: object, values: object, reload: object) -> None:
    if graph is not None:
        _instance("graph", graph, Graph, "es(mu=10, lam=100)")
    if problem is not None and not isinstance(problem, Problem):
        raise TypeError(f"problem must be an og.Problem, not {problem!r}.")
    _values(values)
    if reload is not None:
        check_flag("reload", reload)


def _values(values: Any) -> str | None:
    return None if values is None else check_choice("values", values, ("keep", "redo"))


def _limits(stop: Stop, graph: Graph, problem: Problem) -> Stop:
    check_limits(_instance("stop", stop, Stop, "og.Stop(evaluations=10_000)"), graph, problem)
    return stop


def _policy(policy: OnFailure) -> OnFailure:
    return _instance("on_failure", policy, OnFailure, "og.OnFailure(then='worst')")


def _instance(name: str, value: T, kind: type, example: str) -> T:
    if not isinstance(value, kind):
        hint = (
            f" Call it first: {getattr(value, '__name__', '')}(...)."
            if is_builtin(value) and hasattr(value, "__name__")
            else ""
        )
        raise TypeError(f"{name} must be something like {example}, not {brief(value)}.{hint}")
    return value
