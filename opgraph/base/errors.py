"""The errors that opgraph raises, and the hint that it adds to a misspelt name."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from typing import Any


class _OfRun(Exception):
    """An error that can end an execution. `run` is then the run, which can go on."""

    run: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args, {k: v for k, v in vars(self).items() if k != "run"}


class GraphError(_OfRun, ValueError):
    """A graph is malformed, or does not fit the problem."""


class ChangedCodeWarning(UserWarning):
    """Stored values or stored code disagree with your files, and you have not said which holds."""


class NodeError(_OfRun, RuntimeError):
    """An operator raised. The run still stands before `node`; the cause is chained."""

    def __init__(self, message: str, node: str = "") -> None:
        super().__init__(message)
        self.node = node


class EvaluationError(NodeError):
    """The objective failed on `solution`. Every finished evaluation is kept."""

    def __init__(self, message: str, node: str = "", solution: Any = None) -> None:
        super().__init__(message, node)
        self.solution = solution


class BadReturn(ValueError):
    """An objective's value has the wrong shape or type, which no failure policy covers."""

    #: The `Outcome` whose `g` or `h` did not fit the problem, if that was the fault.
    outcome: object = None


class ObjectiveExit(RuntimeError):
    """An objective called `sys.exit`, which fails its evaluation and not the program."""


class ObjectiveError(EvaluationError, ValueError):
    """The objective returned a value of the wrong shape or type."""


class CheckpointError(_OfRun, ValueError):
    """A checkpoint cannot be written or read."""


class JournalError(CheckpointError):
    """A journal cannot be written or read, or belongs to another run."""


class MissingVariable(KeyError):
    """A scope and its ancestors hold no variable of that name."""

    def __str__(self) -> str:
        return str(self.args[0])


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line of the user's code that has called into opgraph."""
    frame, level = sys._getframe(1), 2
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith("opgraph."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def suggest(name: object, known: Iterable[str]) -> str:
    """Return a sentence that names the nearest known name, or lists them."""
    names = list(dict.fromkeys(known))
    lowered = {known_name.lower(): known_name for known_name in names}
    nearest = difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean {lowered[nearest[0]]!r}?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:40])}{', ...' if len(names) > 40 else ''}."
