"""The report of a step: what it read, wrote, added and removed."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from opgraph.base.arrays import protected
from opgraph.base.names import brief
from opgraph.base.text import printable
from opgraph.base.validation import Var
from opgraph.graph import Node
from opgraph.graph.blocks import Branch, ForEach, Loop, as_operator
from opgraph.graph.operator import Operator
from opgraph.model.display import are_extras, are_named_solutions, rows_text, value_text
from opgraph.model.equality import identical
from opgraph.model.extras import ExtrasTable
from opgraph.model.scope import (
    ABSENT,
    Scope,
    find,
    locate,
    summary,
)
from opgraph.model.spaces import Space
from opgraph.runtime.operator_call import sub_scope

_SHOWN = 12


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Step:
    """What a node did. The mappings go from paths such as `offspring/quality` to values.

    `wrote` holds the new values of variables that existed, and `previous` their old ones.
    `scope` is the path of the branch that it ran in, or "" outside any `ForEach`. `seconds` is the
    time that the node took, without that of recording it.
    """

    node: str
    scope: str
    read: Mapping[str, Any]
    wrote: Mapping[str, Any]
    previous: Mapping[str, Any]
    added: Mapping[str, Any]
    removed: Mapping[str, Any]
    evaluations: int
    replayed: bool = False
    seconds: float = 0.0
    _space: Space | None = attrs.field(default=None, alias="_space")

    def changed(self) -> list[str]:
        """Return the paths that were added, removed or given a different value."""
        differing = [path for path, new in self.wrote.items() if _differ(self.previous[path], new)]
        return [*differing, *self.added, *self.removed]

    def __repr__(self) -> str:
        notes = [
            *([f"in {self.scope}"] if self.scope else []),
            *([f"{self.evaluations:,} evaluated"] if self.evaluations else []),
            *(["replayed"] if self.replayed else []),
        ]
        lines = [self.node + (f" ({', '.join(notes)})" if notes else "")]
        for verb in ("read", "wrote", "added", "removed"):
            values = getattr(self, verb)
            entries = [self._entry(verb, path, values[path]) for path in list(values)[:_SHOWN]]
            if len(values) > _SHOWN:
                entries.append(f"... {len(values) - _SHOWN:,} more")
            lines += [f"  {'' if i else verb:8}{entry}" for i, entry in enumerate(entries)]
        return "\n".join(map(printable, lines))

    def _entry(self, verb: str, path: str, value: Any) -> str:
        if verb == "removed":
            return path
        old, space = (
            self.previous.get(path) if verb == "wrote" else None,
            getattr(self, "_space", None),
        )
        if space is not None and are_named_solutions(value, path, space):
            if value.ndim == 2 and getattr(old, "shape", None) == value.shape:
                return f"{path} = {len(value):,} rows: {rows_text(space, value, old)}"
            return f"{path} = {describe(value, path, space)}"
        if verb == "wrote" and not getattr(value, "ndim", 0):
            return f"{path} = {describe(value)} (was {describe(old)})"
        if isinstance(old, np.ndarray) and old.shape == value.shape and old.dtype.kind in "biuf":
            changed = np.count_nonzero((old != value) & ((old == old) | (value == value)))
            return f"{path} = {describe(value)} ({changed:,} of {value.size:,} entries changed)"
        return f"{path} = {describe(value, path)}"


def describe(value: object, path: str = "", space: Space | None = None) -> str:
    """Show a value on one line: a large array by its shape, its range and its NaNs."""
    if space is not None and are_named_solutions(value, path, space):
        if value.ndim == 1:
            return value_text(space.to_value(value), 6)
        return f"{len(value):,} rows: {rows_text(space, value)}"
    if are_extras(value, path):
        return f"{len(value):,} rows of {', '.join(ExtrasTable(value).keys()) or 'nothing'}"
    if not isinstance(value, np.ndarray) or not value.ndim:
        return brief(value)
    missing = int(np.isnan(value).sum()) if value.dtype.kind == "f" else 0
    return summary(value) + (f", {missing:,} NaN" if missing else "")


def report(
    node: str,
    scope: str,
    read: Mapping[str, Any],
    before: Mapping[str, Any],
    after: Mapping[str, Any],
    evaluations: int,
    space: Space,
    seconds: float,
) -> Step:
    """Compare the variables before and after a step."""
    wrote = [path for path, value in after.items() if before.get(path, value) is not value]
    return Step(
        node=node,
        scope=scope,
        read=read,
        wrote={path: protected(after[path]) for path in wrote},
        previous={path: protected(before[path]) for path in wrote},
        added={path: protected(value) for path, value in after.items() if path not in before},
        removed={path: protected(value) for path, value in before.items() if path not in after},
        evaluations=evaluations,
        seconds=seconds,
        _space=space,
    )


def reads(node: Node, scope: Scope) -> dict[str, Any]:
    """Return the variables that a node is about to read, by the paths at which it finds them."""
    found: dict[str, Any] = {}
    for target, name in _wanted(node, scope):
        value = find(target, name)
        if value is not ABSENT:
            found.update(
                _flat(value.path if isinstance(value, Scope) else _home(target, name), value)
            )
    return found


def _wanted(node: "Node | None", scope: Scope) -> Iterator[tuple[Scope, str]]:
    if isinstance(node, Operator):
        try:
            target = scope if node.on in (None, ".") else sub_scope(scope, str(node.on))
        except KeyError:  # The step itself will say so.
            return
        if isinstance(target, Scope):
            yield from ((target, read.name) for read in node.variables_read())
            if any(read.name == "scope" for read in node.inputs()):
                yield target, "./"
    elif isinstance(node, ForEach):
        yield scope, node.over
    elif isinstance(node, Loop | Branch):
        if isinstance(node, Loop) and isinstance(node.times, Var):
            yield scope, node.times.name
        condition = node.while_ if isinstance(node, Loop) else node.condition
        yield from _wanted(None if condition is None else as_operator(condition), scope)


def _home(scope: Scope, name: str) -> str:
    """Return the path of the variable that a read from this scope finds."""
    home, leaf = locate(scope, name)
    while leaf not in home.vars and home.parent is not None:
        home = home.parent
    return f"{home.path}/{leaf}".lstrip("/")


def _flat(path: str, value: object) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Scope):
        for name, inner in value.vars.items():
            yield from _flat(f"{path}/{name}".lstrip("/"), inner)
    else:
        yield path, protected(value)


def _differ(old: object, new: object) -> bool:
    try:
        return not identical(old, new)
    except (TypeError, ValueError):  # A user's object need not answer == with a flag.
        return True
