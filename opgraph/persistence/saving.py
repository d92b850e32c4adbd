"""Saving a run. `run` is the `og.Run` itself, to which a user's pickled function may refer."""

import contextlib
import datetime
import itertools
import logging
import math
import os
import platform
import secrets
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from opgraph.base import locking
from opgraph.base.errors import CheckpointError
from opgraph.base.names import arguments
from opgraph.base.validation import Checked, check_flag, check_integer, check_number
from opgraph.base.versions import library_versions
from opgraph.base.writing import Chunk, write_atomically
from opgraph.persistence import container, layout
from opgraph.persistence.container import PathLike, file_path, opened
from opgraph.persistence.replay import Log, log_path
from opgraph.runtime.journal.header import origin_of
from opgraph.runtime.known import flattened
from opgraph.runtime.search import Search
from opgraph.runtime.session import Saver
from opgraph.runtime.state import State


@attrs.frozen(init=False)
class Checkpoint(Checked):
    """Where and how often a run saves itself: every 60 seconds, unless an interval is given.

    It also saves when it starts, stops or fails. `include_problem=False` leaves out an objective
    that cannot be pickled; `og.load` must then be given the problem.

    So an unwritable path or an unpicklable objective shows before the first evaluation. A save can
    come in the middle of a batch. It goes to a temporary file, which is synced and renamed, so a
    kill or a full disk leaves the previous checkpoint whole. A periodic save that fails warns, and
    the run goes on. If the last one fails, `execute` raises `CheckpointError`, and the result is in
    `run.result`; the command line prints it first.

    Between two saves, the run logs each evaluation that took over a millisecond in the hidden file
    `.NAME.log`, unless a journal's file serves for that. `og.load` replays it. After an evaluation
    of a second or more the file is also synced, against a power cut.

    While a run executes it holds a lock on its path, and a second run is refused. Where the file
    system has no locks, nothing protects the path. If the path holds another run or another file at
    the start, that is renamed to `NAME.1.old` with its log, whereas `run.save` simply overwrites.

    Ctrl-C and SIGTERM save at once, wait for the evaluations under way, save again and say how to
    resume. They then raise `KeyboardInterrupt` or `SystemExit`. A second Ctrl-C aborts without
    waiting. If compiled code does not return within half a second, it ends the process, except at a
    prompt or in a notebook. An evaluation that fails after the signal is not recorded, since the
    signal may have caused that.
    """

    path: Path
    seconds: float | None
    generations: int | None
    include_problem: bool

    def __init__(
        self,
        path: PathLike,
        *,
        seconds: float | None = None,
        generations: int | None = None,
        include_problem: bool = True,
    ) -> None:
        if seconds is None and generations is None:
            seconds = 60.0
        self.__attrs_init__(
            file_path(path).absolute(),  # The objective may change the working directory.
            None if seconds is None else check_number("seconds", seconds, 0.0, above=True),
            None if generations is None else check_integer("generations", generations),
            check_flag("include_problem", include_problem),
        )


def save(search: Search, run: object, path: PathLike, include_problem: bool) -> None:
    """Write a run to a file."""
    target, mark = file_path(path), secrets.token_hex(8)
    if search.origin is None and search.problem.function is not None:
        search.origin = origin_of(search.problem)
    chunks = _chunks(search, run, include_problem, mark)
    try:
        with claimed(target, search):
            write_atomically(target, chunks)
            Log(target, search).clear()
        search.saves[os.path.realpath(target)] = mark
    except OSError as error:
        raise CheckpointError(
            f"Cannot write the checkpoint {str(path)!r}: {error.strerror or error}. The run and any "
            "earlier file there are whole. Create the folder, free some space or choose another path."
        ) from error


def to_bytes(search: Search, run: object) -> bytes:
    """Return what `save` would write."""
    return b"".join(_chunks(search, run, True))


@contextlib.contextmanager
def kept(checkpoint: Checkpoint | None, search: Search, run: object) -> Iterator[Saver | None]:
    """Claim a run's files for one execution, and yield what saves its checkpoint."""
    recorder = search.recorder
    with contextlib.ExitStack() as stack:
        for path in filter(None, (checkpoint.path if checkpoint else None, recorder.path)):
            stack.enter_context(claimed(path, search))
        search.fix_horizon()
        recorder.start()
        if checkpoint is None:
            yield None
            return
        first = True

        def write() -> None:
            nonlocal first
            with sparing_others(checkpoint.path, search) if first else contextlib.nullcontext():
                save(search, run, checkpoint.path, checkpoint.include_problem)
            first = False

        recorder.log = Log(checkpoint.path, search).write
        try:
            yield Saver(write, checkpoint.path, checkpoint.seconds, checkpoint.generations)
        finally:
            recorder.log = None


@contextlib.contextmanager
def claimed(path: Path, search: Search) -> Iterator[None]:
    """Keep other runs from writing to a path, or refuse if one is doing so."""
    real = os.path.realpath(path)
    with contextlib.ExitStack() as stack:
        if real not in search.claimed:
            try:
                stack.enter_context(
                    locking.locked(Path(real).with_name(f".{Path(real).name}.lock"))
                )
            except locking.Taken:
                raise CheckpointError(
                    f"Another run is writing to {str(path)!r}. Wait for it, stop it, or choose "
                    "another path."
                ) from None
            search.claimed.add(real)
            stack.callback(search.claimed.remove, real)
        yield


@contextlib.contextmanager
def sparing_others(path: Path, search: Search) -> Iterator[None]:
    """Around a run's first save: move aside what the path holds, unless that is this run."""
    with contextlib.suppress(OSError):
        container.remove_leftovers(path)
    foreign = os.path.isfile(path) and path.stat().st_size > 0
    news = "%r held something else; it is now %r."
    with contextlib.suppress(CheckpointError), opened(path) as file:
        foreign = foreign and container.read_manifest(file, "").get("run") != search.identity
        news = "%r held an earlier run, which `opgraph resume` or og.load can continue from %r."
    if not foreign:
        yield
        return
    names = (path.with_name(f"{path.name}.{number}.old") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    try:
        _move_with_log(path, aside)
    except OSError as error:
        raise CheckpointError(f"Cannot write the checkpoint {str(path)!r}: {error}.") from error
    try:
        yield
    except BaseException:
        _move_with_log(aside, path)
        raise
    logging.getLogger("opgraph").warning(news, str(path), aside.name)


def _move_with_log(source: Path, target: Path) -> None:
    log = log_path(source)
    source.replace(target)
    with contextlib.suppress(OSError):
        log.replace(log_path(target))


def _chunks(search: Search, run: object, include_problem: bool, mark: str = "") -> list[Chunk]:
    from opgraph.persistence import codec  # cloudpickle is slow to import.

    search.recorder.rewind(search.state.evaluations)
    state = {**layout.flatten(search.state, search.program), "seconds": search.seconds}
    contents: dict[str, Any] = {
        "run": {
            **{name: getattr(search, name) for name in layout.SETTINGS},
            "chosen": search.chosen,
            "pending": search.pending and search.pending._asdict(),
            "origin": search.origin,
            "first_values": {
                name: value
                for name, value in search.first_values.items()
                if np.isscalar(value) or (type(value) is np.ndarray and value.dtype != object)
            },
            **layout.Earlier.of(search.problem)._asdict(),
            "state": state,
            "shape": layout.shape(search.problem),
            "mark": mark,
            "journal": search.recorder.saved(_may_be_needed(search.state)),
            "cache": flattened(search.known, search.problem)
            if search.problem.cache is True
            else None,
        }
    }
    if include_problem:
        contents["problem"] = search.problem
    sections, with_code = {}, []
    for name, content in contents.items():
        try:
            sections[name], has_code = codec.encode(content, run)
        except Exception as error:
            remedy = {
                "problem": "The objective cannot be pickled ({}). Save with include_problem=False, "
                "and resume with og.load(path, problem=...).",
                "run": "An operator or a variable cannot be pickled ({}). Keep open files, locks "
                "and connections out of the graph and the scope.",
            }[name]
            raise CheckpointError(remedy.format(f"{type(error).__name__}: {error}")) from error
        with_code += [name] if has_code else []
    manifest = {
        "run": search.identity,
        "saved": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "versions": library_versions(),
        "machine": platform.machine(),
        "code": dict.fromkeys(with_code, layout.PYTHON),
        "summary": _summary(search),
    }
    return container.pack(manifest, sections)


def _may_be_needed(state: State) -> Callable[[int], bool]:
    batches = (*state.batches(), *state.flights())
    waiting = {batch.serial + int(row) for batch in batches for row in batch.open_rows()}
    return lambda serial: serial >= state.requested or serial in waiting


def _summary(search: Search) -> dict[str, Any]:
    best, _ = search.state.findings(search.problem)
    limits = arguments(search.stop, defaults=False)
    return {
        "problem": repr(search.problem),
        "seed": search.seed,
        "evaluations": search.state.evaluations,
        "generations": search.state.generations,
        "seconds": round(search.seconds, 3),
        "best_quality": best.quality if best and math.isfinite(best.quality) else None,
        "finished": search.finished,
        "stop_reason": search.state.reason,
        "next_node": search.next_node,
        "changes": [str(change) for change in search.state.changes],
        "stop": {name: limit for name, limit in limits.items() if math.isfinite(limit)},
    }
