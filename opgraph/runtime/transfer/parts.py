"""A graph as its set-up and its loop, whose nodes are matched with another's by name."""

from collections.abc import Callable, Iterable

from opgraph.graph import Graph
from opgraph.graph.blocks import Branch, Loop, variable_of
from opgraph.graph.operator import Operator
from opgraph.graph.termination import in_line


class Parts:
    """A bound graph's operators by path: those that set a search up, and the others."""

    def __init__(self, graph: Graph) -> None:
        steps = list(in_line(graph, ""))
        loops = [i for i, (_, node) in enumerate(steps) if isinstance(node, Loop)]
        marks = [*graph.paths_of("parameters"), *graph.paths_of("evaluate_initial")]
        marks += [f"{path}/" for path in graph.paths_of("initialize")]
        searches = tuple(f"{path}/" for path in graph.paths_of("local_search"))
        #: The branches in the loop that hold a set-up, as for restarts, with their conditions.
        self.starts = {
            path: flag
            for path, node in graph.walk()
            if isinstance(node, Branch)
            and (flag := variable_of(node.condition))
            and not path.startswith(searches)
            and any(mark.startswith(f"{path}/") for mark in marks)
        }
        before = [path for path, _ in steps[: loops[0] if loops else None]]
        folders = tuple(f"{path}/" for path in (*before, *self.starts))
        nodes = {path: node for path, node in graph.walk() if isinstance(node, Operator)}
        self.set_up = {p: node for p, node in nodes.items() if f"{p}/".startswith(folders)}
        self.loop = {path: node for path, node in nodes.items() if path not in self.set_up}
        self.sizes = written(nodes[path] for path in graph.paths_of("parameters") if path in nodes)


def leaf(path: str) -> str:
    """Return the last name in a path."""
    return path.rpartition("/")[2]


def written(nodes: Iterable[Operator]) -> set[str]:
    """Return the names that operators write, in whichever scope."""
    return {leaf(name) for node in nodes for name in node.variables_written()}


def matcher(
    nodes: dict[str, Operator], alike: Callable[..., bool]
) -> Callable[[str, Operator], bool]:
    """Return the test of whether one of the nodes has a node's name, and is alike."""
    return lambda path, node: any(
        leaf(p) == leaf(path) and alike(n, node) for p, n in nodes.items()
    )
