"""Ctrl-C and SIGTERM in the process that runs a study."""

import contextlib
import signal
from collections.abc import Iterator
from types import FrameType

from opgraph.experiments.running import monitor
from opgraph.runtime.signals import handling


@contextlib.contextmanager
def noticed() -> Iterator["Interruption"]:
    """Handle both signals in the block, unless the program does so itself."""
    interruption = Interruption()
    defaults = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    with contextlib.ExitStack() as stack:
        for number, default in defaults.items():
            if signal.getsignal(number) == default:
                stack.enter_context(handling(number, interruption.handle))
        yield interruption


class Interruption:
    """Turns a signal into an exception, so that the store and the workers close."""

    def __init__(self) -> None:
        self.number = 0
        self._is_deferred = False

    @contextlib.contextmanager
    def deferred(self) -> Iterator[None]:
        """Let a first signal only set `number`, and take effect at the end of the block."""
        self._is_deferred = True
        try:
            yield
        finally:
            self._is_deferred = False
        if self.number:
            raise _error(self.number)

    def handle(self, number: int, _: FrameType | None) -> None:
        """Take a signal."""
        if not self._is_deferred or (self.number and number == signal.SIGINT):
            raise _error(number)
        self.number = self.number or number
        monitor.interrupt_all()


def _error(number: int) -> BaseException:
    return KeyboardInterrupt() if number == signal.SIGINT else SystemExit(128 + number)
