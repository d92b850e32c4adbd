"""What `auto` chooses for real vectors under one objective."""

from opgraph import Graph
from opgraph.algorithms.automatic.situation import Situation
from opgraph.algorithms.cma import cma_es
from opgraph.algorithms.constrained import with_augmented_lagrangian
from opgraph.algorithms.restarts import with_restarts


def choose(situation: Situation) -> Graph:
    """Return CMA-ES with restarts."""
    lam = None if situation.batch == 1 else situation.in_batches(8)
    graph = cma_es(lam=lam, diagonal=situation.problem.space.n > 500)
    if situation.constrained:
        graph = with_augmented_lagrangian(graph)
    return with_restarts(graph, max_restarts=None)
