"""What `auto` chooses under one objective for any space but real vectors and routes."""

from opgraph import Graph, Mixed
from opgraph.algorithms.automatic.situation import Situation
from opgraph.algorithms.cma import cma_es
from opgraph.algorithms.constrained import with_augmented_lagrangian
from opgraph.algorithms.evolution_strategy import es
from opgraph.algorithms.restarts import with_restarts
from opgraph.toolkit import Coordinates


def choose(situation: Situation) -> Graph:
    """Return CMA-ES with restarts for reals with integers, and else an evolution strategy."""
    space = situation.problem.space
    numbers = isinstance(space, Mixed) and {*Coordinates.of(space).kinds} <= {"real", "integer"}
    graph = es(mu=10, rho=2, lam=situation.in_batches(50), plus=True)
    if numbers:
        lam = None if situation.batch == 1 else situation.in_batches(8)
        graph = cma_es(lam=lam, diagonal=space.n > 500)
    if situation.constrained:
        graph = with_augmented_lagrangian(graph)
    return with_restarts(graph, max_restarts=None) if numbers else graph
