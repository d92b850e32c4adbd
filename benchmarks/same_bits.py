"""Prints a digest per registered algorithm and sample problem. Diff the output of two checkouts.

Only the public API is used, so the script also runs against a release:

    PYTHONPATH=path/to/checkout python benchmarks/same_bits.py > bits.txt
"""

import hashlib

import numpy as np

import opgraph as og
from opgraph import algorithms, problems, registry


def sample_problems():
    cities = np.random.default_rng(1).random((15, 2)) * 100
    return {
        "real": problems.Rosenbrock(5, shift=True),
        "noisy": og.Problem(lambda x, rng: float(x @ x + rng.random()), og.Real(-1, 2, 3)),
        "constrained": og.Problem(
            lambda x: (x.sum(), [1 - x[0]]), og.Real(-3, 3, 3), constraints=1
        ),
        "integer": og.Problem(lambda x: float(abs(x - 3).sum()), og.Integer(-9, 9, 6)),
        "binary": og.Problem(lambda x: float(x.sum()), og.Binary(40), maximize=True),
        "tour": problems.TSP(cities),
        "routes": problems.CVRP(cities, demands=[0] + [1, 2] * 7, capacity=6),
        "two objectives": problems.ZDT1(5),
        "three objectives": problems.DTLZ2(),
        "constrained front": problems.BNH(),
        "knapsack": problems.MultiKnapsack(20, objectives=2),
    }


def graphs():
    found = {name: make() for name, make in sorted(registry.entries("algorithms").items())}
    found["with_islands"] = algorithms.with_islands(algorithms.ga(mu=10), interval=2)
    found["with_restarts"] = algorithms.with_restarts(algorithms.cma_es())
    found["with_offspring_selection"] = algorithms.with_offspring_selection(algorithms.nsga2(mu=10))
    return found


def digest(result):
    arrays = [result.front, result.front_solutions, *(v for _, v in sorted(result.history.items()))]
    text = repr([result.evaluations, result.stop_reason, *(array.tolist() for array in arrays)])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


if __name__ == "__main__":
    for name, graph in graphs().items():
        for label, problem in sample_problems().items():
            try:
                run = og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=1200))
            except og.GraphError:
                found = "does not fit"
            else:
                found = digest(run.execute())
            print(f"{name:25} {label:18} {found}", flush=True)
