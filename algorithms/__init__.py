"""The built-in algorithms. Each function assembles a graph that is free of any problem."""

from opgraph.algorithms.classic_es import msc_es, one_plus_one_es
from opgraph.algorithms.cma import cma_es, os_cma_es
from opgraph.algorithms.evolution_strategy import es, os_es
from opgraph.algorithms.genetic import ga, os_ga
from opgraph.algorithms.islands import with_islands
from opgraph.algorithms.multiobjective import esp, hype, ibea, nsga2, sms_emoa, spea2
from opgraph.algorithms.offspring_selection import with_offspring_selection
from opgraph.algorithms.restarts import with_restarts
from opgraph.algorithms.shortcut import minimize

__all__ = [
    "cma_es",
    "es",
    "esp",
    "ga",
    "hype",
    "ibea",
    "minimize",
    "msc_es",
    "nsga2",
    "one_plus_one_es",
    "os_cma_es",
    "os_es",
    "os_ga",
    "sms_emoa",
    "spea2",
    "with_islands",
    "with_offspring_selection",
    "with_restarts",
]
