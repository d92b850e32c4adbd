"""The files from which a run learns, after a kill, what it had already paid for."""

import contextlib
import os
import warnings
from pathlib import Path

from opgraph.base.errors import JournalError
from opgraph.runtime.journal import blocks, files
from opgraph.runtime.journal.header import check_same_run, mark_of
from opgraph.runtime.search import Search


def log_path(checkpoint: Path) -> Path:
    """Return where a checkpoint's `Log` lies."""
    real = Path(os.path.realpath(checkpoint))
    return real.with_name(f".{real.name}.log")


class Log:
    """The slow evaluations since a checkpoint's last save, in a hidden journal beside it."""

    def __init__(self, checkpoint: Path, search: Search) -> None:
        self.checkpoint = Path(os.path.realpath(checkpoint))
        self.path, self.search = log_path(checkpoint), search
        self.mark, self.size, self.failed = "", 0, False

    def write(self, data: bytes, synced: bool) -> None:
        """Append blocks. Like a periodic save, a failure only warns."""
        search = self.search
        header = {**search.recorder.header, "run": search.saves[str(self.checkpoint)]}
        if header["run"] != self.mark:
            self.mark, self.size = header["run"], 0
        try:
            self.size = files.append(self.path, header, self.size, data, synced)
        except JournalError as error:
            if not self.failed:
                warnings.warn(
                    f"Evaluations are not being logged: {error.__cause__ or error}", stacklevel=2
                )
            self.failed = True

    def clear(self) -> None:
        """Drop what a save has just taken in."""
        with contextlib.suppress(OSError):
            self.path.unlink()

    def take_up(self, mark: str) -> None:
        """Queue the entries for replay, if they follow the very save that was loaded."""
        search = self.search
        with contextlib.suppress(JournalError), files.opened(self.path) as (file, header):
            if header and header["run"] == mark:
                search.recorder.take_up(file, repr(str(self.path)), is_log=True)


def seed_in(path: Path) -> int | None:
    """Return the seed of the run whose journal this is, if there is one."""
    if not path.exists():
        return None
    with files.opened(path) as (_, header):
        return None if header is None else int(header["seed"])


def adopt_journal(search: Search, path: Path) -> None:
    """Let a new run write to a file, and first replay what that holds."""
    recorder, name, mark = search.recorder, repr(str(path)), mark_of(search.problem)
    recorder.path = path
    recorder.header = ours = recorder.header | mark
    if not path.exists():
        return
    with files.opened(path) as (file, header):
        if header is None:
            return
        recorder.header = header
        marks = [header, *recorder.take_up(file, name)]
        recorder.size = file.tell()
    python = f"{ours['python']}-"
    found = next((it for it in marks if (it.get("fingerprint") or "").startswith(python)), {})
    check_same_run(header | found, ours, name)
    if search.program.plans and type(horizon := header.get("horizon")) is int:
        search.state.cursor.scope.vars.setdefault("horizon", horizon)
    if not found:
        with contextlib.suppress(
            JournalError
        ):  # A file that is only replayed need not be writable.
            data = blocks.encode_mark(mark, header)
            recorder.size = files.append(path, header, recorder.size, data, False)


def catch_up(search: Search, checkpoint: Path | None, mark: str) -> None:
    """Let a loaded run replay what was evaluated after it was saved."""
    recorder = search.recorder
    if recorder.path is None:
        if checkpoint is not None:
            Log(checkpoint, search).take_up(mark)
        return
    # A folder may have been moved or copied with both files in it.
    places = [checkpoint.absolute().with_name(recorder.path.name)] if checkpoint else []
    for path in (path for path in (*places, recorder.path) if path.is_file()):
        with contextlib.suppress(JournalError), files.opened(path) as (_, header):
            if header and header["run"] == recorder.header["run"]:
                recorder.path = path
                break
    name = repr(str(recorder.path))
    if not recorder.path.exists():
        if recorder.size:
            warnings.warn(f"The journal {name} is gone, so it begins anew.", stacklevel=4)
        recorder.size = 0
        return
    with files.opened(recorder.path) as (file, header):
        if header is not None and header["run"] != recorder.header["run"]:
            raise JournalError(
                f"The journal {name} belongs to another run than the checkpoint. Move it away, or "
                "put this run's journal there."
            )
        if header is not None and recorder.size <= os.fstat(file.fileno()).st_size:
            file.seek(max(recorder.size, file.tell()))
            recorder.take_up(file, name)
            recorder.size = file.tell()
