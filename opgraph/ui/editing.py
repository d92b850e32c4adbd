"""Changes that the user makes to a paused run's variables."""

import re
import warnings
from collections.abc import Callable

import numpy as np

from opgraph.base.names import brief
from opgraph.engines.debug import expressions
from opgraph.engines.debug.step import describe
from opgraph.model.spaces import Choice, Permutation
from opgraph.model.spaces.mixed import leaves
from opgraph.run import Run
from opgraph.ui.snapshot import scopes_of

_ASSIGNMENT = re.compile(r"\s*((?:\.*/)*[\w/]+)\s*=(?!=)(.+)", re.S)


def with_warnings(edit: Callable[[Run], str | None], run: Run) -> str:
    """Make an edit. Return its answer and its warnings as lines of text."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        answer = edit(run)
    return "\n".join(filter(None, [answer, *(str(warning.message) for warning in caught)]))


def obey(run: Run, line: str) -> str:
    """Carry out `PATH = EXPR`, or evaluate an expression. Return the value as text."""
    if match := _ASSIGNMENT.fullmatch(line):
        path, new = match[1], expressions.evaluate(run, match[2].strip())
        full = expressions.assign(run, path, new)
        return f"{full} = {describe(expressions.home(run, path)[path])}"
    with np.printoptions(precision=6, threshold=60, edgeitems=3):
        value = expressions.evaluate(run, line.strip())
        return (str(value) if isinstance(value, np.ndarray | np.generic) else repr(value))[:2000]


def set_variable(run: Run, path: str, text: str) -> None:
    """Give a variable the value of an expression."""
    folder, _, name = path.rpartition("/")
    scope = scopes_of(run)[folder]
    scope[name] = expressions.fitted(run, path, scope.vars[name], expressions.evaluate(run, text))


def set_entry(run: Run, path: str, row: int, entry: int, text: str) -> None:
    """Change one entry in a row of an array. In a permutation, two entries trade places."""
    folder, _, name = path.rpartition("/")
    scope = scopes_of(run)[folder]
    column = np.array(scope.vars[name], order="C")
    entries = column.reshape(len(column), -1)[row]
    parts = leaves(run.problem.space) if name == "solution" else ()
    part, span = next(((p, at) for _, p, at in parts if at.start <= entry < at.stop), (None, None))
    if isinstance(part, Choice):
        shown = [str(option) for option in part.options]
        if text not in shown:
            raise ValueError(f"{text!r} is no option. Choose from: {', '.join(shown)}.")
        value: object = shown.index(text)
    else:
        value = expressions.evaluate(run, text)
    if column.dtype.kind in "biuf":
        if not isinstance(value, int | float | np.number | np.bool_):
            raise TypeError(f"{path} holds numbers, so it cannot take {brief(value)}.")
        if column.dtype.kind != "f" and not _fits(float(value), column.dtype.kind):
            raise ValueError(f"{path} holds {column.dtype}, so it cannot take {brief(value)}.")
    if isinstance(part, Permutation):
        entries[span][entries[span] == value] = entries[entry]
    entries[entry] = value
    scope[name] = column


def _fits(number: float, kind: str) -> bool:
    return number in (0, 1) if kind == "b" else number.is_integer()
