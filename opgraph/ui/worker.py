"""The thread that moves runs. One moves at a time, since an objective need not be thread-safe."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from opgraph.base.text import say
from opgraph.base.ticking import every
from opgraph.model.programs.processes import interrupt_programs
from opgraph.run import Run
from opgraph.ui.engines import FullSpeed, Isolation


class Worker:
    """`owner` is whoever's job is under way, and `halted` asks that job to end."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.owner: object = None
        self.halted = False
        self.isolation = Isolation()
        self._changed = changed
        self._runs: tuple[Run, ...] = ()
        self._thread: threading.Thread | None = None

    def check_idle(self) -> None:
        """Refuse to go on while a job is under way."""
        if self.halted and self._thread is not None:
            self._thread.join(2)
        if self.owner is not None:
            raise RuntimeError(
                "A run is pausing. Try again when its evaluation has ended."
                if self.halted
                else "A run is moving, and only one can at a time. Press Pause first."
            )

    def start(self, owner: object, job: Callable[[], None], *runs: Run, wait: float = 0.08) -> None:
        """Begin a job that moves these runs. One that ends during the `wait` never shows as running."""
        self.check_idle()

        def work() -> None:
            try:
                job()
            finally:
                self.owner = None
                self._changed()

        self.owner, self.halted, self._runs = owner, False, runs
        self._thread = threading.Thread(target=work, daemon=True)
        self._thread.start()
        self._thread.join(wait)

    def pause(self) -> None:
        """End the job before its next operator or evaluation. Any thread may call this."""
        if self.owner is not None and not self.halted:
            self.halted = True
            for run in self._runs:
                run.pause()

    def close(self) -> None:
        """End the job, and wait for it. Ctrl-C ends the wait."""
        self.pause()
        if self._thread is not None:
            try:
                self._thread.join(2)
                if self._thread.is_alive():
                    say("Waiting for the evaluation under way; press Ctrl-C again to abort.")
                    self._thread.join()
            except KeyboardInterrupt:
                interrupt_programs()
                raise
        self.isolation.close()

    def execute_for(self, run: Run, seconds: float, callback: Callable[[Run], None]) -> bool:
        """Execute at full speed for so long. Tell whether only the time has ended that."""
        with alarm(run, seconds) as rung:
            run.execute(FullSpeed(self.isolation), callback=callback)
        return rung.is_set() and not (run.finished or self.halted)


@contextlib.contextmanager
def alarm(run: Run, seconds: float) -> Iterator[threading.Event]:
    """Pause the run after so long. The event tells whether that time has come."""
    rung = threading.Event()

    def ring() -> None:
        rung.set()
        run.pause()  # Again and again, since it has no effect before the run executes.

    with every(seconds, ring):
        yield rung
