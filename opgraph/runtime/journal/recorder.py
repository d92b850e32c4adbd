"""Writes evaluations down as they arrive, and hands back those that a kill made a run forget.

The journal, if there is one, gets every evaluation. Without a journal on disk, a run that keeps
a checkpoint logs its slow evaluations beside it, until the next save holds them.
"""

import contextlib
import io
import itertools
import json
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from time import monotonic
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import JournalError
from opgraph.runtime.journal import blocks
from opgraph.runtime.journal.blocks import RAISED, Block, Header
from opgraph.runtime.journal.files import append
from opgraph.runtime.journal.notes import Note, block_of
from opgraph.runtime.objective import Report

#: An evaluation is slow, and so written at once, if that costs a few percent of it at most.
_SLOW_SECONDS, _SLOW_SECONDS_PER_BYTE = 1e-3, 5e-8
#: After one this slow, the file is synced too.
_SYNC_SECONDS = 1.0
#: Quick ones wait for so long, or until they fill so many bytes.
_WAIT_SECONDS, _WAIT_BYTES, _PER_NOTE = 0.2, 1 << 18, 1000
#: So many arrivals that were taken in can be taken in again, after stepping back.
_MOST_TAKEN = 10_000


class Arrival(NamedTuple):
    """An entry of a block."""

    block: Block
    row: int


class Recorder:
    """`path` is the journal's file, `chunks` its blocks if it is in memory, and `size` its bytes.

    `log` takes the bytes of slow evaluations. `arrivals` are results by serial number that are
    written down but not yet in the run's state, in their order of arrival.
    """

    def __init__(self, make_header: Callable[[], Header]) -> None:
        self._make_header = make_header
        self._header: Header | None = None
        self.path: Path | None = None
        self.chunks: list[bytes] | None = None
        self.size = 0
        self.log: Callable[[bytes, bool], None] | None = None
        self.arrivals: dict[int, Arrival] = {}
        self._taken: deque[tuple[int, int, Arrival]] = deque(maxlen=_MOST_TAKEN)
        self._waiting: list[Note] = []
        self._bytes, self._due = 0, 0.0

    @property
    def header(self) -> Header:
        """What the journal says of its run."""
        if self._header is None:
            self._header = self._make_header()
        return self._header

    @header.setter
    def header(self, header: Header) -> None:
        self._header = header

    @property
    def keeps_all(self) -> bool:
        """Whether there is a journal."""
        return self.path is not None or self.chunks is not None

    def wants(self, seconds: float, solutions: Array) -> bool:
        """Tell whether `add` would keep such an evaluation."""
        return self.keeps_all or _is_slow(seconds, solutions.nbytes)

    def add(self, serial: Array | int, solutions: Array, generation: int, report: Report) -> None:
        """Write down one row or several, at once if they were slow."""
        size = solutions.nbytes
        slow = _is_slow(report.seconds, size)
        if slow or self.path is not None or self.chunks is not None:
            self._waiting.append((serial, solutions, generation, report))
            self._bytes += size + _PER_NOTE
            if slow or self._bytes > _WAIT_BYTES or monotonic() > self._due:
                self.flush(logged=slow, synced=report.seconds > _SYNC_SECONDS)

    def queue(self, serial: int, solution: Array, generation: int, report: Report) -> None:
        """Write down a result that the run takes in later, and in the order of these calls."""
        self._waiting.append(note := (serial, solution, generation, report))
        self.arrivals[serial] = Arrival(block_of([note], self.header), 0)
        self._bytes += solution.nbytes + _PER_NOTE
        if _is_slow(report.seconds, solution.nbytes) or self._bytes > _WAIT_BYTES:
            self.flush(logged=True, synced=report.seconds > _SYNC_SECONDS)

    def note_taken(self, evaluations: int, serial: int, arrival: Arrival) -> None:
        """Remember an arrival that the run took in when it had so many evaluations."""
        self._taken.append((evaluations, serial, arrival))

    def rewind(self, evaluations: int) -> None:
        """Queue again what a run had taken in before the debugger set it back to this count."""
        undone = []
        while self._taken and self._taken[-1][0] >= evaluations:
            undone.append(self._taken.pop()[1:])
        if undone:
            self.arrivals = dict(reversed(undone)) | self.arrivals

    def flush(self, *, logged: bool = False, synced: bool = False) -> None:
        """Write what is waiting. If that fails, it goes on waiting."""
        waiting = self._waiting
        if waiting and (self.keeps_all or (logged and self.log)):
            data = blocks.encode(block_of(waiting, self.header))
            if self.path is not None:
                self.size = append(self.path, self.header, self.size, data, synced)
            elif self.chunks is not None:
                self.chunks.append(data)
            self._waiting = []
            if logged and self.log and self.path is None:
                self.log(data, synced)
        self._waiting, self._bytes, self._due = [], 0, monotonic() + _WAIT_SECONDS

    def take_up(self, file: BinaryIO, name: str, *, is_log: bool = False) -> list[Header]:
        """Queue a file's further blocks for replay, and return the fingerprints among them.

        A log's blocks also join a journal in memory.
        """
        marks = []
        for block in blocks.read_blocks(file, self.header, name):
            if not len(block.records) and block.workers[:1] == ["mark"]:
                marks.append(json.loads(block.workers[1]))
            elif is_log and self.chunks is not None:
                self.chunks.append(blocks.encode(block))
            self._queue_block(block)
        return marks

    def saved(self, needed: Callable[[int], bool]) -> dict[str, Any]:
        """Return what a checkpoint holds. Arrivals that can no longer be `needed` are forgotten."""
        with contextlib.suppress(JournalError):  # The checkpoint matters more.
            self.flush()
        self.arrivals = {serial: at for serial, at in self.arrivals.items() if needed(serial)}
        if not (self.keeps_all or self.arrivals):
            return {}
        if self.chunks:
            self.chunks[:] = [b"".join(self.chunks)]
        return {
            "header": self.header,
            "path": self.path and str(self.path),
            "size": self.size,
            "memory": None if self.chunks is None else np.frombuffer(b"".join(self.chunks), "u1"),
            "arrivals": b"".join(map(blocks.encode, _gathered(self.arrivals.values()))),
        }

    def restore(self, data: dict[str, Any]) -> None:
        """Undo `saved`."""
        if data:
            self.header, self.size = data["header"], data["size"]
            self.path = data["path"] and Path(data["path"])
            self.chunks = None if data["memory"] is None else [data["memory"].tobytes()]
            self.take_up(io.BytesIO(data["arrivals"]), "The checkpoint")

    def _queue_block(self, block: Block) -> None:
        records = block.records
        for i, (serial, retries) in enumerate(records[["evaluation", "retries"]].tolist()):
            if retries != RAISED:
                self.arrivals.pop(serial, None)  # A later attempt has its own order of arrival.
                self.arrivals[serial] = Arrival(block, i)

    def start(self) -> None:
        """Create the journal's file, so that a bad path shows before the first evaluation."""
        if self.path is not None and not self.size:
            self.size = append(self.path, self.header, 0, b"", False)


def _is_slow(seconds: float, size: int) -> bool:
    """An unknown time, as that of a lost worker, counts as slow."""
    return not seconds <= _SLOW_SECONDS + _SLOW_SECONDS_PER_BYTE * size


def _gathered(arrivals: Iterable[Arrival]) -> Iterable[Block]:
    """Yield the arrivals as blocks, whole ones where all their entries follow each other."""
    for _, group in itertools.groupby(arrivals, key=lambda arrival: id(arrival.block)):
        (block, _), *_ = members = list(group)
        if [row for _, row in members] == list(range(len(block.records))):
            yield block
        else:
            yield from (block.one(row) for _, row in members)
