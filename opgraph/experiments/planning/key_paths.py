"""Reading a study's description, with errors that name the key."""

import contextlib
import math
import traceback
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from opgraph.base.errors import suggest
from opgraph.base.names import arguments, brief
from opgraph.experiments.errors import StudyError
from opgraph.model.stop import Stop

Limits = dict[str, Any]


@contextlib.contextmanager
def at(where: str) -> Iterator[None]:
    """Turn any error in the block into a `StudyError` that starts with a key's path."""
    try:
        yield
    except StudyError:
        raise
    except Exception as error:
        text = str(error)
        frame, line = list(traceback.walk_tb(error.__traceback__))[-1]
        if not str(frame.f_globals.get("__name__")).startswith("opgraph."):
            text = f"{type(error).__name__}: {text} (in {frame.f_code.co_filename}, line {line})"
        raise StudyError(f"{where}: {text}" if where else text) from error


def join(where: str, key: str) -> str:
    """Return the path of a key in a table."""
    return f"{where}.{key}" if where else key


def table(where: str, value: Any, known: Iterable[str] | None = None) -> dict[str, Any]:
    """Return a copy of a table, whose keys must all be `known` if that is given."""
    if not isinstance(value, Mapping):
        raise StudyError(f"{where}: expected a table of keys and values, not {brief(value)}.")
    for key in value if known is not None else ():
        if key not in (known or ()):
            raise StudyError(f"{join(where, key)}: unknown key. {suggest(key, known or ())}")
    return dict(value)


def text(where: str, value: Any) -> str:
    """Return text that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise StudyError(f"{where}: expected text in quotes, not {brief(value)}.")
    return value


def items(where: str, value: Any) -> list[tuple[str, Any]]:
    """Return the items of a list with their paths, counted from 1. One item needs no list."""
    if isinstance(value, list | tuple):
        return [(f"{where}[{i}]", item) for i, item in enumerate(value, 1)]
    return [(where, value)]


def axes(where: str, value: Any) -> dict[str, Any]:
    """Return a grid: the values to try for each parameter."""
    grid = table(where, value)
    for key, values in grid.items():
        if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
            raise StudyError(
                f"{join(where, key)}: expected a list of at least one value, not {brief(values)}."
            )
    return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in grid.items()}


def limits(where: str, value: Any) -> Limits:
    """Return the limits that a `Stop` or a table sets. None, written as `inf`, lifts a limit."""
    if value is None or isinstance(value, Stop):
        return {} if value is None else arguments(value, defaults=False)
    given = table(where, value, attrs.fields_dict(Stop))
    given = {name: None if limit == math.inf else limit for name, limit in given.items()}
    with at(where):
        stop = Stop(**given)
    return {name: getattr(stop, name) for name in given}
