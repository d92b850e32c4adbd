"""Ctrl-C and SIGTERM: stop between two operators, so that the run stays whole."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType

from opgraph.base.text import quoted, say
from opgraph.model.problem import call_objective
from opgraph.model.programs.processes import interrupt_programs
from opgraph.runtime import watchdog
from opgraph.runtime.session import Session


@contextlib.contextmanager
def handling(number: int, handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    """Handle a signal in the block, if this is the main thread."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, signal.SIG_DFL if previous is None else previous)


@contextlib.contextmanager
def handled(session: Session) -> Iterator[None]:
    """Turn the first signal into a pause, and pass it on once the run is saved."""
    numbers = [signal.SIGINT, signal.SIGTERM] if session.saver else [signal.SIGINT]

    def handle(number: int, frame: FrameType | None) -> None:
        if session.signal and number == signal.SIGINT:
            session.saver = None  # The state may be torn; the file keeps the last whole one.
            raise KeyboardInterrupt
        session.signal = number
        session.halt("paused")
        if _in_objective(frame):
            session.await_evaluation()

    # A program's own Ctrl-C handler stays, unless there is a checkpoint to write.
    with contextlib.ExitStack() as stack:
        for number in numbers:
            if session.saver or signal.getsignal(number) is signal.default_int_handler:
                stack.enter_context(handling(number, handle))
        stack.callback(lambda: interrupt_programs() if session.signal else None)
        if signal.getsignal(signal.SIGINT) is handle:
            stack.enter_context(watchdog.watching())
        yield
    if session.signal:
        if session.saver is not None:
            path = str(session.saver.path)
            say(
                f"Saved. Resume with `opgraph resume {quoted(path)}`, "
                f"or with og.load({path!r}).execute(checkpoint={path!r})."
            )
        raise (
            KeyboardInterrupt
            if session.signal == signal.SIGINT
            else SystemExit(128 + session.signal)
        )


def _in_objective(frame: FrameType | None) -> bool:
    while frame is not None and frame.f_code is not call_objective.__code__:
        frame = frame.f_back
    return frame is not None
