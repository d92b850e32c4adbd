"""What `minimize` costs of its own per evaluation at n = 10, at its default budget.

The limit is 30 µs. It stands as a peer that calls the same objective and then waits so long.
"""

import functools
import math
import sys
import time

import numpy as np
from harness import Case, Work, main

from opgraph.algorithms import minimize

N, LIMIT = 10, 30e-6
WEIGHTS = 10.0 ** np.linspace(0, 3, N)


def smooth(x):
    return float(WEIGHTS @ np.square(x.cumsum() - 1))


def rugged(x):
    return sum(z * z - 10 * math.cos(6 * z) for z in (x.cumsum() - 1).tolist())


def ours(function, seed):
    result = minimize(function, [(-4, 6)] * N, seed=seed)
    return Work(result.evaluations, result.fun)


def limit(function, seed):
    rows = np.random.default_rng(seed).uniform(-4, 6, (2000 * N, N))
    best, end = min(map(function, rows)), time.process_time() + LIMIT * len(rows)
    while time.process_time() < end:
        pass
    return Work(len(rows), best)


def full_batches():
    """Print how well `batch=16` would fill 16 workers."""
    for budget in (20 * N, 100 * N, 2000 * N):
        sizes = []

        def function(rows, sizes=sizes):
            sizes.append(len(rows))
            return [rugged(x) for x in rows]

        minimize(function, [(-4, 6)] * N, evaluations=budget, vectorized=True, batch=16, seed=1)
        full, rounds = sum(not size % 16 for size in sizes), sum(-(-size // 16) for size in sizes)
        busy = budget / (16 * rounds)
        print(
            f"{budget:,} evaluations: {full} of {len(sizes)} batches full, workers {busy:.1%} busy"
        )


MEASURES = [full_batches]
CASES = [
    Case(
        f"minimize, {function.__name__}",
        functools.partial(ours, function),
        {"30 µs more": functools.partial(limit, function)},
        1,
    )
    for function in (smooth, rugged)
]

if __name__ == "__main__":
    main(CASES, sys.argv[1:], MEASURES)
