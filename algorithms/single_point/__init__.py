"""The methods that keep one current point (Rudolph 2006). They differ in what they accept.

With several objectives, an archive of at most `archive_size` points (None: all) collects the
front, and a step starts from a random member of it with the probability `revisit`. With
`revisit=0` the search is the lecture's, which ends at one point of the front.

They share one graph, in which a generation is one step, and differ in the `Acceptance` at
`select_survivors`. Under constraints, the smaller violation wins at any temperature. The archive is
thinned by hypervolume, which is slow with many objectives: pass `archive_size=None`, or use `paes`,
which thins by its grid.

The default schedule does not know the budget, so it is still hot at the end of a short run, and
frozen for most of a long one. `cooling="horizon"` fits it. To cool by a factor of 1,000
within N steps, pass `cooling=0.001 ** (1 / N)`. The default mutation of real vectors,
`NormalMutation(sigma=0.5, decades=4, rate=None)`, changes about one variable at a time. That suits
separable functions; where variables interact strongly, use `cma_es`.

With several objectives, let u be each objective's change for the worse divided by its temperature
T, and w its weight. Threshold accepting takes a step if the `rule`'s value is at most 1, and
annealing takes it with the probability exp(-value).

| Value | `threshold_accepting` | `simulated_annealing` |
|---|---|---|
| max u | "worst", the default | "worst", the default |
| sum of w u | "sum" | "sum" |
| sum of w u over u > 0 | "losses" | "serafini_sum" |
| sum of u over u > 0 | | "serafini_product" |
| max w u over u > 0 | | "serafini_min" |
| min w u over u > 0 | | "serafini_max" |
| sum of log(child / parent) / T | | "engrand" |

"engrand" needs positive objectives, and cannot be mixed with other rules.
"""

from opgraph.algorithms.single_point.one_plus_one_ea import one_plus_one_ea
from opgraph.algorithms.single_point.paes import paes
from opgraph.algorithms.single_point.simulated_annealing import simulated_annealing
from opgraph.algorithms.single_point.tabu_search import tabu_search
from opgraph.algorithms.single_point.threshold_accepting import threshold_accepting

__all__ = ["one_plus_one_ea", "paes", "simulated_annealing", "tabu_search", "threshold_accepting"]
