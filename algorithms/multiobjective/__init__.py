"""Population algorithms for several objectives: one skeleton, with different fitness and selection.

On real vectors, all but ESP use SBX with the index `crossover_eta` and polynomial mutation with
`mutation_eta`. Other spaces get their defaults, and `crossover` and `mutation` replace either.
"""

from opgraph.algorithms.multiobjective.esp import esp
from opgraph.algorithms.multiobjective.hype import hype
from opgraph.algorithms.multiobjective.ibea import ibea
from opgraph.algorithms.multiobjective.moead import moead
from opgraph.algorithms.multiobjective.nsga2 import nsga2
from opgraph.algorithms.multiobjective.nsga3 import nsga3
from opgraph.algorithms.multiobjective.sms_emoa import sms_emoa
from opgraph.algorithms.multiobjective.spea2 import spea2

__all__ = ["esp", "hype", "ibea", "moead", "nsga2", "nsga3", "sms_emoa", "spea2"]
