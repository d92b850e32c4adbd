"""Checks that a run's limits make sense, and that it has a way to stop."""

from collections.abc import Iterator

from opgraph.base.errors import GraphError
from opgraph.base.names import arguments
from opgraph.base.validation import Var
from opgraph.graph.blocks import ForEach, Loop
from opgraph.graph.dag import Node
from opgraph.graph.evaluate import Evaluate
from opgraph.graph.graph import Graph, as_graph
from opgraph.graph.operator import Operator, writes_stop_reason
from opgraph.model.problem import Problem
from opgraph.model.stop import Stop

_POPULATIONS = ("population", "parents", "offspring")


def generation_loops(graph: Graph) -> list[str]:
    """Return the paths of the loops whose passes count: those in no other loop or `ForEach`."""
    outer = [path for path, node in graph.walk() if isinstance(node, Loop | ForEach)]
    return [path for path in _loops(graph) if not any(path.startswith(f"{o}/") for o in outer)]


def check_counted(graph: Graph, setting: str) -> None:
    """Refuse a setting that counts generations where all loops are in branches."""
    if (loops := _loops(graph)) and not generation_loops(graph):
        raise GraphError(
            f"{setting} would never take effect: the passes of {next(iter(loops))!r} are no "
            "generations, since it is inside a ForEach. Count evaluations or seconds, or put the "
            "loop around the ForEach, as with_islands does."
        )


def check_limits(stop: Stop, graph: Graph, problem: Problem) -> None:
    """Refuse limits that cannot take effect."""
    for name, limit in arguments(stop).items():
        if isinstance(limit, Var):
            raise TypeError(
                f"A run's limit on {name} must be a number. Only a stage's takes og.Var."
            )
    for name in ("generations", "stagnation"):
        if getattr(stop, name) is not None:
            check_counted(graph, f"Stop({name}=...)")
    if problem.objectives > 1 and stop.target is not None:
        raise ValueError(
            "Stop(target=...) needs a problem with one objective. Stop by evaluations, "
            "generations, seconds or stagnation, or with a callback."
        )


def check_way_to_stop(graph: Graph, stop: Stop, has_callback: bool) -> None:
    """Refuse a loop that neither its conditions, nor its operators, nor the limits can end."""
    counting = generation_loops(graph)
    for path, loop in _loops(graph).items():
        if any(condition is not None for condition in (loop.times, loop.while_, loop.until)):
            continue
        operators = [node for _, node in loop.body.walk() if isinstance(node, Operator)]
        # The last to write a stop_reason has the last word, as a restart withdraws one.
        deciding = list(_stoppers(loop.body))[-1:]
        deciding += [node for node in operators if not writes_stop_reason(node)]
        ways = [stop.seconds is not None, any(node.may_stop() for node in deciding)]
        if any(isinstance(node, Evaluate) for node in operators):
            ways += [stop.evaluations is not None, stop.target is not None]
        if path in counting:
            ways += [stop.generations is not None, stop.stagnation is not None, has_callback]
        if not any(ways):
            raise GraphError(
                f"The run has no way to stop: nothing in {stop!r} ends the loop {path!r}. Pass for "
                "example stop=og.Stop(evaluations=10_000), or give the loop times= or until=."
            )


def _stoppers(graph: Graph, apart: bool = False) -> Iterator[Operator]:
    """Yield the writers of a `stop_reason`, but not those who end only an island or a member."""
    for node in graph.nodes.values():
        if not isinstance(node, Operator):
            inside = isinstance(node, ForEach) and node.over not in _POPULATIONS
            for body in node.bodies().values():
                yield from _stoppers(as_graph(body), apart or inside)
        elif "/stop_reason" in node.variables_written() if apart else writes_stop_reason(node):
            yield node


def check_loops_follow(graph: Graph) -> None:
    """Refuse a main loop after one that only the end of the whole run can end."""
    endless = None
    for path, node in in_line(graph, ""):
        inside = (inner for _, inner in Graph([node]).walk())
        if not isinstance(node, Loop):
            if any(isinstance(n, Operator) and writes_stop_reason(n) for n in inside):
                endless = None  # It may withdraw the reason.
        elif endless is not None:
            raise GraphError(
                f"The loop {path!r} would never run, since whatever ends {endless!r} ends the run. "
                "To run algorithms one after another, use opgraph.algorithms.in_sequence(first, "
                "second), or give the first loop times= or until=."
            )
        elif node.times is None and node.while_ is None and node.until is None:
            endless = path


def in_line(graph: Graph, folder: str) -> Iterator[tuple[str, Node]]:
    """Yield the nodes with their paths, and those of a nested graph in its place."""
    for name, node in graph.nodes.items():
        if isinstance(node, Graph):
            yield from in_line(node, f"{folder}{name}/")
        else:
            yield folder + name, node


def _loops(graph: Graph) -> dict[str, Loop]:
    return {path: node for path, node in graph.walk() if isinstance(node, Loop)}
