"""One run in the debugger: its moves, its breakpoints and the latest look at it."""

import contextlib
import itertools
import logging
from collections.abc import Callable, Iterable
from pathlib import Path

import attrs

from opgraph.base.errors import CheckpointError, suggest
from opgraph.changing import reloading
from opgraph.engines.debug import Breakpoint, DebugEngine, expressions
from opgraph.engines.debug.breakpoints import Trigger, known_variables
from opgraph.persistence import container, saving
from opgraph.run import driver_of, search_of
from opgraph.ui.failures import Failure, failure_of
from opgraph.ui.snapshot import RunSnapshot
from opgraph.ui.splicing.comparison import Comparison
from opgraph.ui.splicing.draft import Draft
from opgraph.ui.stepper import Stepper
from opgraph.ui.worker import Worker

_NUMBERS = itertools.count(1)


class Debugger:
    """`recorded` counts the steps behind and ahead. `draft` is the graph as it is being spliced.

    Pages know it by its `number`, and by `moves` that it has moved. `edits` counts those.
    """

    def __init__(
        self, title: str, draft: Draft, worker: Worker, changed: Callable[[], None], window: int
    ) -> None:
        self.title, self.draft, self.run = title, draft, draft.run
        self.stepper = Stepper(self.run, worker, window)
        self.failure: Failure | None = None
        self.recorded = (0, 0)
        self.number, self.moves = next(_NUMBERS), 0
        self.edits = 0
        self._written = _written(reloading.files_of((self.run.graph, self.run.problem)))
        self.comparison: Comparison | None = None
        self.snapshot = RunSnapshot.of(self.run)
        self._worker, self._changed = worker, changed

    @property
    def status(self) -> str:
        """One of "running", "pausing", "paused", "finished" and "failed"."""
        if self._worker.owner is self:
            return "pausing" if self._worker.halted else "running"
        if driver_of(self.run).session is not None:
            return "running"
        return (
            "failed" if self.failure else "finished" if self.snapshot.result.finished else "paused"
        )

    @property
    def is_moving(self) -> bool:
        """Whether the workbench, or the user's own program, is executing the run."""
        return self._worker.owner is self or driver_of(self.run).session is not None

    def edited_files(self) -> list[str]:
        """Return the names of the files with the run's code that were saved since it was opened."""
        return sorted(
            {file.name for file, _ in _written(self._written).items() ^ self._written.items()}
        )

    def check_at_rest(self) -> None:
        """Refuse to go on while the run moves."""
        if self.is_moving:
            raise RuntimeError("The run is moving. Pause it first.")

    def move(self, name: str, position: int = 0) -> None:
        """Begin a move in the worker's thread. `position` is where "seek" goes."""
        stepper = self.stepper
        moves: dict[str, Callable[[], None]] = {
            "run": stepper.proceed,
            "step": lambda: stepper.take(DebugEngine.step),
            "over": lambda: stepper.take(DebugEngine.step_over),
            "out": lambda: stepper.take(DebugEngine.step_out),
            "generation": stepper.next_generation,
            "back": lambda: stepper.seek(stepper.engine.recorded(self.run)[0] - 1),
            "seek": lambda: stepper.seek(position),
        }
        if name not in moves:
            raise ValueError(f"There is no move {name!r}. {suggest(name, moves)}")
        self.check_at_rest()
        is_replay = name in ("back", "seek")
        if self.run.finished and not is_replay:
            raise RuntimeError("The run is finished. Give it new limits, or step back.")

        def job() -> None:
            self.failure = None
            self.moves += 1
            try:
                if self.run.finished:
                    stepper.notice_end()
                moves[name]()
                stepper.notice_end()
            except (Exception, SystemExit) as error:
                self.failure = failure_of(error)
            self.settle()

        if is_replay:
            self._worker.start(self, job, self.run, wait=10)
        else:
            self._worker.start(self, job, self.run)

    def look(self) -> None:
        """Bring `snapshot` up to date, as soon as the run stands between two operators."""
        driver_of(self.run).look(self._see)

    def settle(self) -> None:
        """Take account of a move or an edit."""
        self.recorded = self.stepper.engine.recorded(self.run)
        if self.stepper.engine.last_step(self.run) is None:
            self.stepper.step = self.stepper.hit = None
        self.snapshot = RunSnapshot.of(self.run)

    def add_breakpoint(self, where: str, condition: str) -> None:
        """Pause before a node or after a variable's change, if a condition holds. Both may be ""."""
        if not where and not condition:
            raise ValueError("Give a node, a variable or a condition such as sigma.min() < 1e-3.")
        graph, condition = self.run.bound_graph, condition.removeprefix("if ").strip()
        when = expressions.function(self.run, condition) if condition else None
        if where in graph:
            point = Breakpoint(graph.path(where), when=when)
        else:
            point = Breakpoint(when=when, changes=where or None)
            known = known_variables(self.run)
            if where and where not in self.run.scope and where.rpartition("/")[2] not in known:
                nodes = [path.rpartition("/")[2] for path in graph]
                hint = suggest(where.rpartition("/")[2], [*nodes, *known])
                raise ValueError(f"The run has no node or variable {where!r}. {hint}")
        Trigger(point, self.run)  # This refuses what could never fire.
        self.stepper.breakpoints += (point,)

    def take_breakpoints(self, other: "Debugger") -> None:
        """Pause and record as another debugger of the same graph does."""
        self.stepper.breakpoints = other.stepper.breakpoints
        self.stepper.records_all = other.stepper.records_all

    def toggle_breakpoint(self, node: str) -> None:
        """Remove a node's breakpoints, or set one if it has none."""
        others = tuple(point for point in self.stepper.breakpoints if point.node != node)
        if others == self.stepper.breakpoints:
            self.add_breakpoint(self.run.bound_graph.path(node), "")
        else:
            self.stepper.breakpoints = others

    def save(self, path: str, move_aside: bool) -> str:
        """Write a checkpoint and return its path. Any other file there is moved aside on request."""
        self.check_at_rest()
        target, search = saving.Checkpoint(path).path, search_of(self.run)
        is_foreign = target.is_file() and target.stat().st_size > 0
        with contextlib.suppress(CheckpointError), container.opened(target) as file:
            is_foreign &= container.read_manifest(file, "").get("run") != search.identity
        if is_foreign and not move_aside:
            names = (target.with_name(f"{target.name}.{n}.old") for n in itertools.count(1))
            aside = next(name for name in names if not name.exists())
            raise FileExistsError(
                f"{target} holds something else. Choose another name, or press OK again to "
                f"rename that file to {aside.name}."
            )
        with saving.claimed(target, search), saving.sparing_others(target, search):
            self.run.save(target)
        self.draft.origin = attrs.evolve(self.draft.origin, checkpoint=target)
        return str(target)

    def _see(self) -> None:
        try:
            if self.is_moving:
                self.snapshot = RunSnapshot.of(self.run)
                self.stepper.step_sizes.note(self.run)
            elif self.snapshot.is_current(self.run):
                return
            else:  # The user's program has moved or edited it.
                self.moves += 1
                self.failure = None
                self.settle()
        except Exception:  # This may be the run's own thread, which must not notice.
            logging.getLogger("opgraph").exception("The workbench has failed to look at a run.")
        self._changed()


def _written(files: Iterable[Path]) -> dict[Path, int]:
    return {file: file.stat().st_mtime_ns for file in files if file.is_file()}
