"""What `auto` chooses for several objectives: one population in the order of its hypervolume.

Mating starts without pressure, so that no part of the front is lost early. It then narrows to the
best few, which converge as fast as a small population, and widens again to fill the front.
"""

import math

from opgraph import Contract, Graph, Operator, Real, Var
from opgraph import operators as op
from opgraph.algorithms.automatic.situation import Situation
from opgraph.algorithms.combinators.splices.constrained import with_augmented_lagrangian
from opgraph.algorithms.multiobjective.skeleton import Nodes, add_parents, skeleton, survivors
from opgraph.toolkit import Coordinates


def choose(situation: Situation) -> Graph:
    """Return a graph that keeps 100 solutions, and from 10,000 evaluations on more, up to 300."""
    budget, problem = situation.budget, situation.problem
    kinds = {*Coordinates.of(problem.space).kinds}
    # 100 show a front well. More need a budget that can converge them, and cost time to rank.
    mu = max(min(max(math.isqrt(budget), 100), 300), situation.batch)
    # About 100 generations, each of which replaces at most a third, as in a steady state.
    lam = situation.in_batches(min(max(budget // 100, 4), mu // 3))
    # Random solutions teach little, so they take a tenth of the budget at most.
    first = situation.in_batches(min(max(budget // 10, 10), mu))
    # The pressure peaks after 30% of the budget, once all parts of the front have members. Under
    # noise the best few are only the luckiest, so it stays that of a binary tournament.
    peak, last = (2.0, 2.0) if problem.noisy else (20.0, 3.0)
    graph = skeleton(
        mu,
        lam,
        start={"initial_fitness": op.VolumeSelector(into="population")},
        mating={
            "widen": op.Schedule(name="most_mating_pressure", start=peak, end=last),
            "narrow": op.Schedule(
                name="mating_pressure",
                start=1.0,
                end=Var("most_mating_pressure"),
                until=0.3 * budget,
            ),
            "select_parents": op.NearbyMating(
                pressure=Var("mating_pressure"),
                count=Var("lam"),
                group=3 if "real" in kinds else 2,
                on="population",
            ),
        },
        variation=_variation(situation, kinds),
        survival={
            "add_parents": add_parents(),
            "select_survivors": op.VolumeSelector(**survivors(mu)),
        },
    )
    forget = op.Assign(values={"worst_point": None})
    graph = graph.replace("create", op.Create(count=first))
    graph = graph.with_contract(Contract(steady={}, renew=forget))
    if situation.constrained and "real" in kinds and problem.objectives <= 3:
        # The population will cross the constraints, so the feasible front is kept apart. Beyond
        # three objectives, thinning that archive by hypervolume is too slow.
        return with_augmented_lagrangian(graph.insert_after("evaluate", op.Archive(size=mu)))
    return with_augmented_lagrangian(graph) if problem.equalities else graph


def _variation(situation: Situation, kinds: set[str]) -> Nodes:
    """SBX suits variables that act alone, and differences those that a constraint ties together.

    Each has a wide, a middle and a narrow `eta`, as the right size of step is unknown. 0.6 mutations
    per child leave half of the children as they were crossed.
    """
    space = situation.problem.space
    crossovers: list[op.Crossover] = [op.SimulatedBinaryCrossover(eta=eta) for eta in (3, 8, 20)]
    crossovers += [op.DifferenceVectorCrossover()] * (2 if situation.constrained else 1)
    crossover = op.DefaultCrossover(
        real=op.MultiCrossover(operators=crossovers), permutation=op.OrderCrossover(probability=0.5)
    )
    mutation: Operator = op.NeighborMutation(probability=1.0 if "own" in kinds else 0.6)
    if isinstance(space, Real) and "own" not in kinds:
        steps = [op.PolynomialMutation(eta=eta, rate=0.6 / space.n) for eta in (2, 15, 40)]
        mutation = op.MultiMutation(operators=steps)
    return {
        "recombine": crossover if situation.can_cross else op.Clone(),
        "mutate": mutation,
        "avoid_repeats": op.AvoidRepeats(on="offspring"),
    }
