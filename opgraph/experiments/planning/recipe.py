"""How an entry asks for its graph, which stays the same when a release changes that graph."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from opgraph.base.names import is_builtin
from opgraph.experiments.planning.identity import Canonical, digest
from opgraph.graph.dag import Dag
from opgraph.registry import find_maker
from opgraph.specs.sources import Source


class Recipe(NamedTuple):
    """The calls that have built a graph: an algorithm's, and then those of its splices."""

    #: The built-in functions that are called; none if the user's code or a ready graph takes part.
    makers: tuple[str, ...] = ()
    #: A hash of the calls and their arguments, if these decide the graph.
    key: str | None = None
    #: Whether a function of the user's is among the calls.
    calls_own_code: bool = False
    #: The arguments within `use`, as in "es(mu=5)". Only an unnamed entry's label shows them.
    inline: tuple[Any, ...] = ()
    #: Whether all arguments are numbers, names and the like, and none comes from a user's file.
    is_spelt_out: bool = False

    @classmethod
    def of(cls, sources: Sequence[Source], given: Sequence[Mapping[str, Any]]) -> "Recipe":
        """Describe the calls, each with the parameters that the entry's table has `given` it."""
        things = [source.thing for source in sources]
        calls = [
            source.arguments | {key: value for key, value in its.items() if _is_plain(value)}
            for source, its in zip(sources, given, strict=True)
        ]
        if not all(map(_is_built_in, things)):
            return cls(calls_own_code=any(callable(t) and not is_builtin(t) for t in things))
        specs = [source.spec for source in sources]
        if _holds_graph(calls):  # Only text can tell what has built that, as in "with_islands(es)".
            is_told = _is_plain([specs, given]) and not _names_plugin(repr([specs, given]))
            return cls(key=digest(Canonical()([specs, given])) if is_told else None)
        makers = tuple(thing.__name__ for thing in things)
        inline = [
            value
            for source, its in zip(sources, given, strict=True)
            for key, value in source.arguments.items()
            if key not in its
        ]
        return cls(
            makers=makers,
            key=digest(Canonical()([makers, calls])),
            inline=tuple(Canonical()(inline)),
            is_spelt_out=_is_plain([specs, given]),
        )


def _is_built_in(thing: object) -> bool:
    """A user's wrapper may have copied a built-in function's module and name."""
    with contextlib.suppress(ValueError):
        return (
            is_builtin(thing) and find_maker("algorithms", getattr(thing, "__name__", "")) is thing
        )
    return False


def _holds_graph(value: Any) -> bool:
    if isinstance(value, Mapping | list | tuple):
        return any(map(_holds_graph, value.values() if isinstance(value, Mapping) else value))
    return isinstance(value, Dag)


def _names_plugin(text: str) -> bool:
    for word in set(re.findall(r"[\w.-]+", text)):
        with contextlib.suppress(ValueError):
            if not is_builtin(find_maker("algorithms", word)):
                return True
    return False


def _is_plain(value: Any) -> bool:
    if isinstance(value, Mapping | list | tuple):
        return all(map(_is_plain, value.values() if isinstance(value, Mapping) else value))
    return isinstance(value, int | float | str | None) and ".py" not in str(value).lower()
