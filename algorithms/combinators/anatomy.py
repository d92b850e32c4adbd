"""The parts of an algorithm's graph, and what it declares, for splices that repeat or multiply it."""

import contextlib
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple, TypeVar, cast

import attrs

from opgraph import (
    Branch,
    Contract,
    ForEach,
    Graph,
    GraphError,
    GraphPlaceholder,
    Loop,
    Operator,
    Submit,
    Var,
)
from opgraph import operators as op

T = TypeVar("T")
_POPULATIONS = ("population", "parents", "offspring")


class Anatomy(NamedTuple):
    """The names of the nodes between `parameters` and the main loop, and that loop's name and body."""

    set_up: list[str]
    loop: str
    body: Graph

    def writes_stop_reason(self) -> bool:
        """Whether the algorithm can end itself."""
        return bool(self._stoppers())

    def ends(self) -> bool:
        """Whether the reason stands, since the last node to write one has the last word."""
        return any(node.may_stop() for node in self._stoppers()[-1:])

    def _stoppers(self) -> list[Operator]:
        """A reason in a member's sub-scope ends only that member."""
        nodes = list(self.body.walk())
        overs = {path: node.over for path, node in nodes if isinstance(node, ForEach)}
        apart = tuple(f"{p}/" for p, over in overs.items() if over not in _POPULATIONS)
        return [
            node
            for path, node in nodes
            if isinstance(node, Operator)
            and writes(node, "stop_reason")
            and (not path.startswith(apart) or "/stop_reason" in node.variables_written())
        ]


def anatomy(graph: Graph) -> Anatomy:
    """Find the parts, or say what the graph lacks."""
    loops = {name: n for name, n in check_graph(graph).nodes.items() if isinstance(n, Loop)}
    loop = at_top(graph, "generations")
    if loop not in loops and len(loops) != 1:
        raise GraphError("The graph needs one main loop at its top level. Name it 'generations'.")
    loop = loop if loop in loops else next(iter(loops))
    names = list(graph.nodes)
    before = names[: names.index(loop)]
    sizes = at_top(graph, "parameters")
    set_up = before[before.index(sizes) + 1 :] if sizes in before else before
    if not set_up:
        raise GraphError(
            f"No node before {loop!r} sets the search up. Create the population there."
        )
    return Anatomy(set_up, loop, loops[loop].body)


def check_graph(graph: object) -> Graph:
    """Return a splice's argument, if it is a graph."""
    if not isinstance(graph, Graph):
        shown, hint = repr(graph), ""
        if isinstance(graph, list | tuple):
            shown, hint = f"a {type(graph).__name__}", " Give each graph as an argument of its own."
        elif callable(graph) and hasattr(graph, "__name__"):
            shown, hint = "a function", f" Call it first: {graph.__name__}()."
        raise TypeError(f"graph must be a graph such as es(), not {shown}.{hint}")
    if is_open(graph):
        raise GraphError(
            "auto() is chosen when the run starts, so it has no nodes to splice into yet. For "
            "workers, use auto(batch=16). Else name an algorithm such as cma_es(), or take the "
            "choice: og.GraphPlaceholder.fill(auto(), problem, horizon=10_000)."
        )
    return graph


def is_open(graph: object) -> bool:
    """Tell whether this is a graph with a slot for a whole algorithm."""
    return isinstance(graph, Graph) and holds(graph, GraphPlaceholder)


def unless_var(check: Callable[..., T], name: str, value: T, *limits: float) -> T:
    """Check a number. The operator that reads a `Var` checks that."""
    return cast(T, value) if isinstance(value, Var) else check(name, value, *limits)


def operators(graph: Graph) -> list[Operator]:
    """Return all operators, at any depth."""
    return [node for _, node in graph.walk() if isinstance(node, Operator)]


def holds(graph: Graph, kind: type[Operator]) -> bool:
    """Tell whether the graph has an operator of that class, at any depth."""
    return any(isinstance(node, kind) for node in operators(graph))


def reads(node: Operator, name: str) -> bool:
    """Tell whether an operator reads a variable of that name, in whichever scope."""
    return any(read.name.rpartition("/")[2] == name for read in node.variables_read())


def writes(node: Operator, name: str) -> bool:
    """Tell whether an operator writes a variable of that name, in whichever scope."""
    return any(written.rpartition("/")[2] == name for written in node.variables_written())


def at_top(graph: Graph, role: str) -> str:
    """Return the name of the top-level node in a role, or else ""."""
    return next((path for path in graph.paths_of(role) if "/" not in path), "")


def inside(graph: Graph, *roles: str) -> Callable[[str], bool]:
    """Return the test of whether a path is that of a node in one of the roles, or lies within one."""
    folders = tuple(f"{path}/" for role in roles for path in graph.paths_of(role))
    return lambda path: f"{path}/".startswith(folders)


def own(graph: Graph, role: str) -> str | None:
    """Return the path of the graph's own node in that role, and not that of its local search."""
    return _own(graph, role, graph.paths_of(role))


def require(graph: Graph, name: str, what: str) -> str:
    """Return the path of the node that a declaration means, by its name or else its role."""
    found = [path for path in graph if f"/{path}".endswith(f"/{name}")]
    with contextlib.suppress(GraphError):  # The name may be that of no role.
        found = found or graph.paths_of(name)
    if (path := _own(graph, name, found)) is None:
        raise GraphError(
            f"The graph has no node {name!r}, which it needs as {what}. Keep that node, "
            "give a node that role with og.Graph(..., roles=), or name another one in "
            "graph.with_contract() or graph.with_variation()."
        )
    return path


def evaluation(graph: Graph) -> str:
    """Return the path of the children's evaluation."""
    if (path := own(graph, "evaluate")) is None:
        raise GraphError(
            "The graph has no node in the role 'evaluate'. Give that name to the evaluation of its "
            "children, or declare it with og.Graph(..., roles={name: 'evaluate'})."
        )
    return path


def _own(graph: Graph, name: str, paths: list[str]) -> str | None:
    searches = inside(graph, "local_search")
    found = [path for path in paths if not searches(path.rpartition("/")[0])]
    if len(found) > 1 and name not in found:
        raise GraphError(f"{name!r} is ambiguous: {', '.join(found)}. Rename all but one.")
    return name if name in found else next(iter(found), None)


def first_report(graph: Graph, folder: str) -> str | None:
    """Return the folder's node from which on a generation only reports or hands its results on."""
    paths = {*graph.paths_of("analyze"), *graph.paths_of("stop_on_stagnation")}
    kinds = (op.StopWhenBehind, op.Restart, op.KeepBest)
    steps = ((path, node) for path, node in graph.walk() if path.rpartition("/")[0] == folder)
    return next((path for path, node in steps if path in paths or isinstance(node, kinds)), None)


def part(graph: Graph, names: Collection[str]) -> Graph:
    """Return a chain of some top-level nodes, in their roles."""
    roles = {name: role for name, role in (graph.roles or {}).items() if name in names}
    return Graph({name: node for name, node in graph.nodes.items() if name in names}, roles=roles)


def chain(*parts: Graph | Mapping[str, object]) -> Graph:
    """Return the nodes of several graphs one after the other, in their roles."""
    nodes: dict[str, object] = {}
    roles: dict[str, str | None] = {}
    for each in (each if isinstance(each, Graph) else Graph(each) for each in parts):
        for name in nodes.keys() & each.nodes.keys():
            raise GraphError(f"The splice adds a node {name!r} of its own. Rename the graph's.")
        nodes |= each.nodes
        roles |= each.roles or {}
    return Graph(nodes, roles=roles)


def contract_of(graph: Graph) -> Contract:
    """Return what the graph declares, or else what is assumed of it."""
    return graph.contract or Contract()


def amended(graph: Graph, **changes: object) -> Graph:
    """Return the graph with changes to its contract, if it has one."""
    return graph.with_contract(graph.contract and attrs.evolve(graph.contract, **changes))  # type: ignore[arg-type]


def looks_slotted(graph: Graph) -> bool:
    """Tell whether a graph that declares nothing seems to pair each child with one member.

    It does if it numbers them in `slot`. It also does if it selects no `parents`, and its survivor
    selection, if any, is a user's own that reads the `population`.
    """
    nodes = operators(graph)
    if any(writes(node, "slot") or isinstance(node, op.SlotSelector) for node in nodes):
        return True
    if graph.paths_of("add_parents") or any(writes(node, "parents") for node in nodes):
        return False
    judge = graph[path] if (path := own(graph, "select_survivors")) else None
    maker = getattr(judge, "function", type(judge))
    return judge is None or (
        isinstance(judge, Operator)
        and not maker.__module__.startswith("opgraph.")
        and reads(judge, "population")
    )


def admitting(body: Graph, contract: Contract | None) -> Graph:
    """Return a main loop's body with the node that takes in `immigrants`."""
    declared = contract or Contract()
    judge = None
    if declared.admit is None and not (contract.slots if contract else looks_slotted(body)):
        judge = own(body, "add_parents") or own(body, "select_survivors")
    node = declared.admit or (op.AdmitImmigrants() if judge else op.SettleImmigrants())
    anchor = declared.admit_before and require(body, declared.admit_before, "admit_before")
    if anchor := anchor or judge or at_top(body, "analyze"):
        return body.insert_before(anchor, node, name="admit_immigrants")
    return body.insert_after(list(body.nodes)[-1], node, name="admit_immigrants")


def renewal(contract: Contract) -> dict[str, Branch]:
    """Return the node that follows the set-up of each start after the first, if there is one."""
    again = op.Compare(left=Var("restarts", 0), relation=">", right=0)
    return {} if contract.renew is None else {"renew": Branch(again, contract.renew)}


def refuse_async(graph: Graph, what: str) -> None:
    """Refuse to interrupt a graph that has children in flight from one generation to the next."""
    if holds(check_graph(graph), Submit):
        raise GraphError(
            f"An asynchronous graph keeps children in flight between generations, so it cannot "
            f"{what}. Leave out with_async, and give it as many children as there are workers."
        )
