"""Restarts with a growing population, as a splice (Auger and Hansen 2005)."""

from opgraph import Branch, Graph, GraphError
from opgraph import operators as op
from opgraph.algorithms.combinators.anatomy import (
    amended,
    anatomy,
    chain,
    contract_of,
    holds,
    refuse_async,
    renewal,
)
from opgraph.toolkit import check_flag, checked


@checked
def with_restarts(
    graph: Graph,
    *,
    growth: float = 2.0,
    max_restarts: int | None = 9,
    bipop: bool = False,
    give_up: bool = False,
) -> Graph:
    """Start again whenever the graph writes a `stop_reason`, with its sizes times `growth`.

    `with_restarts(cma_es())` is IPOP-CMA-ES. With `bipop`, small starts get as many evaluations as
    the growing ones. With `give_up`, a start also ends when it cannot catch up with the best.

    The nodes between `parameters` and the loop move into the loop, under `initialize`, and run at
    each start. The budget, the history and the best solution or front are those of the whole run.
    With `max_restarts=None` only the run's `Stop` ends it.

    Around islands or a sequence it starts the whole again, and every member grows. `give_up` is for
    one objective: see `StopWhenBehind`. `Restart` explains `bipop`.
    """
    set_up, loop, body = parts = anatomy(graph)
    contract = contract_of(graph)
    restart = op.Restart(
        growth=growth, max_restarts=max_restarts, sizes=contract.sizes, bipop=bipop
    )
    refuse_async(graph, "start again")
    if holds(body, op.Restart):
        raise GraphError("The graph has restarts already. Keep either the inner or the outer ones.")
    if not parts.ends():
        raise GraphError(
            f"No node in {loop!r} ends it with a stop_reason, so the graph would never restart. Add "
            "one, as in graph.insert_after('analyze', opgraph.operators.StopOnStagnation())."
        )

    def initialize(span: Graph) -> Branch:
        renew = renewal(contract)
        return Branch("starting", chain(span, renew) if renew else span)

    first_start = op.Assign(values={"starting": True, "restarts": 0})
    steps = [f"{loop}/{name}" for name in body.nodes]
    behind = {"stop_when_behind": op.StopWhenBehind(on="population")}
    last = Graph({**(behind if check_flag("give_up", give_up) else {}), "restart": restart})
    graph = graph.wrap(set_up[0], set_up[-1], initialize, name="initialize")
    return amended(
        graph.remove("initialize")
        .insert_before(loop, first_start, name="first_start")
        .insert_before(steps[0], graph.nodes["initialize"], name="initialize")
        .insert_after(steps[-1], last)
        .with_variation(graph.variation),
        renew=None,
    )
