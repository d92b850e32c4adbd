"""What `auto` chooses for tours and vehicle routes.

Runs of these are often limited in seconds, which no graph can see. So each choice has a good answer
early, and spends ever more on a better one.
"""

from opgraph import Graph, Permutation, Problem, Stop
from opgraph.algorithms.automatic import mixed
from opgraph.algorithms.automatic.situation import Situation
from opgraph.algorithms.combinators.islands import with_islands
from opgraph.algorithms.combinators.sequence import in_sequence
from opgraph.algorithms.combinators.splices.restarts import with_restarts
from opgraph.algorithms.routing import eax_ga, iterated_local_search, ruin_and_recreate
from opgraph.toolkit import Distances


def is_routing(problem: Problem) -> bool:
    """Tell whether a problem offers distances that fit its space."""
    distances = Distances.of(problem)
    return (
        distances is not None
        and isinstance(problem.space, Permutation)
        and problem.space.n == distances.cities - (distances.demands is not None)
    )


def choose(situation: Situation) -> Graph:
    """Follow the distances if they are all that counts, and else search without them as well."""
    problem, batch = situation.problem, situation.batch
    distances = Distances.of(problem)
    assert distances is not None
    if not distances.measures(problem):
        # Distances are only a hint here, so few kicks pass between evaluations.
        guided = iterated_local_search(kicks=10, lam=batch)
        return with_islands([guided, mixed.choose(situation)], interval=5)
    if distances.demands is not None:
        return ruin_and_recreate(lam=batch)
    return _for_tour(situation, distances.cities)


def _for_tour(situation: Situation, n: int) -> Graph:
    """Kicks gain most at first, and then edge assembly, if the budget lets a population converge.

    The kicks take about half as long as the first population, whose time also grows with n squared.
    30 members are the fewest whose edges cover a good tour, and they converge in about 60 + n / 40
    generations. Under a smaller horizon, kicks go on to about 100 per city in all.
    """
    kicks, horizon = max(n // 4, 50), situation.horizon
    first, mu = situation.in_batches(max(n // 40, 20)), situation.in_batches(30)
    if horizon is not None and horizon < first + mu * (60 + n // 40):
        kicks = min(kicks, max(100 * n // max(horizon, 1), 10))
        return iterated_local_search(kicks=kicks, lam=situation.batch)
    return in_sequence(
        (iterated_local_search(kicks=kicks, lam=situation.batch), Stop(evaluations=first)),
        with_restarts(eax_ga(mu=mu, lam=situation.in_batches(4)), max_restarts=None),
    )
