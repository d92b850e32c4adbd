"""Spaces from plain values, as TOML and the command line give them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from opgraph.base.errors import suggest
from opgraph.base.names import brief
from opgraph.base.tables.numerals import readings
from opgraph.base.tables.table import key_of
from opgraph.base.validation import check_choice
from opgraph.model.spaces import Binary, Choice, Integer, Mixed, Permutation, Real, Space

#: The keys that each type of variable takes, besides `type`, `n` and `start`.
TYPES = {
    "real": ("bounds", "lower", "upper", "log"),
    "integer": ("bounds", "lower", "upper"),
    "binary": (),
    "permutation": (),
    "choice": ("choices",),
}
_OTHER_NAMES = {
    "float": "real", "double": "real", "continuous": "real", "int": "integer", "bit": "binary",
    "bits": "binary", "bool": "binary", "boolean": "binary", "categorical": "choice",
}  # fmt: skip
_KEYS = ("type", "bounds", "lower", "upper", "log", "choices", "n", "start")


class Described(NamedTuple):
    """A space, and the starting point that came with it, if any."""

    space: Space
    start: Any = None


def space_of(table: Mapping[str, Any]) -> Described:
    """Build one vector from a table that has its `type`, and else a mixed space of named parts."""
    if isinstance(table.get("type"), str):
        space, start = _part("space", table)
        return Described(space, None if start is None else _start_of("space", space, start))
    return mixed_of(table)


def mixed_of(table: Mapping[str, Any], where: str = "space.") -> Described:
    """Build a mixed space. If only some parts have a start, the others start in the middle."""
    if not table:
        raise ValueError("The space is empty. Give it a variable, such as width = [0, 1].")
    parts = {name: _part(where + name, given) for name, given in table.items()}
    space = Mixed({name: part.space for name, part in parts.items()})
    if all(part.start is None for part in parts.values()):
        return Described(space)
    return Described(space, {k: _start_of(where + k, *part) for k, part in parts.items()})


def type_of(word: object) -> str:
    """Return the type that a word names."""
    name = key_of(word) if isinstance(word, str) else word
    return check_choice("type", _OTHER_NAMES.get(str(name), name), TYPES)


def bound_pairs(bounds: object) -> tuple[Any, Any]:
    """Return the lower and upper bounds of one pair, or of a pair per variable. None is open."""
    try:
        given = np.array(bounds, dtype=object, ndmin=2)
        pairs = np.where(np.equal(given, np.array(None)), [-np.inf, np.inf], given).astype(float)
        lower, upper = pairs[0] if len(pairs) == 1 else pairs.T
        if given.shape[1:] == (2,):
            return lower, upper
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"bounds must be a (lower, upper) pair, or one pair per variable, not {brief(bounds)}."
    )


def _part(where: str, given: object) -> Described:
    if isinstance(given, Space):
        return Described(given)
    try:
        table = _spelt_out(given)
        return Described(_built(table), table.get("start"))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{where}: {error}") from None


def _spelt_out(given: object) -> Mapping[str, Any]:
    if isinstance(given, Mapping):
        return given
    is_pair = isinstance(given, list | tuple) and len(given) == 2
    if isinstance(given, list | tuple) and any(isinstance(item, str | bool) for item in given):
        if is_pair and all(readings(str(item)) for item in given):
            raise ValueError("write bounds without quotes, or two choices as { choices = [...] }.")
        return {"choices": given}
    if is_pair:
        return {"bounds": given}
    raise ValueError(
        f"{brief(given)} describes no variable. Write bounds such as [0, 1], words to choose from, "
        'or a table such as { type = "integer", bounds = [1, 8] } or { choices = [16, 32, 64] }.'
    )


def _built(table: Mapping[str, Any]) -> Space:
    kind, n = type_of(table.get("type", "choice" if "choices" in table else "real")), table.get("n")
    for key in table:
        if key not in _KEYS:
            raise ValueError(f"{key!r} is an unknown key. {suggest(key, _KEYS)}")
        if key not in ("type", "n", "start", *TYPES[kind]) and table[key] is not False:
            raise ValueError(f"the type {kind} takes no {key}. Remove it, or give another type.")
    if kind == "choice":
        if not isinstance(table.get("choices"), list | tuple):
            raise ValueError('it needs a list, such as choices = ["steel", "wood"].')
        return Choice(table["choices"], n)
    if kind == "permutation":
        if n is None:
            raise ValueError("it needs n, the number of things to order.")
        return Permutation(n)
    if kind == "binary":
        return Binary(n)
    if ("bounds" in table) == ("lower" in table or "upper" in table):
        raise ValueError("it needs either bounds = [lower, upper], or lower and upper.")
    lower, upper = (
        bound_pairs(table["bounds"]) if "bounds" in table else map(table.get, TYPES[kind][1:3])
    )
    if kind == "integer":
        return Integer(lower, upper, n)
    return Real(lower, upper, n, log=table.get("log", False))


def _start_of(where: str, space: Space, start: Any) -> Any:
    """Return a part's start: one value may serve a whole vector."""
    if isinstance(space, Choice):
        first = space.to_value(np.zeros(space.n))
        is_for_all = space.n > 1 and start in space.options
        return first if start is None else [start] * space.n if is_for_all else start
    if start is not None:
        return [start] * space.n if np.ndim(start) == 0 and space.n > 1 else start
    if not isinstance(space, Real | Integer):
        return np.arange(space.n) * isinstance(space, Permutation)
    if not np.isfinite(space.range).all():
        raise ValueError(f"{where}: its bounds are open, so it needs a start.")
    if isinstance(space, Real) and space.log:
        return np.sqrt(space.lower) * np.sqrt(space.upper)
    return space.admit(space.lower + space.range / 2)
