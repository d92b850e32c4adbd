"""The parts of an algorithm's graph, for splices that repeat or multiply it."""

from typing import NamedTuple

from opgraph import Graph, GraphError, Loop, Operator


class Anatomy(NamedTuple):
    """The names of the nodes between `parameters` and the main loop, and that loop's name and body."""

    set_up: list[str]
    loop: str
    body: Graph

    def writes_stop_reason(self) -> bool:
        """Whether the algorithm can end itself."""
        operators = (node for _, node in self.body.walk() if isinstance(node, Operator))
        return any(n.endswith("stop_reason") for o in operators for n in o.variables_written())


def anatomy(graph: Graph) -> Anatomy:
    """Find the parts, or say what the graph lacks."""
    if not isinstance(graph, Graph):
        raise TypeError(f"graph must be a graph such as es(), not {graph!r}.")
    loops = {name: node for name, node in graph.nodes.items() if isinstance(node, Loop)}
    if "generations" not in loops and len(loops) != 1:
        raise GraphError("The graph needs one main loop at its top level. Name it 'generations'.")
    loop = "generations" if "generations" in loops else next(iter(loops))
    names = list(graph.nodes)
    before = names[: names.index(loop)]
    set_up = before[before.index("parameters") + 1 :] if "parameters" in before else before
    if not set_up:
        raise GraphError(
            f"No node before {loop!r} sets the search up. Create the population there."
        )
    return Anatomy(set_up, loop, loops[loop].body)
