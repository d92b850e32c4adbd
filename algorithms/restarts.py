"""Restarts with a growing population, as a splice (Auger and Hansen 2005)."""

from opgraph import Branch, Graph, GraphError
from opgraph import operators as op
from opgraph.algorithms.anatomy import anatomy
from opgraph.toolkit import checked


@checked
def with_restarts(graph: Graph, *, growth: float = 2.0, max_restarts: int | None = 9) -> Graph:
    """Start again whenever the graph writes a `stop_reason`, with `mu` and `lam` times `growth`.

    `with_restarts(cma_es())` is IPOP-CMA-ES. The nodes between `parameters` and the loop move into
    the loop, under `initialize`, and run at each start. The budget, the history and the best
    solution are those of the whole run. With `max_restarts=None` only the run's `Stop` ends it.
    """
    set_up, loop, body = parts = anatomy(graph)
    restart = op.Restart(growth=growth, max_restarts=max_restarts)
    if any(isinstance(node, op.Restart) for _, node in body.walk()):
        raise GraphError("The graph has restarts already.")
    if not parts.writes_stop_reason():
        raise GraphError(
            f"No node in {loop!r} writes a stop_reason, so the graph would never restart. Add one, "
            "as in graph.insert_after('analyze', opgraph.operators.StopOnStagnation())."
        )

    first_start = op.Assign(values={"starting": True, "restarts": 0})
    steps = [f"{loop}/{name}" for name in body.nodes]
    graph = graph.wrap(set_up[0], set_up[-1], lambda s: Branch("starting", s), name="initialize")
    return (
        graph.remove("initialize")
        .insert_before(loop, first_start, name="first_start")
        .insert_before(steps[0], graph.nodes["initialize"], name="initialize")
        .insert_after(steps[-1], restart, name="restart")
        .with_variation(graph.variation)
    )
