"""A linear-quadratic surrogate as a splice (after Hansen 2019)."""

from opgraph import Evaluate, ForEach, Graph, GraphError, Loop
from opgraph import operators as op
from opgraph.algorithms.combinators.anatomy import (
    amended,
    anatomy,
    first_report,
    holds,
    looks_slotted,
    refuse_async,
)
from opgraph.toolkit import checked


@checked
def with_surrogate(
    graph: Graph, *, agreement: float = 0.85, optimum: bool = True, batch: int = 1
) -> Graph:
    """Evaluate only as many children as it takes for a quadratic model to rank the others.

    `with_surrogate(cma_es())` is close to lq-CMA-ES. The children that the model ranks best are
    evaluated in growing groups, each a multiple of `batch`, until its rank correlation with the
    latest results reaches `agreement`. So a `batch` spares nothing unless there are several times
    as many children. With `optimum`, one child gives way to the model's optimum.

    The model covers the objective and each constraint. As points come in it is linear, then has
    squares, and up to 30 variables all products. It also learns from the first population and from
    what an earlier stage hands over, and begins anew at a restart. A fit takes about a millisecond
    at 10 variables and grows with their sixth power, so this is for expensive objectives.

    Selection sees the model's values, which the column `estimate` marks. Between generations such
    members have the quality NaN, and no result, history or journal holds an estimate. Where each
    child competes with one member, as in `de`, only an evaluated child can win.

    Apply it after a ranking for constraints, and to the members of a combination.
    """
    refuse_async(graph, "rank its children before they are evaluated")
    loop = anatomy(graph).loop
    path, on = _evaluation(graph)
    slots = graph.contract.slots if graph.contract else looks_slotted(graph)
    rounds = {
        "screen": op.ScreenChildren(batch=batch, optimum=optimum, slots=slots, on=on),
        "evaluate_screened": Evaluate(on="screened"),
        "estimate": op.EstimateChildren(agreement=agreement, slots=slots, on=on),
    }
    span = graph.variation
    graph = graph.replace(path, Loop(rounds, until="screening_complete"))
    if not slots:
        steps, hide = list(anatomy(graph).body.nodes), op.ShowEstimates(show=False)
        if report := first_report(graph, loop):
            graph = graph.insert_before(report, hide, name="hide_estimates")
        else:
            graph = graph.insert_after(f"{loop}/{steps[-1]}", hide, name="hide_estimates")
        graph = graph.insert_before(f"{loop}/{steps[0]}", op.ShowEstimates(), name="show_estimates")
    return amended(graph.with_variation(span), steady=None)


def _evaluation(graph: Graph) -> tuple[str, str]:
    """Return the path of the children's evaluation and their population, or say what is amiss."""
    if holds(graph, op.ScreenChildren):
        raise GraphError("The graph has a surrogate already. Keep one of the two.")
    if holds(graph, op.ChooseSearches):
        raise GraphError(
            "A local search would start from estimated children. Run it afterwards instead, as in "
            "in_sequence((with_surrogate(ga()), 0.8), quasi_newton())."
        )
    apart = tuple(f"{path}/" for path, node in graph.walk() if isinstance(node, ForEach))
    shared = (path for path in graph if not path.startswith(apart))
    declared, last = graph.paths_of("evaluate"), graph.variation and graph.variation.last
    for path in shared:
        is_meant = path in declared or path.rpartition("/")[2] == last
        if is_meant and isinstance(node := graph[path], Evaluate):
            return path, node.on or "offspring"
    raise GraphError(
        "The graph has no Evaluate of its children that has the role 'evaluate' or ends its Variation. "
        "Declare it with og.Graph(..., roles=). "
        "In a combination, apply with_surrogate to the members first. quasi_newton() makes no "
        "children, and needs no surrogate."
    )
