"""Saving and loading runs."""

import contextlib
import datetime
import io
import itertools
import logging
import math
import os
import platform
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import attrs

import opgraph
from opgraph.errors import CheckpointError
from opgraph.lazy import LazyModule
from opgraph.naming import arguments, same
from opgraph.persistence import container, layout
from opgraph.problem import Problem
from opgraph.validation import Checked, check_flag, check_integer, check_number, checked
from opgraph.versions import library_versions

if TYPE_CHECKING:
    from opgraph.persistence import codec
    from opgraph.run import Run
    from opgraph.session import Session
else:
    codec = LazyModule("opgraph.persistence.codec")

PathLike = str | os.PathLike[str]
_PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"
_SETTINGS = ("graph", "seed", "stop", "on_failure", "history_every", "variables", "identity")


@attrs.frozen(init=False)
class Checkpoint(Checked):
    """Where and how often a run saves itself: every 60 seconds, unless an interval is given.

    It also saves when it starts, stops or fails. `include_problem=False` leaves out an objective
    that cannot be pickled; `og.load` must then be given the problem.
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
            _path(path).absolute(),  # The objective may change the working directory.
            None if seconds is None else check_number("seconds", seconds, 0.0, above=True),
            None if generations is None else check_integer("generations", generations),
            check_flag("include_problem", include_problem),
        )


@checked
def load(path: PathLike, *, problem: Problem | None = None) -> "Run":
    """Return the run in a checkpoint. This runs code from the file: load only what you trust.

    `problem` takes the place of the saved one, which is then not unpickled.
    """
    if problem is not None and not isinstance(problem, Problem):
        raise TypeError(f"problem must be an og.Problem, not {problem!r}.")
    with _opened(path) as file:
        return _read(file, repr(str(path)), problem)


def read_manifest(path: PathLike) -> dict[str, Any]:
    """Verify a checkpoint and return its manifest. No code from the file runs."""
    with _opened(path) as file:
        return container.unpack(file, repr(str(path)))[0]


def save(run: "Run", path: PathLike, include_problem: bool) -> None:
    """Write a run to a file."""
    target, chunks = _path(path), _chunks(run, include_problem)
    try:
        container.write_atomically(target, chunks)
    except OSError as error:
        raise CheckpointError(
            f"Cannot write the checkpoint {str(path)!r}: {error.strerror or error}. The run and any "
            "earlier file there are whole. Create the folder, free some space or choose another path."
        ) from error


def to_bytes(run: "Run") -> bytes:
    """Return what `save` would write."""
    return b"".join(_chunks(run, True))


def from_bytes(data: bytes) -> "Run":
    """Undo `to_bytes`."""
    return _read(io.BytesIO(data), "The pickled run", None)


def save_after(error: BaseException, session: "Session") -> None:
    """Save a run that an error has stopped, and note the outcome on that error."""
    if session.checkpoint is not None and not isinstance(error, CheckpointError):
        try:
            session.save()
        except CheckpointError as failure:
            error.add_note(str(failure))
        else:
            error.add_note(f"The run is saved in {str(session.checkpoint.path)!r}.")


@contextlib.contextmanager
def sparing_others(path: Path, run: "Run") -> Iterator[None]:
    """Around a run's first save: move aside what the path holds, unless that is this run."""
    with contextlib.suppress(OSError):
        container.remove_leftovers(path)
    foreign = os.path.isfile(path) and path.stat().st_size > 0
    with contextlib.suppress(CheckpointError), _opened(path) as file:
        foreign = foreign and container.read_manifest(file, "").get("run") != run._identity
    if not foreign:
        yield
        return
    names = (path.with_name(f"{path.name}.{number}.old") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    try:
        path.rename(aside)
    except OSError as error:
        raise CheckpointError(f"Cannot write the checkpoint {str(path)!r}: {error}.") from error
    try:
        yield
    except BaseException:
        aside.replace(path)
        raise
    logging.getLogger("opgraph").warning(
        "%r held something else; it is now %r.", str(path), aside.name
    )


def _path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or not Path(path).name:
        raise TypeError(f"A checkpoint's path must name a file, not {path!r}.")
    return Path(path).expanduser()


@contextlib.contextmanager
def _opened(path: PathLike) -> Iterator[BinaryIO]:
    try:
        file = _path(path).open("rb")
    except OSError as error:
        raise CheckpointError(
            f"Cannot read the checkpoint {str(path)!r}: {error.strerror}. Check the path."
        ) from error
    with file:
        yield file


def _chunks(run: "Run", include_problem: bool) -> list[container.Chunk]:
    state = {**layout.flatten(run._state, run._program), "seconds": run.seconds}
    contents: dict[str, Any] = {
        "run": {
            **{name: getattr(run, f"_{name}") for name in _SETTINGS},
            "state": state,
            "shape": _shape(run.problem),
        }
    }
    if include_problem:
        contents["problem"] = run.problem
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
        "run": run._identity,
        "saved": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "versions": library_versions(),
        "machine": platform.machine(),
        "code": dict.fromkeys(with_code, _PYTHON),
        "summary": _summary(run),
    }
    return container.pack(manifest, sections)


def _summary(run: "Run") -> dict[str, Any]:
    best, _ = run._state.findings(run.problem)
    limits = arguments(run.stop, defaults=False)
    return {
        "problem": repr(run.problem),
        "seed": run.seed,
        "evaluations": run.evaluations,
        "generations": run.generations,
        "seconds": round(run.seconds, 3),
        "best_quality": best.quality if best and math.isfinite(best.quality) else None,
        "finished": run.finished,
        "stop_reason": run._state.reason,
        "next_node": run.next_node,
        "stop": {name: limit for name, limit in limits.items() if math.isfinite(limit)},
    }


def _shape(problem: Problem) -> dict[str, Any]:
    """Return what another problem must share with this one to take its place."""
    space = problem.space
    return {
        "space": type(space).__name__,
        "n": space.n,
        "lower": getattr(space, "lower", None),
        "upper": getattr(space, "upper", None),
        **{name: getattr(problem, name) for name in ("objectives", "constraints", "maximize")},
    }


def _read(file: BinaryIO, name: str, problem: Problem | None) -> "Run":
    manifest, sections = container.unpack(file, name)
    run = object.__new__(opgraph.Run)

    def decode(section: str, remedy: str) -> Any:
        python = manifest["code"].get(section, _PYTHON)
        if python != _PYTHON:
            raise CheckpointError(
                f"{name} holds code pickled under the Python version {python}, but this is {_PYTHON}. "
                f"Load it under that version{remedy}."
            )
        try:
            return codec.decode(sections[section], run)
        except (ImportError, AttributeError) as error:
            raise CheckpointError(
                f"{name} needs a class or function that is missing: {error}. Make it importable, "
                f"as it was when the run was saved{remedy}."
            ) from error
        except Exception as error:
            raise CheckpointError(
                f"{name} cannot be unpickled: {type(error).__name__}: {error}. Load it with the "
                f"libraries that saved it{remedy}."
            ) from error

    data = decode("run", "")
    if problem is None and "problem" not in sections:
        raise CheckpointError(
            f"{name} was saved without its problem. Use og.load(path, problem=...)."
        )
    if problem is None:
        problem = decode("problem", ", or pass the problem with og.load(path, problem=...)")
    for key, value in _shape(problem).items():
        if not same(value, data["shape"][key]):
            raise CheckpointError(
                f"The problem does not fit {name}: {key} is {value}, but the run was made with "
                f"{data['shape'][key]}. Only the objective can be swapped."
            )
    vars(run).update({f"_{key}": data[key] for key in _SETTINGS}, _problem=problem)
    run._compile(strict=False)
    run._state = layout.restore(data["state"], run._program)
    run.scope._space = problem.space
    return run
