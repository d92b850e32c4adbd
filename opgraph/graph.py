"""The immutable DAG of named nodes, and its edits."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import attrs

from opgraph.errors import GraphError, suggest
from opgraph.lazy import LazyModule
from opgraph.naming import arguments, brief, call_text, same
from opgraph.node import Operator
from opgraph.validation import Checked, checked
from opgraph.variation import Variation

if TYPE_CHECKING:
    import networkx

    from opgraph import diff, render
else:  # The first is slow to import, and the others import this module.
    networkx = LazyModule("networkx")
    diff = LazyModule("opgraph.diff")
    render = LazyModule("opgraph.render")

Node: TypeAlias = "Operator | Block"
Edge = tuple[str, str]


class Block(Checked):
    """A node that holds sub-graphs."""

    __slots__ = ()

    def bodies(self) -> Mapping[str, "Graph"]:
        """The sub-graphs by field name."""
        raise NotImplementedError

    def with_bodies(self, bodies: Mapping[str, "Graph"]) -> Self:
        """Return a copy with other sub-graphs."""
        return type(self)(**{**arguments(self), **bodies})

    def prefix(self, body: str) -> str:
        """What stands between this node's path and the names in one of its sub-graphs."""
        return ""

    def settings(self) -> dict[str, Any]:
        """Its parameters other than the sub-graphs, where they are not at their default."""
        given = arguments(self, defaults=False)
        return {name: value for name, value in given.items() if name not in self.bodies()}

    def describe(self) -> str:
        """Show it on one line."""
        return call_text(type(self).__name__, self.settings())


class Graph(Block):
    """Named nodes that run in topological order, ties in the order given.

    `nodes` maps names to operators, blocks or graphs, or lists them to be named after their
    class. Without `edges` they form a chain. Edits return a new graph, and take a node's path or
    any ending of it that is unambiguous.
    """

    __slots__ = ("_edges", "_nodes", "_variation")

    def __init__(
        self,
        nodes: Mapping[str, Any] | Iterable[Any] = (),
        edges: Iterable[Edge] | None = None,
        *,
        variation: Variation | None = None,
    ) -> None:
        named = dict(nodes) if isinstance(nodes, Mapping) else _named(nodes, ())
        for name, node in named.items():
            _check_node(name, node)
        links = itertools.pairwise(named) if edges is None else edges
        pairs = tuple(dict.fromkeys((a, b) for a, b in links))
        position = {name: i for i, name in enumerate(_topological(list(named), pairs))}
        self._nodes = {name: named[name] for name in position}
        self._edges = tuple(sorted(pairs, key=lambda edge: (position[edge[0]], position[edge[1]])))
        self._variation = variation

    @property
    def nodes(self) -> Mapping[str, Node]:
        """The top-level nodes by name, in the order in which they run."""
        return MappingProxyType(self._nodes)

    @property
    def edges(self) -> tuple[Edge, ...]:
        """The top-level edges."""
        return self._edges

    @property
    def variation(self) -> Variation | None:
        """What the graph declares for splices."""
        return self._variation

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

    @checked
    def insert_after(self, anchor: str, node: Node, *, name: str | None = None) -> "Graph":
        """Add a node right after `anchor`. It works on the population that `anchor` leaves.

        A graph without a `name` is inserted node by node.
        """
        new = self._fresh(node, name)
        edited = self._splice(anchor, anchor, lambda old: {**old.nodes, **new})
        return edited._follow(self, anchor, last=list(new)[-1]) if new else self

    @checked
    def insert_before(self, anchor: str, node: Node, *, name: str | None = None) -> "Graph":
        """Add a node right before `anchor`. It works on the population that `anchor` takes."""
        successor = self[anchor]
        if isinstance(node, Operator) and isinstance(successor, Operator):
            node = Operator.replacing(node, successor)
        new = self._fresh(node, name)
        return self._splice(anchor, anchor, lambda old: {**new, **old.nodes})

    @checked
    def replace(self, name: str, node: Node) -> "Graph":
        """Put another node in the place, and under the name, of an existing one."""
        old = self[name]
        if isinstance(node, Operator) and isinstance(old, Operator):
            node = node.replacing(old)
        return self._splice(name, name, lambda span: dict.fromkeys(span.nodes, node))

    @checked
    def remove(self, name: str) -> "Graph":
        """Take a node out. Its predecessors are joined to its successors."""
        folder, _, leaf = self.path(name).rpartition("/")
        siblings = [path for path in self if path.rpartition("/")[0] == folder]
        leaves = [path.rpartition("/")[2] for path in siblings]
        at = leaves.index(leaf)
        neighbours = {"first": leaves[at + 1 : at + 2], "last": leaves[:at][-1:]}
        edited = self._splice(name, name, lambda _: {})
        return edited._follow(self, name, **{k: v[0] for k, v in neighbours.items() if v})

    def wrap(
        self,
        first: str,
        last: str,
        block: Callable[..., Node],
        *,
        name: str | None = None,
        **options: Any,
    ) -> "Graph":
        """Enclose the nodes from `first` to `last` in `block(span, **options)`.

        For example `wrap("recombine", "mutate", og.Loop, times=2)`. If one end lies deeper than
        the other, the whole block that holds it is enclosed.
        """
        if isinstance(block, Block | Operator) or not callable(block):
            raise TypeError("wrap() needs a class such as og.Loop, or a function of the span.")

        def enclose(span: Graph) -> Mapping[str, Node]:
            node = block(span, **options)
            return self._fresh(node, name or next(iter(_named([node], self._leaves()))))

        return self._splice(first, last, enclose)

    def with_variation(self, variation: Variation | None) -> "Graph":
        """Return the same nodes with another declaration for splices."""
        return Graph(self._nodes, self._edges, variation=variation)

    def diff(self, other: "Graph") -> "diff.Diff":
        """Return what `other` adds, removes, changes and moves."""
        return diff.compare(self, other)

    def to_mermaid(self, *, highlight: Iterable[str] = ()) -> str:
        """Return a Mermaid flowchart, with the named nodes marked."""
        return render.mermaid(self, {self.path(name) for name in highlight})

    def to_dot(self, *, highlight: Iterable[str] = ()) -> str:
        """Return Graphviz source, with the named nodes marked."""
        return render.dot(self, {self.path(name) for name in highlight})

    def to_networkx(self) -> "networkx.DiGraph[str]":
        """Return a DAG of all paths. Each has the attributes `node` and `label`."""
        return render.digraph(self)

    def bodies(self) -> Mapping[str, "Graph"]:
        """A graph within a graph is a plain group."""
        return {"nodes": self}

    def with_bodies(self, bodies: Mapping[str, "Graph"]) -> Any:
        """A group is its body."""
        return bodies["nodes"]

    def settings(self) -> dict[str, Any]:
        """A group has none."""
        return {}

    def __eq__(self, other: object) -> bool:
        return same(self, other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return render.text(self)

    def _repr_html_(self) -> str:
        return render.html(self)

    def _leaves(self) -> set[str]:
        return {path.rpartition("/")[2] for path in self}

    def _fresh(self, node: Node, name: str | None) -> Mapping[str, Node]:
        if name is not None:
            _check_node(name, node)
            return {name: node}
        return node.nodes if isinstance(node, Graph) else _named([node], self._leaves())

    def _follow(self, old: "Graph", edited: str, **ends: str) -> "Graph":
        """Move the ends of the declared span that lay on the edited node."""
        span, leaf = old.variation, old.path(edited).rpartition("/")[2]
        moved: Any = {end: name for end, name in ends.items() if getattr(span, end, None) == leaf}
        return self.with_variation(attrs.evolve(span, **moved)) if span and moved else self

    def _splice(self, first: str, last: str, make: "_Make") -> "Graph":
        return self._splice_paths(self.path(first), self.path(last), make)

    def _splice_paths(self, first: str, last: str, make: "_Make") -> "Graph":
        """Put a chain of nodes, made from the span, in the span's place."""
        (head, _, first_rest), (tail, _, last_rest) = first.partition("/"), last.partition("/")
        holder = self._nodes[head]
        if head == tail and isinstance(holder, Block):
            for key, body in holder.bodies().items():
                prefix = holder.prefix(key)
                rests = [
                    r.removeprefix(prefix) for r in (first_rest, last_rest) if r.startswith(prefix)
                ]
                if len(rests) == 2 and all(rests):
                    holder = holder.with_bodies({key: body._splice_paths(rests[0], rests[1], make)})
                    nodes = {**self._nodes, head: holder}
                    return Graph(nodes, self._edges, variation=self._variation)

        items, names = list(self._nodes.items()), list(self._nodes)
        start, end = names.index(head), names.index(tail) + 1
        if start >= end:
            raise GraphError(f"{head!r} runs after {tail!r}. Name the earlier node first.")
        span = dict(items[start:end])
        new = make(Graph(span, [(a, b) for a, b in self._edges if a in span and b in span]))
        for name in new:
            if name in self._nodes and name not in span:
                raise GraphError(f"There is already a node {name!r} here. Give another name.")
        sources = [a for a, b in self._edges if b in span and a not in span]
        targets = [b for a, b in self._edges if a in span and b not in span]
        edges = [(a, b) for a, b in self._edges if a not in span and b not in span]
        for before, after in itertools.pairwise([sources, *([name] for name in new), targets]):
            edges += itertools.product(before, after)
        nodes = dict([*items[:start], *new.items(), *items[end:]])
        return Graph(nodes, edges, variation=self._variation)


_Make = Callable[[Graph], Mapping[str, Node]]


def as_graph(body: Any) -> Graph:
    """Return a graph, or make one of a mapping, a list or a single node."""
    if isinstance(body, Graph):
        return body
    return Graph(body if isinstance(body, Mapping | list | tuple) else [body])


def _check_node(name: object, node: object) -> None:
    if not isinstance(name, str) or not name or "/" in name:
        raise GraphError(f"A node's name must be text without '/', not {name!r}.")
    if isinstance(node, Operator | Block):
        return
    if isinstance(node, type) or hasattr(node, "makes_operator"):
        hint = f"Call it first: {getattr(node, '__name__', name)}(...)."
    else:
        hint = "A function becomes one with @og.operator."
    raise TypeError(f"Node {name!r} must be an operator, not {brief(node)}. {hint}")


def _named(nodes: Iterable[Any], taken: Iterable[str]) -> dict[str, Node]:
    """Name nodes after their function or class, with a number where that name is taken."""
    named: dict[str, Node] = {}
    used = set(taken)
    for node in nodes:
        source = getattr(getattr(node, "function", node), "__name__", type(node).__name__)
        base = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", source).lower().strip("<>")
        numbered = itertools.chain([base], (f"{base}_{i}" for i in itertools.count(2)))
        name = next(name for name in numbered if name not in used)
        used.add(name)
        named[name] = node
    return named


def _topological(names: list[str], edges: tuple[Edge, ...]) -> list[str]:
    position = {name: i for i, name in enumerate(names)}
    for end in itertools.chain.from_iterable(edges):
        if end not in position:
            raise GraphError(f"An edge names the unknown node {end!r}. {suggest(end, names)}")
    if all(position[a] < position[b] for a, b in edges):
        return names
    dag: networkx.DiGraph[str] = networkx.DiGraph(edges)
    dag.add_nodes_from(names)
    if not networkx.is_directed_acyclic_graph(dag):
        cycle = [edge[0] for edge in networkx.find_cycle(dag)]
        raise GraphError(
            f"The edges form a cycle: {' -> '.join([*cycle, cycle[0]])}. Use og.Loop to repeat nodes."
        )
    return list(networkx.lexicographical_topological_sort(dag, key=position.__getitem__))
