"""The files from which a run learns, after a kill, what it had already paid for."""

import contextlib
import itertools
import logging
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from opgraph.base.errors import ChangedCodeWarning, JournalError, warn
from opgraph.runtime.journal import blocks, files
from opgraph.runtime.journal.blocks import Header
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


def successors(path: Path) -> Iterator[Path]:
    """Yield the paths at which a journal goes on once its values no longer hold: run.2.journal, ..."""
    stem = re.sub(r"\.\d+$", "", path.stem)
    return (path.with_name(f"{stem}.{number}{path.suffix}") for number in itertools.count(2))


def adopt_journal(search: Search, path: Path, values: str | None) -> None:
    """Let a new run write to a file, and first replay what that holds of the same objective."""
    recorder, mark = search.recorder, mark_of(search.problem)
    ours, refused = recorder.header | mark, list[str]()
    for place in itertools.chain([path], successors(path)):
        recorder.path, recorder.header, recorder.size, recorder.arrivals = place, ours, 0, {}
        if (what := _take_up(search, place, mark, values, bool(refused))) is None:
            break
        refused.append(what)
    if refused and values is None:
        warn(
            f"The objective {search.problem.name!r} or its space has changed since the journal "
            f"{str(path)!r} was written.{refused[0]} So its values are not replayed, and this run's "
            f"journal is {place.name!r}. If they still hold, pass values='keep'; to go on so without "
            "this warning, values='redo'. On the command line, that is --values.",
            ChangedCodeWarning,
        )
    if count := len(recorder.arrivals):
        logging.getLogger("opgraph.replay").warning(
            "Replaying up to %d evaluations from %r.", count, str(place)
        )


def _take_up(
    search: Search, path: Path, mark: Header, values: str | None, is_later: bool
) -> str | None:
    """Queue a journal's values for replay, or else return in what its objective differs."""
    recorder, name, ours = search.recorder, repr(str(path)), search.recorder.header
    if not path.exists():
        return None
    with files.opened(path) as (file, header):
        if header is None:
            return None
        recorder.header = header
        marks = [header, *recorder.take_up(file, name)]
        recorder.size = file.tell()
    python = f"{ours['python']}-"
    comparable = [it for it in marks if (it.get("fingerprint") or "").startswith(python)]
    is_known = any(it["fingerprint"] == mark["fingerprint"] for it in comparable)
    found = mark if is_known else next(iter(comparable), {})
    is_kept = is_known and len(comparable) > 1  # The user has said so before.
    try:
        what = check_same_run(header | found, ours, name, bool(values or is_later or is_kept))
    except JournalError:
        if is_later:
            return ""
        raise
    if what is not None and not is_known and values != "keep":
        return what
    if search.program.plans and type(horizon := header.get("horizon")) is int:
        search.state.cursor.scope.vars.setdefault("horizon", horizon)
    if not is_known:
        with contextlib.suppress(JournalError):  # A file that is only replayed may be read-only.
            data = blocks.encode_mark(mark, header)
            recorder.size = files.append(path, header, recorder.size, data, False)
    return None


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
