"""A slot for a whole algorithm, which is chosen from the problem and the horizon."""

import attrs

from opgraph.base.errors import GraphError
from opgraph.base.names import brief
from opgraph.graph.graph import Graph
from opgraph.graph.operator import Operator
from opgraph.model.problem import Problem


@attrs.frozen(kw_only=True)
class GraphPlaceholder(Operator):
    """A slot that is filled with a graph when a run starts. Subclasses define `choose`.

    The run keeps the choice, also in its checkpoints, so `choose` may change between releases.
    """

    on_population = False

    def choose(self, problem: Problem, horizon: int | None) -> Graph:
        """Return the graph for this problem and this many evaluations, which may be unknown."""
        raise GraphError("it is an empty slot. Fill it with graph.replace(name, graph).")

    @staticmethod
    def fill(graph: Graph, problem: Problem, horizon: int | None = None) -> Graph:
        """Return a graph with its slots of this kind filled. One that is all slot is replaced."""
        for path, node in graph.walk():
            if not isinstance(node, GraphPlaceholder):
                continue
            try:
                chosen = node.choose(problem, horizon)
            except ValueError as error:
                raise GraphError(f"Node {path!r} ({node.describe()}) cannot run: {error}") from None
            if not isinstance(chosen, Graph):
                raise TypeError(f"Node {path!r} must choose a graph, not {brief(chosen)}.")
            chosen = GraphPlaceholder.fill(chosen, problem, horizon)
            graph = chosen if list(graph) == [path] else graph.replace(path, chosen)
        return graph
