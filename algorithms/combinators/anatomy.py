"""The parts of an algorithm's graph, and what it declares, for splices that repeat or multiply it."""

from collections.abc import Callable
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
    if "generations" not in loops and len(loops) != 1:
        raise GraphError("The graph needs one main loop at its top level. Name it 'generations'.")
    loop = "generations" if "generations" in loops else next(iter(loops))
    names = list(graph.nodes)
    before = names[: names.index(loop)]
    set_up = before[before.index("parameters") + 1 :] if "parameters" in before else before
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
    nodes = operators(graph) if isinstance(graph, Graph) else []
    return any(isinstance(node, GraphPlaceholder) for node in nodes)


def unless_var(check: Callable[..., T], name: str, value: T, *limits: float) -> T:
    """Check a number. The operator that reads a `Var` checks that."""
    return cast(T, value) if isinstance(value, Var) else check(name, value, *limits)


def operators(graph: Graph) -> list[Operator]:
    """Return all operators, at any depth."""
    return [node for _, node in graph.walk() if isinstance(node, Operator)]


def reads(node: Operator, name: str) -> bool:
    """Tell whether an operator reads a variable of that name, in whichever scope."""
    return any(read.name.rpartition("/")[2] == name for read in node.variables_read())


def writes(node: Operator, name: str) -> bool:
    """Tell whether an operator writes a variable of that name, in whichever scope."""
    return any(written.rpartition("/")[2] == name for written in node.variables_written())


def own(graph: Graph, name: str) -> str | None:
    """Return the path of the graph's own node of that name, and not that of its local search."""
    found = [path for path in graph if f"/{path}".endswith(f"/{name}")]
    outside = [path for path in found if "local_search/" not in path] or found
    return graph.path(name) if len(outside) > 1 else next(iter(outside), None)


def require(graph: Graph, name: str, role: str) -> str:
    """Return `own`, or say that a declared node is missing."""
    if (path := own(graph, name)) is None:
        raise GraphError(
            f"The graph has no node {name!r}, which it declares as {role}. Keep that node, or "
            "change the declaration with graph.with_contract() or graph.with_variation()."
        )
    return path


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
    if "add_parents" in graph or any(writes(node, "parents") for node in nodes):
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
    if anchor := anchor or judge or ("analyze" if "analyze" in body.nodes else None):
        return body.insert_before(anchor, node, name="admit_immigrants")
    return body.insert_after(list(body.nodes)[-1], node, name="admit_immigrants")


def renewal(contract: Contract) -> dict[str, Branch]:
    """Return the node that follows the set-up of each start after the first, if there is one."""
    again = op.Compare(left=Var("restarts", 0), relation=">", right=0)
    return {} if contract.renew is None else {"renew": Branch(again, contract.renew)}


def refuse_async(graph: Graph, what: str) -> None:
    """Refuse to interrupt a graph that has children in flight from one generation to the next."""
    if any(isinstance(node, Submit) for node in operators(check_graph(graph))):
        raise GraphError(
            f"An asynchronous graph keeps children in flight between generations, so it cannot "
            f"{what}. Leave out with_async, and give it as many children as there are workers."
        )
