"""Asynchronous evaluation as a splice: a child is bred whenever one returns."""

from opgraph import Collect, Graph, GraphError, Loop, Operator, Submit, Var
from opgraph import operators as op
from opgraph.algorithms.combinators.anatomy import (
    anatomy,
    at_top,
    contract_of,
    evaluation,
    holds,
    require,
    unless_var,
)
from opgraph.toolkit import check_integer, checked

#: By the operator that a combinator leaves behind: why it rules asynchrony out.
_OBSTACLES: dict[type[Operator], str] = {
    Submit: "is asynchronous already",
    op.GatherIslands: "has islands, which advance in step",
    op.NextStage: "is a sequence, whose stages cannot hand over children in flight",
    op.NextMember: "is a portfolio, whose members cannot hand over children in flight",
    op.Restart: "has restarts, which children in flight would outlive",
    op.OffspringSelector: "has offspring selection, which waits for whole batches",
    op.ChooseSearches: "has a local search, which waits for each of its steps",
}


@checked
def with_async(graph: Graph, *, in_flight: int = 16) -> Graph:
    """Keep `in_flight` evaluations under way, and select and breed as each one returns.

    The graph's contract must say that it can select among children one at a time. A generation is
    still as many children as it had. Under workers, the result depends on the order of arrival.

    It takes `es(plus=True)`, `ga`, `de`, `pso` and the population algorithms for several
    objectives. `ga` becomes a steady-state GA, in which a child replaces the worst member unless it
    is worse. The first population is one batch. It does not combine with sequences, portfolios,
    islands, restarts or local search.

    Children beyond the number of workers wait for a free one. When the run pauses, fails or reaches
    a limit, it starts nothing new, waits for the evaluations under way and keeps their results.
    Those are in the journal at once, and count for the result when the run goes on.
    """
    _, loop, body = anatomy(graph)
    contract, span = contract_of(graph), graph.variation
    in_flight = unless_var(check_integer, "in_flight", in_flight)
    for kind, obstacle in _OBSTACLES.items():
        if holds(graph, kind):
            raise GraphError(f"The graph {obstacle}. Apply with_async to a plain algorithm.")
    if contract.steady is None:
        raise GraphError(
            "The graph does not declare that its survivor selection can take children one at a "
            "time. Choose one that does, such as es(plus=True), ga(), nsga2() or sms_emoa(), or "
            "declare it with graph.with_contract(og.Contract(steady={}))."
        )
    for name, node in contract.steady.items():
        path = require(body, name, "steady")
        body = body.remove(path) if node is None else body.replace(path, node)

    evaluate = evaluation(body)
    count = "free_places" if contract.slots else span.count if span else "lam"
    on = getattr(body[evaluate], "on", None) or "offspring"
    submit = {"submit": Submit(on=on)}
    if contract.slots:
        submit = {"choose_slots": op.ChooseSlots(count=Var(count), on=on), **submit}  # type: ignore[dict-item]
    body = body.insert_before(evaluate, Graph(submit))
    body = body.replace(evaluate, Collect(in_flight=in_flight, into=on, count=count))
    names, analyze = list(body.nodes), at_top(body, "analyze")
    last = names[names.index(analyze) - 1] if analyze else names[-1]
    body = body.wrap(names[0], last, Loop, times=Var("children"), name="each_child")
    if contract.slots:
        body = body.insert_before("each_child", op.CountSubScopes(into="children"))
    first = {**({} if contract.slots else {"children": Var(count)}), count: in_flight}
    graph = graph.replace(loop, graph.nodes[loop].with_bodies({"body": body}))  # type: ignore[union-attr]
    graph = graph.insert_before(loop, op.Assign(values=first), name="first_flight")
    return graph.with_variation(None)
