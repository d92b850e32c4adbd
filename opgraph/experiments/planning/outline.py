"""A graph as plain data, with the nodes marked that were spliced into a known algorithm."""

import contextlib
import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs

from opgraph.base.names import is_builtin
from opgraph.graph import Block, Graph
from opgraph.graph.dag import Dag
from opgraph.graph.decorator import FunctionOperator
from opgraph.registry import entries


@attrs.frozen(kw_only=True)
class OutlineNode:
    """A node: its `path`, the path of the block that holds it, and its `describe()` as `label`.

    `kind` is "operator", or a block's class name. `after` holds the paths of its predecessors.
    """

    path: str
    parent: str | None
    kind: str
    label: str
    after: tuple[str, ...]
    spliced: bool


@attrs.frozen(kw_only=True)
class Outline:
    """A graph's nodes in running order, and the registered algorithm that it is built on, if any."""

    base: str | None
    nodes: tuple[OutlineNode, ...]

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Outline":
        """Undo `attrs.asdict`."""
        nodes = (OutlineNode(**node | {"after": tuple(node["after"])}) for node in data["nodes"])
        return cls(base=data["base"], nodes=tuple(nodes))


def outline(graph: Graph, maker: Any = None, unspliced: Graph | None = None) -> Outline:
    """Describe a graph. `unspliced` is what the function `maker` returned before any splice."""
    makers = {make: name for name, (make, _) in _bases().items()}
    base: str | None
    if unspliced is not None and inspect.isfunction(maker) and maker in makers:
        base, native = makers[maker], _names(unspliced)
    elif (base := _nearest(_roles(graph))) is not None:
        native = _native(base)
    else:
        native = _names(unspliced or graph)
    nodes = dict(graph.walk())

    def is_spliced(path: str) -> bool:
        node = nodes[path]
        own = isinstance(node, FunctionOperator) or not is_builtin(type(node))
        return path.rpartition("/")[2] not in native or (own and base is not None)

    return Outline(
        base=base,
        nodes=tuple(
            OutlineNode(
                path=path,
                parent=parent,
                kind=type(nodes[path]).__name__ if isinstance(nodes[path], Block) else "operator",
                label=nodes[path].describe(),
                after=after,
                spliced=is_spliced(path),
            )
            for path, parent, after in _links(graph, "", None)
        ),
    )


def likeness(part: Graph) -> str | None:
    """Return the registered algorithm whose operators are most like those in a part of a graph."""

    def operators(graph: Graph) -> set[str]:
        own = ((path, node) for path, node in graph.walk() if not isinstance(node, Block))
        return {type(node).__name__ for path, node in own if "local_search/" not in path}

    def is_single(graph: Graph) -> bool:
        first = next(
            (node for path, node in graph.walk() if path.endswith("/create") or path == "create"),
            None,
        )
        return bool(getattr(first, "count", None) == 1)

    found, single = operators(part), is_single(part)
    known = {
        name: operators(its) for name, (_, its) in _bases().items() if is_single(its) == single
    }
    close = [name for name, its in known.items() if 3 * len(its & found) > len(its)]
    return max(close, key=lambda n: len(known[n] & found) / len(known[n] | found), default=None)


def _links(
    graph: Dag, folder: str, parent: str | None
) -> Iterator[tuple[str, str | None, tuple[str, ...]]]:
    for name, node in graph.nodes.items():
        path = folder + name
        yield path, parent, tuple(folder + a for a, b in graph.edges if b == name)
        for key, body in node.bodies().items() if isinstance(node, Block) else ():
            yield from _links(body, f"{path}/{node.prefix(key)}", path)  # type: ignore[union-attr]


def _names(graph: Graph) -> frozenset[str]:
    return frozenset(path.rpartition("/")[2] for path in graph)


def _roles(graph: Graph) -> frozenset[str]:
    """Return what two graphs are compared by: the nodes' names, alone and with their classes."""
    typed = (f"{path.rpartition('/')[2]}/{type(node).__name__}" for path, node in graph.walk())
    return _names(graph).union(typed)


@functools.cache
def _bases() -> dict[str, tuple[Callable[..., Any], Graph]]:
    """Return the registered algorithms, less those that wrap another one's nodes in a new block."""
    graphs = {}
    for name, make in entries("algorithms").items():
        with contextlib.suppress(Exception):  # A broken plugin is no reason to refuse a study.
            graphs[name] = (make, make())

    def wraps(outer: Graph, inner: Graph) -> bool:
        return _roles(inner) < _roles(outer) and not set(inner) <= set(outer)

    return {
        name: (make, graph)
        for name, (make, graph) in graphs.items()
        if not any(wraps(graph, other) for _, other in graphs.values())
    }


@functools.lru_cache(maxsize=256)
def _nearest(roles: frozenset[str]) -> str | None:
    """Return the base with the most in common, if at least two thirds of it are there."""
    known = {name: _roles(graph) for name, (_, graph) in _bases().items()}
    close = [name for name, its in known.items() if 3 * len(its & roles) >= 2 * len(its)]
    return min(close, key=lambda name: len(known[name] ^ roles), default=None)


@functools.cache
def _native(base: str) -> frozenset[str]:
    """Return the names of a base's nodes, with those that one of its flags adds."""
    make, graph = _bases()[base]
    names = _names(graph)
    for parameter in inspect.signature(make).parameters.values():
        if isinstance(parameter.default, bool):
            with contextlib.suppress(ValueError):
                names |= _names(make(**{parameter.name: not parameter.default}))
    return names
