"""Reading a checkpoint."""

import contextlib
from pathlib import Path
from typing import Any, BinaryIO

from opgraph.base.errors import CheckpointError
from opgraph.model.problem import Problem
from opgraph.model.scope import restrict
from opgraph.persistence import container, layout
from opgraph.persistence.container import PathLike, opened
from opgraph.persistence.layout import PYTHON, Earlier
from opgraph.persistence.replay import catch_up
from opgraph.runtime.known import restored
from opgraph.runtime.search import Pending, Search


def read_manifest(path: PathLike) -> dict[str, Any]:
    """Verify a checkpoint and return its manifest. No code from the file runs."""
    with opened(path) as file:
        return container.unpack(file, repr(str(path)))[0]


def read(
    file: BinaryIO, path: Path | None, problem: Problem | None, run: object
) -> tuple[Search, Earlier]:
    """Return the search in a file, and what is known of its saved problem.

    Pickled functions that referred to the saved run get `run`.
    """
    from opgraph.persistence import codec  # cloudpickle is slow to import.

    name = "The pickled run" if path is None else repr(str(path))
    manifest, sections = container.unpack(file, name)

    def decode(section: str, remedy: str) -> Any:
        python = manifest["code"].get(section, PYTHON)
        if python != PYTHON:
            raise CheckpointError(
                f"{name} holds code pickled under the Python version {python}, but this is {PYTHON}. "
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
    earlier = Earlier(data.get("space"), data.get("starts"))
    if "space" not in data and layout.misfit(problem, data["shape"], may_move=False):
        with contextlib.suppress(CheckpointError, KeyError):  # Before format 3, only this knows it.
            earlier = Earlier(Earlier.of(decode("problem", "")).space, None)
    if reason := layout.misfit(problem, data["shape"], may_move=earlier.space is not None):
        raise CheckpointError(f"The problem does not fit {name}: {reason}")
    search = Search(problem=problem, **{key: data[key] for key in layout.SETTINGS})
    search.chosen, search.origin = data.get("chosen"), data.get("origin")
    search.first_values = data.get("first_values", {})
    search.pending = data.get("pending") and Pending(**data["pending"])
    search.compile(strict=False)
    search.state = layout.restore(data["state"], search.program)
    restrict(search.state.cursor.scope, problem.space)
    if data.get("cache") and problem.cache is True:
        search.known = restored(data["cache"])
    search.recorder.restore(data.get("journal", {}))
    catch_up(search, path, data.get("mark", ""))
    return search, earlier
