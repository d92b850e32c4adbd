"""The base of all engines, which executes a run in this process."""

from opgraph.base.validation import Checked
from opgraph.graph.termination import check_way_to_stop
from opgraph.runtime.driver import Work
from opgraph.runtime.search import Search
from opgraph.runtime.session import Session


class Engine(Checked):
    """The base of all engines."""

    def __init__(self) -> None:
        """Take no arguments, so that a stray one is refused."""

    def _check(self, run: object, search: Search, has_callback: bool) -> None:
        """Raise if this engine cannot execute the run."""
        check_way_to_stop(search.program.graph, search.stop, has_callback)
        if search.problem.function is None:
            raise ValueError(
                "The problem has no objective. Drive it with run.ask() and run.tell()."
            )
        if search.on_failure.timeout is not None and not self._can_kill():
            raise ValueError(
                "OnFailure(timeout=...) needs workers that can be killed. Execute the run with "
                "og.ParallelEngine(workers=...), or set run.on_failure to a policy without timeout."
            )

    def _can_kill(self) -> bool:
        return False

    def _drive(self, session: Session) -> None:
        session.proceed()


def work_of(engine: Engine, run: object, search: Search, has_callback: bool) -> Work:
    """Return how the engine moves this run, or raise if it cannot."""
    engine._check(run, search, has_callback)
    return engine._drive
