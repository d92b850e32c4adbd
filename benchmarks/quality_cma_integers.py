"""CMA-ES on reals with integers, against the CMAwM of the package cmaes.

Prints the runs that reach 1e-10 and their median evaluations, from the same starts with sigma = 1.
"""

import numpy as np
from cmaes import CMAwM

import opgraph as og
from opgraph.algorithms import cma_es

SEEDS, BUDGET, TARGET = range(100, 105), 30_000, 1e-10


def problems(half):
    """Yield a name, the integers' bounds, and a function of `half` reals and `half` integers."""
    scales, goal = np.geomspace(1, 1000, 2 * half), np.r_[np.full(half, -0.7), np.full(half, -2)]
    yield (
        "Ellipsoid, steep in the integers",
        (-10, 10),
        lambda x: (((x - goal) * scales) ** 2).sum(-1),
    )
    yield (
        "Ellipsoid, steep in the reals",
        (-10, 10),
        lambda x: (((x - goal) / scales * 1000) ** 2).sum(-1),
    )

    def leading_ones(x):
        return (x[..., :half] ** 2).sum(-1) + half - np.cumprod(x[..., half:], -1).sum(-1)

    yield "Sphere and LeadingOnes", (0, 1), leading_ones


def ours(function, bounds, start, seed):
    half = len(start) // 2
    space = {"reals": og.Real(-10, 10, n=half), "integers": og.Integer(*bounds, n=half)}
    problem = og.Problem(
        lambda x: function(np.hstack([*x.values()])), space, vectorized=True, initial=start
    )
    stop = og.Stop(evaluations=BUDGET, target=TARGET)
    result = og.Run(cma_es(sigma=1), problem, seed=seed, stop=stop).execute()
    return result.evaluations if result.best_quality <= TARGET else np.inf


def theirs(function, bounds, start, seed):
    half = len(start) // 2
    box, steps = np.repeat([(-10.0, 10.0), bounds], half, axis=0), np.repeat([0.0, 1.0], half)
    search = CMAwM(start, 1.0, box, steps, seed=seed)
    for used in range(search.population_size, BUDGET, search.population_size):
        asked = [search.ask() for _ in range(search.population_size)]
        told = [(point, function(solution)) for solution, point in asked]
        if min(value for _, value in told) <= TARGET:
            return used
        search.tell(told)
        if search.should_stop():
            break
    return np.inf


def start_of(half, bounds, seed):
    rng = np.random.default_rng(seed)
    return np.r_[rng.uniform(1, 3, half), rng.integers(*bounds, half, endpoint=True)]


if __name__ == "__main__":
    for half in (5, 10):
        for name, bounds, function in problems(half):
            cells = []
            for solve in (ours, theirs):
                used = [solve(function, bounds, start_of(half, bounds, s), s) for s in SEEDS]
                cells.append(f"{np.median(used):,.0f} ({np.isfinite(used).sum()})")
            print(f"| {name} | {2 * half} | {' | '.join(cells)} |", flush=True)
