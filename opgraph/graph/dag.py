"""Named nodes in their order, and the walk over them. Diffs and drawings need no more of a graph."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, Self, TypeAlias

from opgraph.base.errors import GraphError, suggest
from opgraph.base.names import arguments, call_text, same
from opgraph.base.validation import Checked
from opgraph.graph.operator import Operator

Node: TypeAlias = "Operator | Block"
Edge = tuple[str, str]


class Block(Checked):
    """A node that holds sub-graphs."""

    __slots__ = ()

    def bodies(self) -> Mapping[str, "Dag"]:
        """The sub-graphs by field name."""
        raise NotImplementedError

    def with_bodies(self, bodies: Mapping[str, "Dag"]) -> Self:
        """Return a copy with other sub-graphs."""
        return type(self)(**{**arguments(self), **bodies})

    def prefix(self, body: str) -> str:
        """What stands between this node's path and the names in one of its sub-graphs."""
        return ""

    def settings(self) -> dict[str, object]:
        """Its parameters other than the sub-graphs, where they are not at their default."""
        given = arguments(self, defaults=False)
        return {name: value for name, value in given.items() if name not in self.bodies()}

    def describe(self) -> str:
        """Show it on one line."""
        return call_text(type(self).__name__, self.settings())


class Dag(Block):
    """What can be read of a `Graph`."""

    __slots__ = ("_edges", "_nodes")

    def __init__(self, nodes: Mapping[str, Node], edges: Iterable[Edge]) -> None:
        pairs = tuple(dict.fromkeys((a, b) for a, b in edges))
        position = {name: i for i, name in enumerate(_topological(list(nodes), pairs))}
        self._nodes = {name: nodes[name] for name in position}
        self._edges = tuple(sorted(pairs, key=lambda edge: (position[edge[0]], position[edge[1]])))

    @property
    def nodes(self) -> Mapping[str, Node]:
        """The top-level nodes by name, in the order in which they run."""
        return MappingProxyType(self._nodes)

    @property
    def edges(self) -> tuple[Edge, ...]:
        """The top-level edges."""
        return self._edges

    def walk(self) -> Iterator[tuple[str, Node]]:
        """Yield every node with its path, each block before its contents."""
        for name, node in self._nodes.items():
            yield name, node
            if isinstance(node, Block):
                for key, body in node.bodies().items():
                    for path, inner in body.walk():
                        yield f"{name}/{node.prefix(key)}{path}", inner

    def path(self, name: str) -> str:
        """Return the full path of the one node that `name` means."""
        paths = [path for path, _ in self.walk()]
        if name in paths:
            return name
        found = [path for path in paths if f"/{path}".endswith(f"/{name}")]
        if len(found) > 1:
            raise GraphError(f"The name {name!r} is ambiguous. Use one of: {', '.join(found)}.")
        if not found:
            known = paths if "/" in str(name) else [path.rpartition("/")[2] for path in paths]
            raise GraphError(f"The graph has no node {name!r}. {suggest(name, known)}")
        return found[0]

    def __getitem__(self, name: str) -> Node:
        return dict(self.walk())[self.path(name)]

    def __contains__(self, name: str) -> bool:
        return any(f"/{path}".endswith(f"/{name}") for path, _ in self.walk())

    def __iter__(self) -> Iterator[str]:
        return (path for path, _ in self.walk())

    def bodies(self) -> Mapping[str, Self]:
        """A graph within a graph is a plain group."""
        return {"nodes": self}

    def with_bodies(self, bodies: Mapping[str, "Dag"]) -> Any:
        """A group is its body."""
        return bodies["nodes"]

    def settings(self) -> dict[str, object]:
        """A group has none."""
        return {}

    def __eq__(self, other: object) -> bool:
        return same(self, other)

    def __hash__(self) -> int:
        return hash(tuple(self))


def _topological(names: list[str], edges: tuple[Edge, ...]) -> list[str]:
    position = {name: i for i, name in enumerate(names)}
    for end in itertools.chain.from_iterable(edges):
        if end not in position:
            raise GraphError(f"An edge names the unknown node {end!r}. {suggest(end, names)}")
    if all(position[a] < position[b] for a, b in edges):
        return names
    import networkx

    dag: networkx.DiGraph[str] = networkx.DiGraph(edges)
    dag.add_nodes_from(names)
    if not networkx.is_directed_acyclic_graph(dag):
        cycle = [edge[0] for edge in networkx.find_cycle(dag)]
        raise GraphError(
            f"The edges form a cycle: {' -> '.join([*cycle, cycle[0]])}. Use og.Loop to repeat nodes."
        )
    return list(networkx.lexicographical_topological_sort(dag, key=position.__getitem__))
