"""The files of single runs: checkpoints, logs of slow evaluations, and journals."""

import contextlib
import os
import secrets
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from opgraph.base.writing import write_atomically
from opgraph.experiments.errors import StudyError
from opgraph.experiments.store.lineage import Lineage
from opgraph.experiments.store.outcomes import JournalPart
from opgraph.experiments.store.schema import journal_path, run_name


class RunKey(NamedTuple):
    """Where a run is kept: a repetition in one of a lineage's editions."""

    lineage: Lineage
    edition: str
    repetition: int

    @property
    def name(self) -> str:
        """The stem of its files."""
        return run_name(self.edition, self.repetition, self.lineage.cell.source)


class SavedRun(NamedTuple):
    """What there is of a run, the logs in their order, and the path of the next log."""

    checkpoint: bytes | None
    logs: tuple[bytes, ...]
    next_log: str


class RunFiles:
    """Only logs are written by workers, each to a new file, so that no two ever share one.

    A log's name holds the checksum of the checkpoint that it follows. The `stop_file` is an empty file
    by which workers know that they see this folder. Once it is filled or gone, they pause.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._checkpoints = {path.name for path in (folder / "checkpoints").iterdir()}
        self._logs: dict[str, list[Path]] = defaultdict(list)
        self.stop_file = folder / "logs" / f"{secrets.token_hex(8)}.beacon"
        with _writing(self.stop_file):
            self.stop_file.parent.mkdir(exist_ok=True)
            for path in sorted(self.stop_file.parent.iterdir()):
                if path.suffix == ".log":
                    self._logs[path.name.rsplit(".", 3)[0]].append(path)
                elif path.suffix == ".beacon":  # A cluster's workers may have outlived a kill.
                    _delete(path)
            self.stop_file.touch()

    def ask_to_stop(self) -> None:
        """Ask the workers to pause."""
        with contextlib.suppress(OSError):
            self.stop_file.write_bytes(b"!")

    def close(self) -> None:
        """Remove the stop file, and its folder if no log is left."""
        _delete(self.stop_file)
        with contextlib.suppress(OSError):
            self.stop_file.parent.rmdir()

    def has_checkpoint(self, run_key: RunKey) -> bool:
        """Tell whether a run has been saved."""
        return f"{run_key.name}.ckpt" in self._checkpoints

    def take(self, run_key: RunKey) -> SavedRun:
        """Return what a worker needs to go on with a run."""
        path = self._folder / "checkpoints" / f"{run_key.name}.ckpt"
        checkpoint = _read(path) if self.has_checkpoint(run_key) else None
        stem, paths = (
            f"{run_key.name}.{zlib.crc32(checkpoint or b''):08x}",
            self._logs[run_key.name],
        )
        logs = tuple(filter(None, (_read(log) for log in paths if log.name.startswith(stem))))
        paths.append(self.stop_file.with_name(f"{stem}.{time.time_ns():016x}.log"))
        return SavedRun(checkpoint, logs, str(paths[-1]))

    def save(self, run_key: RunKey, checkpoint: bytes) -> None:
        """Replace a run's checkpoint atomically, and drop the logs that it has taken in."""
        path = self._folder / "checkpoints" / f"{run_key.name}.ckpt"
        with _writing(path):
            write_atomically(path, [checkpoint])
        self._checkpoints.add(path.name)
        self._drop_logs(run_key.name)

    def extend_journal(self, run_key: RunKey, part: JournalPart | None) -> None:
        """Write a part in place of all that lies behind its start. A journal is whole or absent."""
        path = journal_path(self._folder, run_key.name)
        with _writing(path):
            if part is None or part.start > (path.stat().st_size if path.exists() else 0):
                _delete(path)
                return
            path.parent.mkdir(exist_ok=True)
            with path.open("ab") as file:
                file.truncate(part.start)
                file.write(part.data)
                file.flush()
                os.fsync(file.fileno())

    def drop(self, name: str) -> None:
        """Delete the checkpoint and the logs of a run whose result is recorded."""
        self._drop_checkpoint(f"{name}.ckpt")
        self._drop_logs(name)

    def sweep(self, is_finished: Callable[[str, str], bool]) -> None:
        """Delete what a kill has left: half-written checkpoints, and the files of finished runs."""
        for name in [*self._checkpoints, *self._logs]:
            if name.endswith(".tmp") or is_finished(*[*name.split("."), ""][:2]):
                self._drop_checkpoint(name)
                self._drop_logs(name)

    def _drop_checkpoint(self, name: str) -> None:
        if name in self._checkpoints:
            self._checkpoints.remove(name)
            _delete(self._folder / "checkpoints" / name)

    def _drop_logs(self, name: str) -> None:
        for path in self._logs.pop(name, ()):
            _delete(path)


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StudyError(
            f"Cannot write {str(path)!r}: {error.strerror}. Check the folder and its free "
            "space, and start the study again; what is recorded stays whole."
        ) from error


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def _delete(path: Path) -> None:
    with contextlib.suppress(OSError):  # Windows keeps a file that is open; a later start sweeps.
        path.unlink()
