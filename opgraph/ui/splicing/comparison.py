"""A run of the old graph and one of the new, from the same seed."""

from collections.abc import Callable

from opgraph.run import Run
from opgraph.ui.failures import Failure, failure_of
from opgraph.ui.splicing.draft import Draft
from opgraph.ui.worker import Worker

#: The seconds of a run's turn.
_TURN = 0.2


class Comparison:
    """Both take turns. Of an `earlier` one, what still fits is kept.

    They go from the start, or with a `place` from where the run stands, which that tells apart.
    """

    def __init__(self, draft: Draft, earlier: "Comparison | None", place: object = None) -> None:
        self.draft, self.stop = draft, draft.run.stop
        self._conditions = (draft, self.stop, draft.run.on_failure, place)
        fits = earlier is not None and earlier._conditions == self._conditions
        kept = earlier.runs if earlier and fits else ()
        new_run = draft.new_run if place is None else draft.fork
        self.runs: tuple[Run, ...] = tuple(
            kept[i] if kept and kept[i].graph is graph else new_run(graph)
            for i, graph in enumerate((draft.run.graph, draft.graph))
        )
        self.results = [run.result for run in self.runs]
        self.failures: list[Failure | None] = [None, None]

    @property
    def is_outdated(self) -> bool:
        """Whether the draft or the limits have been edited since."""
        now = (self.draft.run.stop, self.draft.run.on_failure)
        return self.runs[1].graph is not self.draft.graph or now != self._conditions[1:3]

    def proceed(self, worker: Worker, changed: Callable[[], None]) -> None:
        """Let the one with fewer evaluations move, until both have ended or there is a pause."""
        while not worker.halted:
            left = [i for i, run in enumerate(self.runs) if not (run.finished or self.failures[i])]
            if not left:
                return
            i = min(left, key=lambda i: self.runs[i].evaluations)
            try:
                worker.execute_for(self.runs[i], _TURN, lambda run: None)
            except (Exception, SystemExit) as error:
                self.failures[i] = failure_of(error)
            self.results[i] = self.runs[i].result
            changed()
