"""A whole algorithm as a member of a larger one, which runs it in a sub-scope."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import attrs

from opgraph import Branch, Graph, GraphError, GraphPlaceholder, Loop, Operator, Problem, Var
from opgraph import operators as op
from opgraph.algorithms.combinators.anatomy import (
    admitting,
    anatomy,
    at_top,
    chain,
    contract_of,
    inside,
    part,
    reads,
    refuse_async,
    renewal,
)


class Member(NamedTuple):
    """An algorithm's set-up and one generation of it, and whether it can end by itself."""

    set_up: Graph
    generation: Graph
    ends: bool


@attrs.frozen(kw_only=True)
class Combination(GraphPlaceholder):
    """A combinator's call, which waits until members such as `auto()` are chosen.

    Each of the `members` is a graph, or a pair of a graph and its limit.
    """

    combinator: Callable[..., Graph]
    members: tuple[Any, ...]
    options: Mapping[str, Any] = attrs.field(factory=dict, hash=False)

    def choose(self, problem: Problem, horizon: int | None) -> Graph:
        """Make the call."""

        def filled(each: Any) -> Any:
            if isinstance(each, tuple):
                return filled(each[0]), *each[1:]
            return self.fill(each, problem, horizon)

        return self.combinator(*map(filled, self.members), **self.options)


def member(graph: Graph, *, keeps_best: bool = True) -> Member:
    """Take a graph apart. Its `analyze` goes, since the larger graph has one for all members."""
    refuse_async(graph, "run inside another graph")
    _, name, body = parts = anatomy(graph)
    names, contract = list(graph.nodes), contract_of(graph)
    if after := names[names.index(name) + 1 :]:
        raise GraphError(
            f"The node {after[0]!r} comes after the main loop, where it would never run. Remove it, "
            "and add it to the combined graph instead."
        )
    keep = {"keep_best": op.KeepBest()} if keeps_best else {}
    set_up = chain(part(graph, names[:-1]), renewal(contract))
    if contract.sizes and (sizes := at_top(set_up, "parameters")):
        set_up = set_up.insert_after(sizes, op.Grow(sizes=contract.sizes), name="grow")
    takes_given = contract.takes_given
    if takes_given is None:
        searches = inside(graph, "local_search")
        own = (n for p, n in graph.walk() if isinstance(n, Operator) and not searches(p))
        takes_given = any(reads(node, "given_solutions") for node in own)
    done = {"fresh": False, **({} if takes_given else {"immigrants": Var("given_solutions")})}
    set_up = chain(set_up, keep, {"set_up_done": op.Assign(values=done)})

    body = admitting(on_population(body), graph.contract)
    body = part(body, body.nodes.keys() - {at_top(body, "analyze")})
    body = chain(body, keep, {"forget_given": op.Assign(values={"given_solutions": None})})
    loop = graph.nodes[name]
    assert isinstance(loop, Loop)
    limited = any(limit is not None for limit in (loop.times, loop.while_, loop.until))
    return Member(set_up, _limited(body, loop), parts.ends() or limited)


def _limited(body: Graph, loop: Loop) -> Graph:
    """Turn the loop's own conditions into a `stop_reason`."""
    end = op.Assign(values={"stop_reason": "end of loop"})
    ends: dict[str, object] = {}
    if loop.times is not None:
        passes = Var("./passes", 0)
        ends["own_passes"] = op.Assign(values={"passes": passes})
        ends["count_passes"] = op.Count(name="passes")
        ends["times"] = Branch(op.Compare(left=passes, relation=">=", right=loop.times), end)
    if loop.until is not None:
        ends["until"] = Branch(loop.until, end)
    body = chain(body, ends)
    return body if loop.while_ is None else Graph({"while": Branch(loop.while_, body, end)})


def on_population(body: Graph) -> Graph:
    """Tell the first operators which population they are on, which no set-up before them does."""
    for name, node in body.nodes.items():
        if not isinstance(node, Operator):
            break
        if node.on is None and (reads(node, "solution") or reads(node, "quality")):
            body = body.replace(name, node := attrs.evolve(node, on="population"))
        if node.leaves() is not None:
            break
    return body


def by_role(prefix: str, graphs: Iterable[Graph]) -> Graph:
    """Return a branch for each graph, of which a sub-scope takes the one that its `role` says."""
    role = Var("./role")
    return Graph(
        {
            f"{prefix}_{i}": Branch(op.Compare(left=role, relation="==", right=i), graph)
            for i, graph in enumerate(graphs)
        }
    )


def analyzer() -> Operator:
    """Return the `analyze` for members of any kind."""
    one, several = op.QualityAnalyzer(on="population"), op.FrontAnalyzer(on="population")
    return op.ByObjectives(one=one, several=several)
