"""Checks that a run's limits make sense, and that it has a way to stop."""

from opgraph.base.errors import GraphError
from opgraph.graph.blocks import Loop
from opgraph.graph.evaluate import Evaluate
from opgraph.graph.graph import Graph
from opgraph.graph.operator import Operator, writes_stop_reason
from opgraph.model.problem import Problem
from opgraph.model.stop import Stop


def check_limits(stop: Stop, problem: Problem) -> None:
    """Refuse limits that need a single best quality where there is none."""
    if problem.objectives > 1 and (stop.target is not None or stop.stagnation is not None):
        raise ValueError(
            "Stop(target=...) and Stop(stagnation=...) need a problem with one objective. "
            "Stop by evaluations, generations or seconds, or with a callback."
        )


def check_way_to_stop(graph: Graph, stop: Stop, has_callback: bool) -> None:
    """Refuse a loop that neither its conditions, nor its operators, nor the limits can end."""
    loops = {path: node for path, node in graph.walk() if isinstance(node, Loop)}
    for path, loop in loops.items():
        if any(condition is not None for condition in (loop.times, loop.while_, loop.until)):
            continue
        operators = [node for _, node in loop.body.walk() if isinstance(node, Operator)]
        # The last to write a stop_reason has the last word, as a restart withdraws one.
        deciding = [node for node in operators if writes_stop_reason(node)][-1:]
        deciding += [node for node in operators if not writes_stop_reason(node)]
        ways = [stop.seconds is not None, any(node.may_stop() for node in deciding)]
        if any(isinstance(node, Evaluate) for node in operators):
            ways += [stop.evaluations is not None, stop.target is not None]
        if not any(path.startswith(f"{outer}/") for outer in loops):
            ways += [stop.generations is not None, stop.stagnation is not None, has_callback]
        if not any(ways):
            raise GraphError(
                f"The run has no way to stop: nothing in {stop!r} ends the loop {path!r}. Pass for "
                "example stop=og.Stop(evaluations=10_000), or give the loop times= or until=."
            )
