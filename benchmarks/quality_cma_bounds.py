"""CMA-ES's ways to handle bounds: the median evaluations to 1e-8, as a Markdown table."""

import math
import statistics

import cocoex
import numpy as np

import opgraph as og
from opgraph.algorithms import cma_es


def bbob(number):
    def make(n, seed):
        function = cocoex.BareProblem("bbob", number, n, seed)
        least = function.best_value()
        return lambda rows: [function(x) - least for x in rows]

    return make


def quadratic(condition, on_bounds):
    """A rotated one, whose optimum is 0 with that many variables pressed against a bound."""

    def make(n, seed):
        rng = np.random.default_rng([seed, 1])
        turn, steep = np.linalg.qr(rng.normal(size=(n, n)))[0], np.geomspace(1, condition, n)
        goal, slope = rng.uniform(-4, 4, n), np.zeros(n)
        goal[:on_bounds] = 5 * np.sign(goal[:on_bounds])
        slope[:on_bounds] = -goal[:on_bounds]
        return lambda x: np.square((x - goal) @ turn) @ steep + (x - goal) @ slope

    return make


#: The name, the function, n, the number of runs and their budget.
CASES = [
    ("BBOB f10, inside", bbob(10), 10, 15, 20_000),
    ("BBOB f11, inside", bbob(11), 10, 15, 20_000),
    ("Sphere, on 5 bounds", quadratic(1, 5), 10, 5, 20_000),
    ("Ellipsoid, on 1 bound", quadratic(1e6, 1), 10, 5, 20_000),
    ("Ellipsoid, on 5 bounds", quadratic(1e6, 5), 10, 5, 20_000),
    ("Ellipsoid, in a corner", quadratic(1e6, 10), 10, 5, 20_000),
    ("Sphere, on 50 bounds", quadratic(1, 50), 100, 1, 20_000),
]


def needed(boundary, make, n, seed, budget):
    problem = og.Problem(make(n, seed), og.Real(-5, 5, n=n), vectorized=True)
    stop = og.Stop(evaluations=budget, target=1e-8)
    result = og.Run(cma_es(boundary=boundary), problem, seed=seed, stop=stop).execute()
    return result.evaluations if result.stop_reason == "target" else math.inf


if __name__ == "__main__":
    for name, make, n, runs, budget in CASES:
        medians = [
            statistics.median(needed(way, make, n, seed, budget) for seed in range(51, 51 + runs))
            for way in ("hold", "fold", "resample")
        ]
        cells = (f"{median:,}" if median < math.inf else "none" for median in medians)
        print(f"| {name} | {n} | {runs} | {' | '.join(cells)} |", flush=True)
