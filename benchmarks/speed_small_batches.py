"""Batches of 1 to 20 against a hand-written loop and against C++, with a cheap Python objective."""

import math
import sys
import time
from functools import partial

import numpy as np
from harness import Case, Work, main, measure
from modcma import c_maes
from speed_cma import ours as our_built_in
from speed_cma import with_pygmo

import opgraph as og
from opgraph import algorithms
from opgraph import operators as op

N, LAM, BOUND, STEPS = 20, 20, 5.0, 20_000


def sphere(x):
    return float((x * x).sum())


def ellipsoid(n):
    weights = 10.0 ** np.linspace(0, 6, n)
    return lambda x: float(weights @ np.square(x))


def ours(graph, function, n, evaluations, seed, **options):
    problem = og.Problem(function, og.Real(-BOUND, BOUND, n), **options)
    result = og.Run(graph, problem, seed=seed, stop=og.Stop(evaluations=evaluations)).execute()
    return Work(result.evaluations, result.best_quality)


def bare_annealing(seed):
    rng = np.random.default_rng(seed)
    x, temperature = rng.uniform(-BOUND, BOUND, N), 1.0
    best = quality = sphere(x)
    for _ in range(STEPS):
        child = np.clip(x + 0.1 * rng.standard_normal(N), -BOUND, BOUND)
        new = sphere(child)
        if new <= quality or rng.random() < math.exp((quality - new) / temperature):
            x, quality, best = child, new, min(best, new)
        temperature *= 0.9995
    return Work(STEPS, best)


def single_point(name):
    contender = partial(ours, getattr(algorithms, name)(), sphere, N, STEPS)
    return Case(f"{name}, n = {N}", contender, {"NumPy": bare_annealing}, 1 / 2)


def with_modcma(n, evaluations, seed):
    c_maes.utils.set_seed(seed)
    modules = c_maes.parameters.Modules()
    modules.active = True
    settings = c_maes.parameters.Settings(
        n, modules, budget=evaluations, lambda0=LAM, sigma0=2.0, x0=np.full(n, 3.0)
    )
    strategy = c_maes.ModularCMAES(c_maes.Parameters(settings))
    strategy.run(ellipsoid(n))
    return Work(strategy.p.stats.evaluations, strategy.p.stats.global_best.y)


def against_modcma(n, evaluations, target):
    graph = algorithms.cma_es(lam=LAM, sigma=2.0)
    return Case(
        f"CMA-ES, Python objective, n = {n}",
        partial(ours, graph, ellipsoid(n), n, evaluations, initial=np.full(n, 3.0)),
        {"modcma": partial(with_modcma, n, evaluations)},
        target,
        repeats=9,
    )


@og.operator(writes=("solution", "old", "old_quality"))
def nudge(solution, quality, rng):
    return solution + 0.1 * rng.standard_normal(len(solution)), solution, quality


@og.operator(writes=("solution", "quality"))
def keep_better(solution, quality, old, old_quality):
    return (solution, quality) if quality <= old_quality else (old, old_quality)


def local_search():
    """Ten steps of two operators of one's own, for each of an ES's 20 children."""
    steps = og.Loop({"nudge": nudge(), "try": op.Evaluate(), "keep": keep_better()}, times=10)
    each = og.ForEach({"steps": steps}, over="offspring")
    graph = algorithms.es(mu=5, lam=20).insert_after("evaluate", each, name="search")
    case = Case("", partial(ours, graph, sphere, N, STEPS), {"NumPy": bare_annealing}, 0)
    timings = measure(case, time.perf_counter)
    (taken, quality, _), bare = timings["opgraph"], timings["NumPy"].microseconds
    print(
        f"\nA user's local search in a ForEach: {taken:.1f} µs per evaluation (at most 25): "
        f"{'met' if taken <= 25 else 'MISSED'}; quality {quality:.3g}; the bare loop takes {bare:.1f}"
    )


CASES = [
    *map(
        single_point,
        ("simulated_annealing", "threshold_accepting", "one_plus_one_ea", "one_plus_one_es"),
    ),
    against_modcma(10, 6_000, 1 / 1.2),
    against_modcma(20, 16_000, 1 / 1.2),
    against_modcma(100, 16_000, 1),
    Case(
        "CMA-ES, built-in objective, n = 20",
        partial(our_built_in, 20, 600),
        {"pygmo": partial(with_pygmo, 20, 600)},
        1,
        repeats=9,
    ),
]
MEASURES = [local_search]

if __name__ == "__main__":
    main(CASES, sys.argv[1:], MEASURES)
