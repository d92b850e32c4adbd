"""Prints a digest per registered algorithm and sample problem. Diff the output of two checkouts.

Only the public API is used, so the script also runs against a release:

    PYTHONPATH=path/to/checkout python benchmarks/same_bits.py > bits.txt
"""

import hashlib
import warnings

import numpy as np

import opgraph as og
from opgraph import algorithms, problems, registry


class Signs(og.Space):
    n, dtype = 12, np.int64

    def sample(self, count, rng):
        return rng.choice([-1, 1], (count, self.n))

    def contains(self, rows):
        return (np.abs(rows) == 1).all(axis=-1)


def design(x):
    return float(sum(np.sum(np.arange(1, np.size(v) + 1) * (v - 1.0) ** 2) for v in x.values()))


def sample_problems():
    numbers = {"rate": og.Real(1e-3, 9, log=True), "k": og.Integer(-9, 9, 2), "on": og.Binary(2)}
    parts = numbers | {"size": og.Choice([0.5, 2, 7.5]), "order": og.Permutation(4)}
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
        "equality": og.Problem(
            lambda x: og.Outcome(x @ x, h=[x.sum() - 1]), og.Real(-3, 3, 3), equalities=1
        ),
        "open": og.Problem(lambda x: x @ x, og.Real(None, None, 2), initial=[500, 1e-3]),
        "choices": og.Problem(lambda x: float(sum(x)), og.Choice([3, 1, 4, 9], n=8)),
        "numbers": og.Problem(design, numbers),
        "mixed": og.Problem(design, parts),
        "mixed front": og.Problem(lambda x: (design(x), -x["rate"]), parts, objectives=2),
        "own space": og.Problem(lambda x: float(x[1:] @ x[:-1]), Signs()),
    }


def graphs():
    found = {name: make() for name, make in sorted(registry.entries("algorithms").items())}
    al, ga, cma = algorithms, algorithms.ga(mu=10), algorithms.cma_es()
    return found | {
        "auto(batch=8)": al.auto(batch=8),
        "with_islands": al.with_islands(ga, interval=2),
        "with_islands, mixed": al.with_islands([ga, al.de(mu=8)], interval=2),
        "with_restarts": al.with_restarts(cma),
        "with_offspring_selection": al.with_offspring_selection(al.nsga2(mu=10)),
        "with_async": al.with_async(ga, in_flight=4),
        "with_surrogate": al.with_surrogate(al.with_augmented_lagrangian(cma)),
        "with_epsilon_level": al.with_epsilon_level(al.with_local_search(ga)),
        "in_sequence": al.in_sequence((ga, 0.3), al.auto()),
        "in_portfolio": al.in_portfolio(ga, al.simulated_annealing()),
    }


def digest(result):
    rows = result.problem.space.to_rows(result.front_solutions)
    arrays = [result.front, rows, *(v for _, v in sorted(result.history.items()))]
    text = repr([result.evaluations, result.stop_reason, *(array.tolist() for array in arrays)])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, graph in graphs().items():
        for label, problem in sample_problems().items():
            for horizon in (100, 1200, 20_000) if name == "auto" else (1200,):
                stop = og.Stop(evaluations=min(horizon, 200 if name == "turbo" else 3000))
                try:
                    found = digest(
                        og.Run(graph, problem, seed=1, stop=stop, horizon=horizon).execute()
                    )
                except og.GraphError:
                    found = "does not fit"
                print(f"{name:25} {label:18} {horizon:6} {found}", flush=True)
