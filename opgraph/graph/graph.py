"""The graph of an algorithm, and its edits."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import attrs

from opgraph.base.errors import GraphError
from opgraph.base.names import arguments, brief, lookup
from opgraph.base.validation import checked
from opgraph.graph import rendering
from opgraph.graph.contract import Contract
from opgraph.graph.dag import Block, Dag, Edge, Node
from opgraph.graph.diff import Diff, compare
from opgraph.graph.operator import Operator
from opgraph.graph.roles import ROLES, Roles, check_role, declared, usual_role
from opgraph.graph.variation import Variation

if TYPE_CHECKING:
    import networkx


class Graph(Dag):
    """Named nodes that run in topological order, ties in the order given.

    `nodes` maps names to operators, blocks or graphs, or lists them to be named after their
    class. Without `edges` they form a chain. Edits return a new graph, and take a node's path or
    any ending of it that is unambiguous.

    Splices find nodes by their role, such as `evaluate`. A node that is named after a role has it.
    `roles` gives one to a node of another name, at any depth, or with None takes it away.
    """

    __slots__ = ("_contract", "_roles", "_variation")

    def __init__(
        self,
        nodes: Mapping[str, Any] | Iterable[Any] = (),
        edges: Iterable[Edge] | None = None,
        *,
        variation: Variation | None = None,
        contract: Contract | None = None,
        roles: Roles | None = None,
    ) -> None:
        if not isinstance(contract, Contract | None):
            raise TypeError(f"contract must be an og.Contract, not {brief(contract)}.")
        named = dict(nodes) if isinstance(nodes, Mapping) else _named(nodes, ())
        for name, node in named.items():
            _check_node(name, node)
        super().__init__(named, itertools.pairwise(named) if edges is None else edges)
        self._variation, self._contract = variation, contract
        if roles is not None:
            self._declare(roles)

    @property
    def variation(self) -> Variation | None:
        """What the graph declares about its making of children."""
        return self._variation

    @property
    def contract(self) -> Contract | None:
        """What the graph declares about combining with others."""
        return getattr(self, "_contract", None)  # A pickle of 1.0.0 leaves the slot empty.

    @property
    def roles(self) -> Roles | None:
        """The roles of top-level nodes, where their names do not tell them."""
        return MappingProxyType(self._roles) if hasattr(self, "_roles") else None

    def path(self, name: str) -> str:
        """Return the full path of the one node that `name` means."""
        if name in ROLES and name not in self and (found := self.paths_of(name)):
            raise GraphError(f"The graph has no node {name!r}. That is the role of {found[0]!r}.")
        return super().path(name)

    def paths_of(self, role: str) -> list[str]:
        """Return the paths of the nodes in a role, at any depth."""
        check_role(role)
        return [path for path, its in self._walk_roles() if its == role]

    def rename(self, names: Mapping[str, str]) -> "Graph":
        """Give nodes new names, as in `rename({"evaluate": "simulate"})`.

        They keep their roles, and the graph's contract and variation follow.
        """
        if not isinstance(names, Mapping):
            raise TypeError(f"names must be a dict from old names to new ones, not {brief(names)}.")
        new = {self.path(old): name for old, name in names.items()}
        renamed = self._renamed(new, "")
        moved = dict(zip(self, renamed, strict=True))

        def follow(name: str) -> str:
            path = self._declared_path(name)
            return "/".join(moved[path].split("/")[-1 - name.count("/") :]) if path else name

        span, contract = self._variation, self.contract
        if span is not None:
            span = attrs.evolve(span, first=follow(span.first), last=follow(span.last))
        if contract is not None:
            contract = attrs.evolve(
                contract,
                admit_before=contract.admit_before and follow(contract.admit_before),
                steady=contract.steady and {follow(k): v for k, v in contract.steady.items()},
            )
        return renamed.with_variation(span).with_contract(contract)

    @checked
    def insert_after(self, anchor: str, node: Node, *, name: str | None = None) -> "Graph":
        """Add a node right after `anchor`. It works on the population that `anchor` leaves.

        A graph without a `name` is inserted node by node.
        """
        new = self._fresh(node, name)
        edited = self._splice(anchor, anchor, lambda old: _joined(old, new))
        return edited._follow(self, anchor, last=list(new.nodes)[-1]) if new.nodes else self

    @checked
    def insert_before(self, anchor: str, node: Node, *, name: str | None = None) -> "Graph":
        """Add a node right before `anchor`. It works on the population that `anchor` takes."""
        successor = self[anchor]
        if isinstance(node, Operator) and isinstance(successor, Operator):
            node = Operator.replacing(node, successor)
        new = self._fresh(node, name)
        return self._splice(anchor, anchor, lambda old: _joined(new, old))

    @checked
    def replace(self, name: str, node: Node) -> "Graph":
        """Put another node in the place, and under the name, of an existing one."""
        old = self[name]
        if isinstance(node, Operator) and isinstance(old, Operator):
            node = node.replacing(old)
        return self._splice(
            name, name, lambda span: Graph(dict.fromkeys(span.nodes, node), roles=span.roles)
        )

    @checked
    def remove(self, name: str) -> "Graph":
        """Take a node out. Its predecessors are joined to its successors."""
        folder, _, leaf = self.path(name).rpartition("/")
        siblings = [path for path in self if path.rpartition("/")[0] == folder]
        leaves = [path.rpartition("/")[2] for path in siblings]
        at = leaves.index(leaf)
        neighbours = {"first": leaves[at + 1 : at + 2], "last": leaves[:at][-1:]}
        edited = self._splice(name, name, lambda _: Graph())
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
        if isinstance(block, Block | Operator | Graph) or not callable(block):
            raise TypeError("wrap() needs a class such as og.Loop, or a function of the span.")

        def enclose(span: Graph) -> Graph:
            node = block(span, **options)
            return self._fresh(node, name or next(iter(_named([node], self._leaves()))))

        return self._splice(first, last, enclose)

    def with_variation(self, variation: Variation | None) -> "Graph":
        """Return the same nodes with another declaration of how they make children."""
        return self._with(variation=variation)

    def with_contract(self, contract: Contract | None) -> "Graph":
        """Return the same nodes with another declaration of how they combine with others."""
        return self._with(contract=contract)

    def diff(self, other: "Graph") -> Diff:
        """Return what `other` adds, removes, changes and moves."""
        return compare(self, other)

    def to_mermaid(self, *, highlight: Iterable[str] = ()) -> str:
        """Return a Mermaid flowchart, with the named nodes marked."""
        return rendering.mermaid(self, {self.path(name) for name in highlight})

    def to_dot(self, *, highlight: Iterable[str] = ()) -> str:
        """Return Graphviz source, with the named nodes marked."""
        return rendering.dot(self, {self.path(name) for name in highlight})

    def to_networkx(self) -> "networkx.DiGraph[str]":
        """Return a DAG of all paths. Each has the attributes `node` and `label`."""
        return rendering.digraph(self)

    def __call__(
        self, fun: Callable[..., Any] | None = None, x0: Any = None, **options: Any
    ) -> Any:
        """Serve as the `method` of `scipy.optimize.minimize`, and return its `OptimizeResult`.

        `args`, `bounds`, `constraints` and `callback` are as there, and the objective's errors
        pass through. An iteration is a generation. The search has converged once 200 evaluations
        per variable gain no more than `tol`, absolute or relative. It ends then if `tol` is given.
        `success` is false if nothing is feasible, or if `maxiter` or `maxfev` ends it before that.

        The `options` are `maxiter`, `maxfev`, `disp`, `rng`, and those of opgraph's own `minimize`,
        such as `seed` and `workers`. Derivatives and other options get SciPy's warnings.

        Without arguments it returns itself, so `made() if callable(made) else made` gives a graph.
        """
        if fun is None and x0 is None and not options:
            return self
        return lookup("opgraph.algorithms.minimization.scipy_method.solve")(
            self, fun, x0, **options
        )

    def __repr__(self) -> str:
        return rendering.text(self)

    def _repr_html_(self) -> str:
        return rendering.html(self)

    def _declare(self, roles: Roles) -> None:
        """Keep each role in the graph that holds its node, so that it travels with a body."""
        if not isinstance(roles, Mapping):
            raise TypeError(f"roles must be a dict from nodes to roles, not {brief(roles)}.")
        for name, role in roles.items():
            if name not in self._nodes and name not in self and str(role) in self:
                raise GraphError(f"roles goes from nodes to roles. Write {{{role!r}: {name!r}}}.")
            if name not in self._nodes:
                own = {name.rpartition("/")[2]: role}
                self._nodes = self._splice(name, name, partial(Graph._with, roles=own))._nodes
        if unusual := declared({k: v for k, v in roles.items() if k in self._nodes}, self._nodes):
            self._roles = unusual

    def _with(self, **changes: Any) -> "Graph":
        return Graph(**{**arguments(self), **changes})

    def _role(self, name: str) -> str | None:
        return (self.roles or {}).get(name, usual_role(name))

    def _walk_roles(self) -> Iterator[tuple[str, str | None]]:
        for name, node in self._nodes.items():
            yield name, self._role(name)
            for key, body in node.bodies().items() if isinstance(node, Block) else ():
                for path, role in as_graph(body)._walk_roles():
                    yield f"{name}/{node.prefix(key)}{path}", role  # type: ignore[union-attr]

    def _renamed(self, new: Mapping[str, str], folder: str) -> "Graph":
        names = {old: new.get(folder + old, old) for old in self._nodes}
        nodes: dict[str, Node] = {}
        for old, node in self._nodes.items():
            _check_node(names[old], node)
            if names[old] in nodes:
                raise GraphError(f"There is already a node {names[old]!r} here. Give another name.")
            if isinstance(node, Block):
                bodies = {
                    key: as_graph(body)._renamed(new, f"{folder}{old}/{node.prefix(key)}")
                    for key, body in node.bodies().items()
                }
                node = node.with_bodies(bodies)
            nodes[names[old]] = node
        edges = [(names[a], names[b]) for a, b in self._edges]
        return self._with(nodes=nodes, edges=edges, roles={names[n]: self._role(n) for n in names})

    def _declared_path(self, name: str) -> str | None:
        """Return the outermost node that a declaration may mean, by its name or else its role."""
        named = [path for path in self if f"/{path}".endswith(f"/{name}")]
        found = named or [path for path, role in self._walk_roles() if role == name]
        return min(found, key=lambda path: path.count("/"), default=None)

    def _leaves(self) -> set[str]:
        """Return the names that a new node must not get unasked."""
        return {
            name for p, role in self._walk_roles() for name in (p.rpartition("/")[2], role or "")
        }

    def _fresh(self, node: Node, name: str | None) -> "Graph":
        if name is not None:
            return Graph({name: node})
        if isinstance(node, Dag):
            return Graph(node.nodes, roles=getattr(node, "roles", None))
        return Graph(_named([node], self._leaves()))

    def _follow(self, old: "Graph", edited: str, **ends: str) -> "Graph":
        """Move the ends of the declared span that lay on the edited node."""
        span, path = old.variation, old.path(edited)
        if span is None:
            return self
        moved: Any = {
            end: name
            for end, name in ends.items()
            if old._declared_path(getattr(span, end)) == path
        }
        return self.with_variation(attrs.evolve(span, **moved)) if moved else self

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
                    holder = holder.with_bodies(
                        {key: as_graph(body)._splice_paths(rests[0], rests[1], make)}
                    )
                    return self._with(nodes={**self._nodes, head: holder})

        items, names = list(self._nodes.items()), list(self._nodes)
        start, end = names.index(head), names.index(tail) + 1
        if start >= end:
            raise GraphError(f"{head!r} runs after {tail!r}. Name the earlier node first.")
        span = dict(items[start:end])
        inner = [(a, b) for a, b in self._edges if a in span and b in span]
        roles = dict(self.roles or {})
        made = make(Graph(span, inner, roles={n: roles.pop(n) for n in span if n in roles}))
        new = made.nodes
        for name in new:
            if name in self._nodes and name not in span:
                raise GraphError(f"There is already a node {name!r} here. Give another name.")
        sources = [a for a, b in self._edges if b in span and a not in span]
        targets = [b for a, b in self._edges if a in span and b not in span]
        edges = [(a, b) for a, b in self._edges if a not in span and b not in span]
        for before, after in itertools.pairwise([sources, *([name] for name in new), targets]):
            edges += itertools.product(before, after)
        nodes = dict([*items[:start], *new.items(), *items[end:]])
        return self._with(nodes=nodes, edges=edges, roles={**roles, **(made.roles or {})})


_Make = Callable[[Graph], Graph]


def _joined(first: Graph, second: Graph) -> Graph:
    roles = {**(first.roles or {}), **(second.roles or {})}
    return Graph({**first.nodes, **second.nodes}, roles=roles)


def as_graph(body: object) -> Graph:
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
