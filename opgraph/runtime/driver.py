"""Lets one session at a time move a run, and notes why it stopped."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from opgraph.base.errors import CheckpointError
from opgraph.base.kernels.schedule import schedule
from opgraph.runtime import signals
from opgraph.runtime.search import Search
from opgraph.runtime.session import CHANGE, Callback, Saver, Session
from opgraph.runtime.state import Suspend
from opgraph.runtime.transfer import transfer

Work = Callable[[Session], None]


class Driver:
    """A search, and the session that is moving it, if any."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.session: Session | None = None
        self._busy = threading.Lock()
        self._still = threading.Lock()
        self._thread = 0

    def drive(
        self, run: object, work: Work, saver: Saver | None = None, callback: Callback | None = None
    ) -> None:
        """Let `work` move the search. Callbacks and operators get `run`."""
        if not self._busy.acquire(blocking=False):
            raise RuntimeError("The run is already executing. Pause it first, or wait for it.")
        search = self.search
        try:
            while True:
                with self._still:
                    session = Session(search, run, saver, callback)
                    self.session, self._thread = session, threading.get_ident()
                search.started = session.started
                with carrying(run), signals.handled(session), schedule:
                    if not _work(work, session):
                        return
                    transfer(search)
                    search.state.seconds = search.seconds
                if session.request is not None:
                    search.state.reason = session.request
                    session.save()
                    return
        finally:
            search.state.seconds, search.started, self.session = search.seconds, None, None
            self._busy.release()

    def flush(self) -> None:
        """Bring the journal up to date, unless another thread is writing to it."""
        if self.session is not None and self._thread == threading.get_ident():
            self.search.recorder.flush()

    def pause(self) -> None:
        """Stop before the next operator or evaluation. Any thread may call this."""
        if (session := self.session) is not None:
            session.halt("paused")

    def look(self, observer: Callable[[], None]) -> None:
        """Call `observer` while the state stands still. Any thread may call this.

        A session under way calls it before its next operator or evaluation, unless it ends first.
        """
        with self._still:
            if (session := self.session) is None:
                observer()
            else:
                session.observer, session.alert = observer, True

    @contextlib.contextmanager
    def at_rest(self) -> Iterator[None]:
        """Enter once no other thread is moving the search."""
        session = self.session
        if session is None or self._thread == threading.get_ident():
            yield
        elif session.request is None:
            raise RuntimeError("The run is executing in another thread. Call run.pause() first.")
        else:
            with self._busy:  # The pause takes effect after the current operator.
                yield


@contextlib.contextmanager
def carrying(run: object) -> Iterator[None]:
    """Give any error that leaves the block its run, so that no caller loses the work."""
    try:
        yield
    except BaseException as error:
        vars(error)["run"] = run
        raise


def _work(work: Work, session: Session) -> bool:
    """Tell whether the work is to go on after a change of graph."""
    state = session.state
    session.search.fix_horizon()
    session.save()
    state.reason = "paused"
    try:
        _work_and_finish(work, session)
    except Suspend as suspension:
        if suspension.args[0] == CHANGE:
            return True
        state.reason = suspension.args[0]
    except BaseException as error:
        state.reason = "error" if isinstance(error, Exception) else "paused"
        _save_after(error, session)
        raise
    session.save()
    return False


def _work_and_finish(work: Work, session: Session) -> None:
    """Keep what has been paid for, however the work ends. Only an abort waits for nothing."""
    try:
        work(session)
    except (Suspend, Exception):
        session.evaluator.finish()
        raise
    finally:
        session.search.recorder.flush()


def _save_after(error: BaseException, session: Session) -> None:
    """Save a run that an error has stopped, and note the outcome on that error."""
    if session.saver is not None and type(error) is not CheckpointError:
        try:
            session.save()
        except CheckpointError as failure:
            error.add_note(str(failure))
        else:
            error.add_note(f"The run is saved in {str(session.saver.path)!r}.")
