"""The built-in algorithms. Each function assembles a graph that is free of any problem."""

import inspect
from typing import TYPE_CHECKING

from opgraph.operators._exports import exports

if TYPE_CHECKING:  # The one list of what is public and registered.
    from opgraph.algorithms.automatic import auto as auto
    from opgraph.algorithms.combinators.islands import with_islands as with_islands
    from opgraph.algorithms.combinators.portfolio import in_portfolio as in_portfolio
    from opgraph.algorithms.combinators.sequence import in_sequence as in_sequence
    from opgraph.algorithms.combinators.splices.asynchronous import with_async as with_async
    from opgraph.algorithms.combinators.splices.constrained import (
        with_augmented_lagrangian as with_augmented_lagrangian,
        with_epsilon_level as with_epsilon_level,
    )
    from opgraph.algorithms.combinators.splices.local_search import (
        with_local_search as with_local_search,
    )
    from opgraph.algorithms.combinators.splices.offspring_selection import (
        with_offspring_selection as with_offspring_selection,
    )
    from opgraph.algorithms.combinators.splices.restarts import with_restarts as with_restarts
    from opgraph.algorithms.evolutionary.cma import cma_es as cma_es, os_cma_es as os_cma_es
    from opgraph.algorithms.evolutionary.correlated_es import msc_es as msc_es
    from opgraph.algorithms.evolutionary.de import de as de
    from opgraph.algorithms.evolutionary.es import es as es, os_es as os_es
    from opgraph.algorithms.evolutionary.ga import ga as ga, os_ga as os_ga
    from opgraph.algorithms.evolutionary.one_fifth_es import one_plus_one_es as one_plus_one_es
    from opgraph.algorithms.evolutionary.pso import pso as pso
    from opgraph.algorithms.evolutionary.sasegasa import sasegasa as sasegasa
    from opgraph.algorithms.gradient.basin_hopping import basin_hopping as basin_hopping
    from opgraph.algorithms.gradient.quasi_newton import quasi_newton as quasi_newton
    from opgraph.algorithms.minimization import minimize as minimize
    from opgraph.algorithms.model_based.surrogate import with_surrogate as with_surrogate
    from opgraph.algorithms.model_based.turbo import turbo as turbo
    from opgraph.algorithms.multiobjective import (
        esp as esp,
        hype as hype,
        ibea as ibea,
        moead as moead,
        nsga2 as nsga2,
        nsga3 as nsga3,
        sms_emoa as sms_emoa,
        spea2 as spea2,
    )
    from opgraph.algorithms.routing import (
        eax_ga as eax_ga,
        iterated_local_search as iterated_local_search,
        ruin_and_recreate as ruin_and_recreate,
    )
    from opgraph.algorithms.single_point import (
        one_plus_one_ea as one_plus_one_ea,
        paes as paes,
        simulated_annealing as simulated_annealing,
        tabu_search as tabu_search,
        threshold_accepting as threshold_accepting,
    )
    from opgraph.algorithms.single_point.separable import separable_search as separable_search
else:
    __all__, __getattr__, __dir__ = exports(globals(), inspect.currentframe().f_code)
