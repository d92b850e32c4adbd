"""How the splices for constraints do on known optima and fronts.

python benchmarks/quality_constraints.py optima [METHOD...]
python benchmarks/quality_constraints.py fronts [METHOD...]
"""

import sys

import numpy as np
from constrained_problems import CASES

import opgraph as og
from opgraph import algorithms as al

SEEDS = range(10)
OPTIMA = ("plane", "g03", "g05", "g06", "g07", "g11", "g13")
METHODS = {
    "lagrangian": al.with_augmented_lagrangian,
    "epsilon": al.with_epsilon_level,
    "plain": lambda graph: graph,
}
_T = np.linspace(0, 1, 1001)


def parabola(x):
    return x[:, :2], x[:, 1] - (1 - x[:, 0]) ** 2


def ellipsoid(x):
    """Variables of three magnitudes."""
    unit = x / [1000, 1, 0.01]
    return -unit[:, :2], np.square(unit).sum(axis=1) - 1


#: Each with its space and its true front.
FRONTS = {
    parabola: (og.Real([0, 0], [1, 2]), np.c_[_T, (1 - _T) ** 2]),
    ellipsoid: (
        og.Real([-2000, -2, -0.02], [2000, 2, 0.02]),
        -np.c_[np.cos(_T * np.pi / 2), np.sin(_T * np.pi / 2)],
    ),
}


def optima(method):
    """Count the seeds that are feasible within 1e-4 of the optimum, relative where that exceeds 1."""
    graph = al.with_restarts(METHODS[method](al.cma_es()), max_restarts=None)
    for name in OPTIMA:
        case = CASES[name]
        target = case.optimum + 1e-4 * max(abs(case.optimum), 1)
        stop = og.Stop(evaluations=2000 * len(case.start), target=target)
        results = [og.Run(graph, case.problem(), seed=s, stop=stop).execute() for s in SEEDS]
        needed = [result.evaluations for result in results if result.stop_reason == "target"]
        print(method, name, len(needed), f"{np.median(needed):.0f}" if needed else "-", flush=True)


def fronts(method):
    """Measure the distance to the farther end of the true front, and the mean to all of it."""
    graph, stop = METHODS[method](al.nsga2()), og.Stop(evaluations=10_000)
    for function, (space, true) in FRONTS.items():
        problem = og.Problem(function, space, objectives=2, equalities=1, vectorized=True)
        results = [og.Run(graph, problem, seed=s, stop=stop).execute() for s in SEEDS]
        gaps = np.array(
            [np.linalg.norm(true[:, None] - r.front, axis=2).min(axis=1) for r in results]
        )
        ends, feasible = gaps[:, [0, -1]].max(axis=1), sum(r.feasible for r in results)
        figures = np.median(ends), ends.max(), np.median(gaps.mean(axis=1))
        print(method, function.__name__, feasible, *(f"{x:.3f}" for x in figures), flush=True)


if __name__ == "__main__":
    for chosen in sys.argv[2:] or METHODS:
        {"optima": optima, "fronts": fronts}[sys.argv[1]](chosen)
