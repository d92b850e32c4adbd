"""What `auto` chooses for tours and vehicle routes."""

from opgraph import Graph, Permutation, Problem
from opgraph.algorithms.automatic.situation import Situation
from opgraph.algorithms.evolution_strategy import es


def is_routing(problem: Problem) -> bool:
    """Tell whether a problem orders places that lie at known distances."""
    return isinstance(problem.space, Permutation) and hasattr(problem, "distances")


def choose(situation: Situation) -> Graph:
    """Return an evolution strategy."""
    return es(mu=10, rho=2, lam=situation.in_batches(50), plus=True)
