"""The check that a run's populations fit in memory, from the sizes that its graph spells out."""

from collections.abc import Iterator, Mapping

import numpy as np

from opgraph.base.sizes import check_memory
from opgraph.base.validation import Var
from opgraph.graph.asynchronous import Collect
from opgraph.graph.blocks import ForEach
from opgraph.graph.graph import Graph
from opgraph.graph.operator import Operator
from opgraph.model.problem import Problem, shape_of

#: Parents, children and their step sizes exist side by side, with temporaries.
_COPIES = 4
#: Roughly the bytes of a branch with its scopes and its generator.
_PER_BRANCH = 5000


def check_fits(bound: Graph, problem: Problem) -> None:
    """Refuse sizes that cannot fit, by their names. Growth during the run is not foreseen."""
    operators = [(path, node) for path, node in bound.walk() if isinstance(node, Operator)]
    overs = {node.over for _, node in bound.walk() if isinstance(node, ForEach)}
    sizes, branches = dict[str, int](), ("", 1)
    for cause, size, into in _sizes([node for _, node in operators]):
        if into in overs and into not in ("population", "offspring", "parents"):
            branches = max(branches, (f" with {into}={size:,}", size), key=lambda pair: pair[1])
        else:
            sizes[cause] = max(size, sizes.get(cause, 0))
    rows = max(sizes.values(), default=0)
    # One may derive from another, so all that come close are named.
    names = ", ".join(f"{name}={size:,}" for name, size in sizes.items() if 10 * size > rows)
    space, shape = problem.space, shape_of(problem)
    per_row = space.n * np.dtype(space.dtype).itemsize + 8 * (2 + sum(shape[:3]))
    total = branches[1] * (_PER_BRANCH + _COPIES * rows * per_row)
    check_memory(f"{names or 'The run'}{branches[0]} at n={space.n:,}", total)
    for path, node in operators:
        if needed := node.bytes_needed(problem, rows):
            check_memory(f"Node {path!r}, for {names or 'its rows'} and n={space.n:,},", needed)


def _sizes(operators: list[Operator]) -> Iterator[tuple[str, int, object]]:
    """Yield the name and value of each `count`, and where its operator puts that many."""
    assigned: dict[str, int] = {}
    for node in operators:
        if isinstance(values := getattr(node, "values", None), Mapping):
            assigned |= {k: max(v, assigned.get(k, 0)) for k, v in values.items() if type(v) is int}
        if isinstance(node, Collect) and type(node.in_flight) is int:
            yield "in_flight", node.in_flight, None
        count, into = getattr(node, "count", None), getattr(node, "into", None)
        group = getattr(node, "group", None)
        factor = group if type(group) is int and group > 2 else 1
        if isinstance(count, Var) and count.name in assigned:
            yield count.name + " * group" * (factor > 1), assigned[count.name] * factor, into
        elif type(count) is int:
            yield "count", count * factor, into
    yield from ((name, assigned[name], None) for name in ("mu", "lam") if name in assigned)
