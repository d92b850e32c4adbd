"""What `auto` chooses for several objectives."""

from opgraph import Graph
from opgraph.algorithms.automatic.situation import Situation
from opgraph.algorithms.constrained import with_augmented_lagrangian
from opgraph.algorithms.multiobjective import nsga2


def choose(situation: Situation) -> Graph:
    """Return NSGA-II."""
    graph = nsga2(mu=situation.in_batches(100))
    return with_augmented_lagrangian(graph) if situation.problem.equalities else graph
