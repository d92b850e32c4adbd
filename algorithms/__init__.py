"""The built-in algorithms. Each function assembles a graph that is free of any problem."""

from opgraph.algorithms.evolution_strategy import es, os_es
from opgraph.algorithms.genetic import ga, os_ga
from opgraph.algorithms.multiobjective import esp, hype, ibea, nsga2, sms_emoa, spea2
from opgraph.algorithms.offspring_selection import with_offspring_selection
from opgraph.algorithms.shortcut import minimize

__all__ = [
    "es",
    "esp",
    "ga",
    "hype",
    "ibea",
    "minimize",
    "nsga2",
    "os_es",
    "os_ga",
    "sms_emoa",
    "spea2",
    "with_offspring_selection",
]
