"""HypE against tables 2 and 3 of Bader and Zitzler 2011, against IBEA, and with reused samples.

Words on the command line choose parts: `table2`, `table3`, `reference`, `reuse`, `limits`.
"""

import itertools
import os
import resource
import statistics
import sys
import time

import moocore
import numpy as np

import opgraph as og
from opgraph.algorithms import hype, ibea, nsga2
from opgraph.operators import HypeSelector
from opgraph.operators.multiobjective.indicators.shares import hype_fitness
from opgraph.pareto import hypervolume, nondominated
from opgraph.problems import DTLZ2, DTLZ7, WFG4, WFG9, ZDT1

#: Removal and fitness, with the printed share of optima in per cent and distance in thousandths.
STRATEGIES = [
    ("iterative", "shared", 59.8, 1.09),
    ("iterative", "exclusive", 44.5, 2.59),
    ("one_shot", "shared", 16.9, 39.3),
    ("one_shot", "exclusive", 3.4, 69.6),
    ("one_shot", "constant", 0.381, 257),
]
ACCURACIES = {10: 56.0, 100: 74.1, 1000: 89.9, 10_000: 96.9, 100_000: 99.2}


def simplex(rng):
    return rng.dirichlet(np.ones(3), 10)


def mean(values, digits):
    error = statistics.stdev(values) / len(values) ** 0.5
    return f"{statistics.mean(values):.{digits}f} ± {error:.{digits}f}"


def table2(sets=3000):
    """The paper names no reference point, so there are two. Volumes are by inclusion-exclusion."""
    subsets = list(itertools.combinations(range(10), 5))
    terms = [term for size in range(1, 6) for term in itertools.combinations(range(10), size)]
    signs = np.array([[-((-1.0) ** len(t)) * (set(t) <= set(s)) for t in terms] for s in subsets])
    padded = np.array([term + term[:1] * (5 - len(term)) for term in terms])
    print("| Reference | Removal | Fitness | Optimum % | Printed | Distance / 1000 | Printed |")
    print("|---|---|---|---|---|---|---|")
    selectors = [HypeSelector(removal=s[0], fitness=s[1]) for s in STRATEGIES]
    for reference in (1.0, 2.0):
        rng, corner, gaps = np.random.default_rng(1), np.full((1, 3), reference), []
        for _ in range(sets):
            points = simplex(rng)
            volumes = signs @ np.prod(reference - points[padded].max(axis=1), axis=1)
            kept = [tuple(s.truncate(points, corner, 5, rng)) for s in selectors]
            gaps.append([volumes.max() - volumes[subsets.index(rows)] for rows in kept])
        for (removal, fitness, optima, distance), gap in zip(
            STRATEGIES, np.array(gaps).T, strict=True
        ):
            print(
                f"| {reference:g} | {removal} | {fitness} | {mean(100.0 * (gap < 1e-12), 1)} "
                f"| {optima} | {mean(1000 * gap, 2)} | {distance} |"
            )


def table3(sets=500):
    """Ties among the estimates are broken at random. The reference point is (1, 1, 1)."""
    print("| Samples | Pairs in the right order % | Printed |\n|---|---|---|")
    rng, pairs = np.random.default_rng(1), np.triu_indices(10, 1)
    for samples, printed in ACCURACIES.items():
        shares = []
        for _ in range(sets):
            points = simplex(rng)
            exact = hype_fitness(points, np.ones(3))
            estimate = hype_fitness(points, np.ones(3), samples=samples, rng=rng)
            place = np.lexsort((rng.random(10), estimate)).argsort()
            agree = (place[:, None] < place) == (exact[:, None] < exact)
            shares.append(100 * agree[pairs].mean())
        print(f"| {samples:,} | {mean(shares, 1)} | {printed} |", flush=True)


def reference(seeds=6):
    """The paper's sizes. The box ends a tenth beyond the non-dominated points of all the runs."""
    print("| Problem, objectives | `hype()` | Forgetting, with tournaments | IBEA |")
    print("|---|---|---|---|")
    graphs = hype(), hype(remember=False, mating="tournament"), ibea(mu=50, crossover_eta=20)
    stop = og.Stop(generations=200)
    for m, sizes in ((5, {"n": 50, "position": 8}), (10, {"n": 59, "position": 9})):
        cases = [make(300, objectives=m) for make in (DTLZ2, DTLZ7)]
        for problem in cases + [make(objectives=m, **sizes) for make in (WFG4, WFG9)]:
            fronts = [
                [og.Run(g, problem, seed=s + 1, stop=stop).execute().front for s in range(seeds)]
                for g in graphs
            ]
            pool = np.concatenate([front for runs in fronts for front in runs])
            pool = pool[nondominated(pool)]
            low, span = pool.min(axis=0), 1.1 * np.ptp(pool, axis=0)
            cells = [
                mean(
                    [moocore.hv_approx((f - low) / span, np.ones(m), nsamples=2**16) for f in runs],
                    3,
                )
                for runs in fronts
            ]
            print(f"| {problem.name}, {m} | {' | '.join(cells)} |", flush=True)


def reuse(seeds=5, generations=60):
    """Fresh samples cost some thirty times as much, so the runs are short."""
    print("| Problem | Reused samples | Fresh samples |\n|---|---|---|")
    for problem, corner in (
        (DTLZ2(n=14, objectives=5), np.full(5, 1.1)),
        (WFG4(objectives=5), 2.2 * np.arange(1, 6)),
    ):
        cells = []
        for reused in (True, False):
            graph, stop = (
                hype(reuse_samples=reused, remember=False, mating="tournament"),
                og.Stop(generations=generations),
            )
            runs = [og.Run(graph, problem, seed=seed + 1, stop=stop) for seed in range(seeds)]
            volumes = [hypervolume(run.execute().front, corner) / corner.prod() for run in runs]
            cells.append(mean(volumes, 4))
        print(f"| {problem.name}, 5 objectives | {' | '.join(cells)} |", flush=True)


def limits():
    """Memory is the peak of the whole process, so this part comes first."""
    print("| Work | CPU seconds | Peak MB |\n|---|---|---|")
    for name, graph, problem, generations in (
        ("NSGA-II, 10,000 individuals", nsga2(mu=10_000), ZDT1(), 20),
        ("HypE, 3 objectives", hype(), DTLZ2(n=12, objectives=3), 200),
        ("HypE, 10 objectives", hype(), DTLZ2(n=19, objectives=10), 200),
        ("HypE, 50 objectives", hype(), DTLZ2(n=59, objectives=50), 200),
    ):
        og.Run(graph, problem, seed=1, stop=og.Stop(generations=2)).execute()
        start = time.process_time()
        og.Run(graph, problem, seed=1, stop=og.Stop(generations=generations)).execute()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        seconds = time.process_time() - start
        print(f"| {name}, {generations} generations | {seconds:.1f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    os.environ.setdefault("OPGRAPH_EAGER", "1")  # The times are those of compiled kernels.
    for part in (limits, table2, table3, reference, reuse):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print()
            part()
