"""More starting solutions than places: all are evaluated first, and the search gets the best.

A creator is an operator with `use_initial` and a `count`. Binding puts a branch before it, which
evaluates the problem's `initial` once per run and offers it as `given_solutions`.
"""

from collections.abc import Callable, Mapping

import attrs

from opgraph.base.validation import integer
from opgraph.graph.blocks import Branch, Loop
from opgraph.graph.dag import Node
from opgraph.graph.evaluate import Evaluate
from opgraph.graph.graph import Graph
from opgraph.graph.operator import REMOVED, UNCHANGED, Operator, Read
from opgraph.model.problem import Problem
from opgraph.model.ranking import order
from opgraph.model.scope import Population

_GIVEN, _ROWS, _EVALUATED = "given_solutions", "initial_rows", "/initial_solutions"


@attrs.frozen(kw_only=True)
class TooManyStarts(Operator):
    """Whether a first start, which is given nothing else, has more rows than `count` places."""

    on_population = False

    count: int = integer()

    def apply(self, problem: Problem, given_solutions: object = None, restarts: int = 0) -> bool:
        """Answer."""
        rows = 0 if problem.initial is None else len(problem.initial)
        return given_solutions is None and not restarts and rows > self.count


@attrs.frozen(kw_only=True)
class ClaimStarts(Operator):
    """Gives the first branch that asks all rows to evaluate, and others none, so that they wait."""

    on_population = False
    writes = (_ROWS, _EVALUATED)

    def inputs(self) -> tuple[Read, ...]:
        """The rows are claimed in the root."""
        return Read("problem"), Read(_EVALUATED, None)

    def apply(self, problem: Problem, claimed: Population | None) -> tuple[Population, Population]:
        """Return the rows to evaluate, and the claim."""
        assert problem.initial is not None
        rows = Population({"solution": problem.initial})
        return (rows, rows.copy()) if claimed is None else (rows.take(slice(0)), UNCHANGED)


@attrs.frozen(kw_only=True)
class OfferStarts(Operator):
    """Makes the evaluated rows the `given_solutions`, under one objective the best first."""

    on_population = False
    writes = (_GIVEN, _EVALUATED, _ROWS)

    def inputs(self) -> tuple[Read, ...]:
        """Its own rows, or those that another branch has evaluated."""
        return Read("problem"), Read(_ROWS), Read(_EVALUATED)

    def apply(self, problem: Problem, own: Population, others: Population) -> tuple[object, ...]:
        """Return the rows for this scope and for the root."""
        rows = own if len(own) else others
        if problem.objectives == 1:
            rows = rows.take(order(problem.costs(rows["quality"]), rows.vars.get("violation")))
        return rows.copy(), rows.copy(), REMOVED

    def columns(self, known: Callable[[str], set[str]]) -> Mapping[str, set[str] | None]:
        """The rows move."""
        return {_ROWS: None}


@attrs.frozen(kw_only=True)
class WithdrawStarts(Operator):
    """Ends the offer, after which these solutions cost an evaluation like any other."""

    on_population = False
    writes = (_GIVEN,)

    def apply(self) -> object:
        """Return the marker that deletes."""
        return REMOVED


def with_all_starts(graph: Graph, problem: Problem) -> Graph:
    """Return the graph with a branch before each creator of a first population."""
    if problem.initial is None or len(problem.initial) < 2 or "surplus_starts" in graph:
        return graph
    slots = [(path, node) for path, node in graph.walk() if isinstance(node, Operator)]
    creators = [(path, op) for path, node in slots if (op := _creator(node, problem))]
    folders = set()
    for i, (path, creator) in enumerate(creators):
        folder = path[: path.rfind("/") + 1]
        if folder not in folders and (not i or getattr(creator, "into", None) == "population"):
            folders.add(folder)
            graph = _guarded(graph, folder, path, getattr(creator, "count"))  # noqa: B009
    return graph


def _creator(slot: Operator, problem: Problem) -> Operator | None:
    try:
        operator = slot.for_problem(problem)
    except ValueError:
        return None  # The check reports it.
    creates = getattr(operator, "use_initial", False) and getattr(operator, "count", None)
    return operator if creates else None


def _guarded(graph: Graph, folder: str, creator: str, count: int) -> Graph:
    siblings = {p: n for p, n in graph.walk() if p[: p.rfind("/") + 1] == folder}
    paths = list(siblings)
    at = paths.index(creator)
    arm: dict[str, Node] = {
        "claim_starts": ClaimStarts(),
        "evaluate_starts": Evaluate(on=_ROWS),
        "offer_starts": OfferStarts(),
    }
    for path in paths[:at]:  # These had to do without the rows.
        node = siblings[path]
        if isinstance(node, Operator) and any(r.name == _GIVEN for r in node.variables_read()):
            arm[f"{path.removeprefix(folder)}_again"] = node
    while at + 1 < len(paths) and not isinstance(siblings[paths[at + 1]], Loop):
        at += 1
    graph = graph.insert_after(paths[at], WithdrawStarts(), name="withdraw_starts")
    surplus = Branch(TooManyStarts(count=count), arm)
    return graph.insert_before(creator, surplus, name="surplus_starts")
