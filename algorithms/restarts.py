"""Restarts with a growing population, as a splice (Auger and Hansen 2005)."""

from opgraph import Branch, Graph, GraphError, Loop, Operator
from opgraph import operators as op
from opgraph.validation import checked


@checked
def with_restarts(graph: Graph, *, growth: float = 2.0, max_restarts: int | None = 9) -> Graph:
    """Start again whenever the graph writes a `stop_reason`, with `mu` and `lam` times `growth`.

    `with_restarts(cma_es())` is IPOP-CMA-ES. The nodes between `parameters` and the loop move into
    the loop, under `initialize`, and run at each start. The budget, the history and the best
    solution are those of the whole run. With `max_restarts=None` only the run's `Stop` ends it.
    """
    if not isinstance(graph, Graph):
        raise TypeError(f"graph must be a graph such as cma_es(), not {graph!r}.")
    restart = op.Restart(growth=growth, max_restarts=max_restarts)
    loop, body = _main_loop(graph)
    names = list(graph.nodes)
    before = names[: names.index(loop)]
    set_up = before[before.index("parameters") + 1 :] if "parameters" in before else before
    if not set_up:
        raise GraphError(f"No node before {loop!r} sets the search up, so it cannot start again.")

    graph = graph.wrap(set_up[0], set_up[-1], lambda s: Branch("starting", s), name="initialize")
    initialize = graph.nodes["initialize"]
    return (
        graph.remove("initialize")
        .insert_before(
            loop, op.Assign(values={"starting": True, "restarts": 0}), name="first_start"
        )
        .insert_before(f"{loop}/{body[0]}", initialize, name="initialize")
        .insert_after(f"{loop}/{body[-1]}", restart, name="restart")
        .with_variation(graph.variation)
    )


def _main_loop(graph: Graph) -> tuple[str, list[str]]:
    """Return the name of the loop to restart, and the names of the nodes in its body."""
    loops = {name: node for name, node in graph.nodes.items() if isinstance(node, Loop)}
    if "generations" not in loops and len(loops) != 1:
        raise GraphError("The graph needs one main loop at its top level. Name it 'generations'.")
    name = "generations" if "generations" in loops else next(iter(loops))
    operators = [node for _, node in loops[name].body.walk() if isinstance(node, Operator)]
    if any(isinstance(node, op.Restart) for node in operators):
        raise GraphError("The graph has restarts already.")
    written = (variable for node in operators for variable in node.variables_written())
    if not any(variable.endswith("stop_reason") for variable in written):
        raise GraphError(
            f"No node in {name!r} writes a stop_reason, so the graph would never restart. Add one, "
            "as in graph.insert_after('analyze', opgraph.operators.StopOnStagnation())."
        )
    return name, list(loops[name].body.nodes)
