"""The engine that the others build on."""

from typing import TYPE_CHECKING

from opgraph.session import Session
from opgraph.termination import check_way_to_stop
from opgraph.validation import Checked

if TYPE_CHECKING:
    from opgraph.run import Run


class Engine(Checked):
    """The base of all engines."""

    def __init__(self) -> None:
        """Take no arguments, so that a stray one is refused."""

    def _check(self, run: "Run", has_callback: bool) -> None:
        """Raise if this engine cannot execute the run."""
        check_way_to_stop(run.bound_graph, run.stop, has_callback)
        if run.problem.function is None:
            raise ValueError(
                "The problem has no objective. Drive it with run.ask() and run.tell()."
            )
        if run.on_failure.timeout is not None and not self._can_kill():
            raise ValueError(
                "OnFailure(timeout=...) needs workers that can be killed. Execute the run with "
                "og.ParallelEngine(workers=...), or set run.on_failure to a policy without timeout."
            )

    def _can_kill(self) -> bool:
        return False

    def _drive(self, session: Session) -> None:
        session.proceed()


class SequentialEngine(Engine):
    """Executes one operator after the other in this process."""
