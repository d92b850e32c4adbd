"""Two operators of your own in an evolution strategy: one per population, one per individual."""

import numpy as np

import opgraph as og
from opgraph.algorithms import es


@og.operator(writes="solution")
def snap(solution, *, grid=0.25):
    """Round all children to the sizes that can be bought."""
    return np.round(solution / grid) * grid


@og.operator(writes="solution", per_individual=True)
def ascending(solution):
    """The order of the parts does not matter, so search only among sorted ones."""
    return np.sort(solution)


def cost(x):
    return float(np.sum((np.sort(x) - [0.4, 1.1, 2.6, 3.3]) ** 2))


graph = es(mu=10, lam=50).insert_after("mutate", snap(grid=0.5)).insert_after("snap", ascending())
print(graph)

problem = og.Problem(cost, og.Real(0, 4, n=4))
result = og.Run(graph, problem, seed=1, stop=og.Stop(generations=40)).execute()
print(result.best_solution)
assert result.best_solution.tolist() == [0.5, 1.0, 2.5, 3.5]
