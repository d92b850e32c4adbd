"""What comes of a run, as the store takes it."""

import traceback
from typing import Any, NamedTuple

from opgraph.base.errors import NodeError


class Finished(NamedTuple):
    """A run's result as the store keeps it."""

    values: dict[str, Any]
    history_columns: list[str]
    arrays: dict[str, bytes | None]
    details: dict[str, str]
    hypervolume: float | None
    versions: dict[str, str]


class JournalPart(NamedTuple):
    """Bytes of a run's journal, and where in its file they belong."""

    start: int
    data: bytes


class Failed(NamedTuple):
    """An error on one line, and its traceback."""

    error: str
    traceback: str

    @classmethod
    def of(cls, error: BaseException) -> "Failed":
        """Describe an error, from the first frame of the user's code on if there is one."""
        line = f"{type(error).__name__}: {error}".splitlines()[0]
        cause = error.__cause__ if isinstance(error, NodeError) and error.__cause__ else error
        frames = list(traceback.walk_tb(cause.__traceback__))
        modules = [str(frame.f_globals.get("__name__")) for frame, _ in frames]
        first = next((i for i, name in enumerate(modules) if not name.startswith("opgraph.")), 0)
        report = traceback.TracebackException.from_exception(cause)
        del report.stack[:first]
        return cls(line, "".join(report.format()) + ("" if cause is error else f"{line}\n"))
