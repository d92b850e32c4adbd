"""The built-in algorithms. Each function assembles a graph that is free of any problem."""

from opgraph.algorithms.asynchronous import with_async
from opgraph.algorithms.automatic import auto
from opgraph.algorithms.bayesian import turbo
from opgraph.algorithms.cma import cma_es, os_cma_es
from opgraph.algorithms.constrained import with_augmented_lagrangian, with_epsilon_level
from opgraph.algorithms.correlated_es import msc_es
from opgraph.algorithms.differential_evolution import de
from opgraph.algorithms.evolution_strategy import es, os_es
from opgraph.algorithms.genetic import ga, os_ga
from opgraph.algorithms.hopping import basin_hopping
from opgraph.algorithms.islands import with_islands
from opgraph.algorithms.local_search import with_local_search
from opgraph.algorithms.minimization import minimize
from opgraph.algorithms.multiobjective import esp, hype, ibea, moead, nsga2, nsga3, sms_emoa, spea2
from opgraph.algorithms.offspring_selection import with_offspring_selection
from opgraph.algorithms.one_fifth_es import one_plus_one_es
from opgraph.algorithms.particle_swarm import pso
from opgraph.algorithms.portfolio import in_portfolio
from opgraph.algorithms.restarts import with_restarts
from opgraph.algorithms.routing import eax_ga, iterated_local_search, ruin_and_recreate
from opgraph.algorithms.separable import separable_search
from opgraph.algorithms.sequence import in_sequence
from opgraph.algorithms.single_point import (
    one_plus_one_ea,
    paes,
    simulated_annealing,
    tabu_search,
    threshold_accepting,
)
from opgraph.algorithms.sqp import quasi_newton
from opgraph.algorithms.surrogate import with_surrogate
from opgraph.algorithms.villages import sasegasa

__all__ = [
    "auto",
    "basin_hopping",
    "cma_es",
    "de",
    "eax_ga",
    "es",
    "esp",
    "ga",
    "hype",
    "ibea",
    "in_portfolio",
    "in_sequence",
    "iterated_local_search",
    "minimize",
    "moead",
    "msc_es",
    "nsga2",
    "nsga3",
    "one_plus_one_ea",
    "one_plus_one_es",
    "os_cma_es",
    "os_es",
    "os_ga",
    "paes",
    "pso",
    "quasi_newton",
    "ruin_and_recreate",
    "sasegasa",
    "separable_search",
    "simulated_annealing",
    "sms_emoa",
    "spea2",
    "tabu_search",
    "threshold_accepting",
    "turbo",
    "with_async",
    "with_augmented_lagrangian",
    "with_epsilon_level",
    "with_islands",
    "with_local_search",
    "with_offspring_selection",
    "with_restarts",
    "with_surrogate",
]
