"""The methods that keep one current point (Rudolph 2006). They differ in what they accept.

With several objectives, an archive of at most `archive_size` points (None: all) collects the
front, and a step starts from a random member of it with the probability `revisit`. With
`revisit=0` the search is the lecture's, which ends at one point of the front.
"""

from opgraph.algorithms.single_point.one_plus_one_ea import one_plus_one_ea
from opgraph.algorithms.single_point.paes import paes
from opgraph.algorithms.single_point.simulated_annealing import simulated_annealing
from opgraph.algorithms.single_point.tabu_search import tabu_search
from opgraph.algorithms.single_point.threshold_accepting import threshold_accepting

__all__ = ["one_plus_one_ea", "paes", "simulated_annealing", "tabu_search", "threshold_accepting"]
