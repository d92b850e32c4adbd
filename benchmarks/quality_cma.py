"""The quality of CMA-ES, as Markdown tables. Arguments choose among: local, thesis."""

import math
import statistics
import sys

import cma
import numpy as np

import opgraph as og
from opgraph.algorithms import cma_es, os_cma_es, with_restarts
from opgraph.problems import Ackley, Ellipsoid, Griewank, Rastrigin, Rosenbrock, Schwefel, Sphere

TARGET = 1e-8


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def ours_to_target(problem, x0, seed):
    started = og.Problem(problem.function, problem.space, vectorized=True, initial=x0)
    stop = og.Stop(evaluations=400_000, target=TARGET)
    result = og.Run(cma_es(), started, seed=seed, stop=stop).execute()
    return result.evaluations if result.best_quality <= TARGET else math.inf


def pycma_to_target(problem, x0, seed):
    bounds = [-problem.space.upper[0], problem.space.upper[0]]
    options = {"seed": seed, "verbose": -9, "ftarget": TARGET, "maxfevals": 4e5, "bounds": bounds}
    strategy = cma.CMAEvolutionStrategy(x0, problem.space.upper[0] / 2, options)
    while not strategy.stop():
        rows = strategy.ask()
        strategy.tell(rows, problem.evaluate(rows).tolist())
    return strategy.countevals if strategy.best.f <= TARGET else math.inf


def local_median(contender, problem):
    """The median over runs, in which one that misses the target counts as infinite."""
    seeds = range(1, 12 if problem.n == 10 else 6)
    starts = [problem.space.sample(1, np.random.default_rng([seed, 1]))[0] for seed in seeds]
    return statistics.median(map(contender, [problem] * len(seeds), starts, seeds))


def local_problems():
    for n in (10, 40):
        yield from (Sphere(n), Ellipsoid(n), Ellipsoid(n, rotation=True), Rosenbrock(n))


def local():
    """Evaluations to 1e-8 from the same random starts, with the same sigma and bounds."""
    header("Problem", "opgraph", "pycma", "Ratio")
    for problem in local_problems():
        ours, theirs = (local_median(c, problem) for c in (ours_to_target, pycma_to_target))
        row(problem, f"{ours:,}", f"{theirs:,}", f"{ours / theirs:.2f}")


def outcome(graph, problem):
    """The median of 7 runs: the evaluations to the target, or else the quality reached."""
    stop = og.Stop(evaluations=200_000, target=TARGET)
    results = [og.Run(graph, problem, seed=seed, stop=stop).execute() for seed in range(1, 8)]
    median = sorted(results, key=lambda r: (max(r.best_quality, TARGET), r.evaluations))[3]
    if median.best_quality <= TARGET:
        return f"solved in {median.evaluations:,}"
    return f"{median.best_quality:.4g}"


def thesis():
    """The settings of the thesis's OS-CMA-ES tables at n = 20, with its means (Teufl 2014)."""
    settings = [
        (Rosenbrock, 10, 0.1, "log", 107.2),
        (Rastrigin, 20, 0.55, "equal", 58.4),
        (Schwefel, 10, 0.2, "linear", 3910),
        (Griewank, 10, 0.2, "linear", 12.58),
        (Ackley, 40, 0.2, "equal", 19.11),
    ]
    header("Function (lam, ratio, weights)", "Thesis", "`mean`", "`median`", "No selection", "IPOP")
    for function, lam, ratio, weights, printed in settings:
        own = {
            "lam": lam,
            "weights": weights,
            "sigma": 0.5,
            "active": False,
            "boundary": "resample",
        }
        graphs = [
            os_cma_es(**own, success_ratio=ratio, max_pressure=None),
            os_cma_es(**own, success_ratio=ratio, reference="median"),
            cma_es(**own),
            with_restarts(cma_es(boundary="fold")),
        ]
        name = f"{function.__name__} ({lam}, {ratio}, {weights})"
        row(name, printed, *(outcome(graph, function(20)) for graph in graphs))


if __name__ == "__main__":
    tables = {"local": local, "thesis": thesis}
    for name in sys.argv[1:] or tables:
        tables[name]()
