# The one list of the built-in algorithms. Editors read it, and so does __init__.py.
# `X as X` marks a name as public.

from opgraph.algorithms.asynchronous import with_async as with_async
from opgraph.algorithms.automatic import auto as auto
from opgraph.algorithms.bayesian import turbo as turbo
from opgraph.algorithms.cma import cma_es as cma_es
from opgraph.algorithms.cma import os_cma_es as os_cma_es
from opgraph.algorithms.constrained import with_augmented_lagrangian as with_augmented_lagrangian
from opgraph.algorithms.constrained import with_epsilon_level as with_epsilon_level
from opgraph.algorithms.correlated_es import msc_es as msc_es
from opgraph.algorithms.differential_evolution import de as de
from opgraph.algorithms.evolution_strategy import es as es
from opgraph.algorithms.evolution_strategy import os_es as os_es
from opgraph.algorithms.genetic import ga as ga
from opgraph.algorithms.genetic import os_ga as os_ga
from opgraph.algorithms.hopping import basin_hopping as basin_hopping
from opgraph.algorithms.islands import with_islands as with_islands
from opgraph.algorithms.local_search import with_local_search as with_local_search
from opgraph.algorithms.minimization import minimize as minimize
from opgraph.algorithms.multiobjective import esp as esp
from opgraph.algorithms.multiobjective import hype as hype
from opgraph.algorithms.multiobjective import ibea as ibea
from opgraph.algorithms.multiobjective import moead as moead
from opgraph.algorithms.multiobjective import nsga2 as nsga2
from opgraph.algorithms.multiobjective import nsga3 as nsga3
from opgraph.algorithms.multiobjective import sms_emoa as sms_emoa
from opgraph.algorithms.multiobjective import spea2 as spea2
from opgraph.algorithms.offspring_selection import (
    with_offspring_selection as with_offspring_selection,
)
from opgraph.algorithms.one_fifth_es import one_plus_one_es as one_plus_one_es
from opgraph.algorithms.particle_swarm import pso as pso
from opgraph.algorithms.portfolio import in_portfolio as in_portfolio
from opgraph.algorithms.restarts import with_restarts as with_restarts
from opgraph.algorithms.routing import eax_ga as eax_ga
from opgraph.algorithms.routing import iterated_local_search as iterated_local_search
from opgraph.algorithms.routing import ruin_and_recreate as ruin_and_recreate
from opgraph.algorithms.separable import separable_search as separable_search
from opgraph.algorithms.sequence import in_sequence as in_sequence
from opgraph.algorithms.single_point import one_plus_one_ea as one_plus_one_ea
from opgraph.algorithms.single_point import paes as paes
from opgraph.algorithms.single_point import simulated_annealing as simulated_annealing
from opgraph.algorithms.single_point import tabu_search as tabu_search
from opgraph.algorithms.single_point import threshold_accepting as threshold_accepting
from opgraph.algorithms.sqp import quasi_newton as quasi_newton
from opgraph.algorithms.surrogate import with_surrogate as with_surrogate
from opgraph.algorithms.villages import sasegasa as sasegasa
