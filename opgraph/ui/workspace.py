"""All that is open in a workbench. The pages hold none of it, so closing one loses nothing."""

import os
from collections.abc import Callable
from pathlib import Path

from opgraph.experiments import Experiment
from opgraph.experiments.planning.outline import outline
from opgraph.graph import Graph
from opgraph.run import Run, driver_of, load
from opgraph.ui.debugger import Debugger
from opgraph.ui.splicing.comparison import Comparison
from opgraph.ui.splicing.draft import Draft, Origin
from opgraph.ui.studies.study import Study
from opgraph.ui.worker import Worker


class Workspace:
    """`version` grows with every change, and `wake` tells of one from any thread."""

    def __init__(self, *, window: int = 1000) -> None:
        self.debuggers: list[Debugger] = []
        self.current: Debugger | None = None
        self.study: Study | None = None
        self.worker = Worker(self.changed)
        self.version = 0
        self.wake: Callable[[], None] = lambda: None
        self._window = window

    @property
    def debugger(self) -> Debugger:
        """The current run's debugger, which there must be."""
        if self.current is None:
            raise RuntimeError("No run is open. Start one under New.")
        return self.current

    @property
    def comparison(self) -> Comparison | None:
        """The current run's last comparison."""
        return None if self.current is None else self.current.comparison

    def changed(self) -> None:
        """Have the pages drawn anew."""
        self.version += 1
        self.wake()

    def open_run(self, run: Run, origin: Origin | None = None, title: str = "") -> Debugger:
        """Add a run, and make it the current one."""
        with driver_of(run).at_rest():
            draft = Draft(run, origin or Origin())
            title = title or f"{draft.name or _kind_of(run.graph)} on {run.problem.name}"
            self.current = Debugger(title, draft, self.worker, self.changed, self._window)
        self.debuggers.append(self.current)
        return self.current

    def close_run(self) -> None:
        """Drop the current run, and end what the workbench is doing with it."""
        if self.worker.owner in (self.debugger, self.debugger.comparison):
            self.worker.pause()
        self.debuggers.remove(self.debugger)
        self.current = self.debuggers[-1] if self.debuggers else None

    def open_study(self, what: Experiment | Path, file: Path | None = None) -> None:
        """Show a study or its folder, in place of any other."""
        self.study = Study(what, file)

    def open_path(self, given: str | os.PathLike[str]) -> str:
        """Open a checkpoint, or a study's folder or file. Return the tab that shows it."""
        path = Path(given).expanduser().absolute()
        if path.is_dir():
            self.open_study(path)
        elif path.suffix.lower() == ".toml":
            self.open_study(Experiment.from_file(path), path)
        else:
            self.open_run(load(path), Origin(checkpoint=path), path.name)
            return "debug"
        return "study"

    def compare(self, from_here: bool = False) -> None:
        """Run the current draft beside its run's graph, or go on with that."""
        self.worker.check_idle()
        debugger = self.debugger
        place = (debugger.moves, debugger.edits) if from_here else None
        debugger.comparison = comparison = Comparison(debugger.draft, self.comparison, place)
        self.worker.start(
            comparison, lambda: comparison.proceed(self.worker, self.changed), *comparison.runs
        )

    def cost_of_looking(self) -> float:
        """Return the seconds that the last look has taken from the current run."""
        return 0.0 if self.current is None else self.current.snapshot.cost


def _kind_of(graph: Graph) -> str:
    its = outline(graph)
    if its.base is None:
        return "a graph"
    return f"spliced {its.base}" if any(node.spliced for node in its.nodes) else its.base
