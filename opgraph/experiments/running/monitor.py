"""Beside a run in a worker: logs its slow evaluations, and pauses it when its time slice is over."""

import contextlib
import io
import signal
from collections.abc import Iterator
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from opgraph.base.errors import JournalError
from opgraph.base.ticking import every
from opgraph.experiments.store.outcomes import JournalPart
from opgraph.run import Run, driver_of, search_of
from opgraph.runtime.journal import blocks, files
from opgraph.runtime.signals import handling

_POLL_SECONDS = 0.2
#: A time slice ends once so much of a journal waits in the worker's memory.
_JOURNAL_BYTES = 1 << 24
_monitors: set["Monitor"] = set()


class SliceOptions(NamedTuple):
    """How to execute a time slice. The paths are those of the study's own machine."""

    stop_file: str
    log: str
    #: The logs that follow the checkpoint.
    logs: tuple[bytes, ...]
    #: The length of the time slice for a worker that cannot log, as it does not see the folder.
    seconds_apart: float
    keeps_journal: bool
    #: Whether the objective is called in a further process, which may hang or crash.
    is_isolated: bool


class Monitor:
    """Looks after one run for one time slice."""

    def __init__(self, run: Run, options: SliceOptions, seconds: float) -> None:
        self._run, self._options, self._recorder = run, options, search_of(run).recorder
        self._sees_folder = _stop_request(options.stop_file) is not None
        self._seconds = seconds if self._sees_folder else min(seconds, options.seconds_apart)
        self._end, self._size = 0.0, 0
        self.is_interrupted = False
        for log in options.logs:
            with contextlib.suppress(JournalError):  # What is damaged is evaluated again.
                self._take_up(io.BytesIO(log))

    @property
    def must_stop(self) -> bool:
        """Whether the study is ending."""
        return self.is_interrupted or (
            self._sees_folder and _stop_request(self._options.stop_file) != b""
        )

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """Monitor the run while the block executes it."""
        self._end, self._recorder.log = monotonic() + self._seconds, self._log
        _monitors.add(self)
        try:
            with (
                every(min(_POLL_SECONDS, self._seconds), self._pause_if_due),
                handling(signal.SIGINT, lambda *_: interrupt_all()),
            ):
                yield
        finally:
            _monitors.remove(self)

    def interrupt(self) -> None:
        """Pause, and count no failure from now on, as the signal may have reached a solver too."""
        self.is_interrupted = True
        if (session := driver_of(self._run).session) is not None:
            session.signal = signal.SIGINT
        self._run.pause()

    def journal(self) -> JournalPart | None:
        """Take the entries that the journal's file lacks out of the run, which keeps their size."""
        recorder = self._recorder
        if recorder.chunks is None:
            return None
        head = b"" if recorder.size else blocks.encode_header(recorder.header)
        part = JournalPart(recorder.size, b"".join([head, *recorder.chunks]))
        recorder.chunks, recorder.size = [], part.start + len(part.data)
        return part

    def _pause_if_due(self) -> None:
        is_full = sum(map(len, self._recorder.chunks or ())) > _JOURNAL_BYTES
        if monotonic() >= self._end or is_full or self.must_stop:
            self._run.pause()  # Again and again: before the run executes, it has no effect.

    def _take_up(self, file: io.BytesIO) -> None:
        """Queue a log for replay. A worker that has outlived a kill may have logged the same rows."""
        recorder, header = self._recorder, blocks.read_header(file, "The log")
        for block in blocks.read_blocks(file, header, "The log") if header else ():
            serials = block.records["evaluation"].tolist()
            new = [i for i, serial in enumerate(serials) if serial not in recorder.arrivals]
            for part in [block] if len(new) == len(serials) else map(block.one, new):
                recorder.take_up(io.BytesIO(blocks.encode(part)), "The log", is_log=True)

    def _log(self, data: bytes, synced: bool) -> None:
        if self._sees_folder:
            try:
                path, header = Path(self._options.log), self._recorder.header
                self._size = files.append(path, header, self._size, data, synced)
            except JournalError:  # A checkpoint keeps them instead, or says what is wrong.
                self._end = min(self._end, monotonic() + self._options.seconds_apart)
        if monotonic() >= self._end:
            self._run.pause()


def interrupt_all() -> None:
    """Tell the runs in this process of a signal."""
    for monitor in list(_monitors):
        monitor.interrupt()


def _stop_request(path: str) -> bytes | None:
    """Return its content, or None if this process cannot write there."""
    try:
        with open(path, "r+b") as file:
            return file.read()
    except OSError:
        return None
