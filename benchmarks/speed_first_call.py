"""Whole scripts in new processes, with an empty cache of kernels. `--cpu` does not apply."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from harness import Case, Work, main

from opgraph import GraphError, registry

RASTRIGIN = """
import numpy as np
def f(x): return 10 * len(x) + float(np.sum(x * x - 10 * np.cos(2 * np.pi * x)))
bounds = [(-5.12, 5.12)] * 10
"""
OURS = """
from opgraph.algorithms import minimize
print(minimize(f, bounds, evaluations=2000, seed={seed}).fun)
"""
SCIPY = """
from scipy.optimize import dual_annealing
print(dual_annealing(f, bounds, maxfun=2000, seed={seed}).fun)
"""
IMPORTS = """
import numpy as np
import opgraph as og
from opgraph import algorithms, problems
"""
RUN = "og.Run(algorithms.{name}(), problems.{problem}, seed=1, stop=og.Stop(evaluations=1000))"
CITIES = "np.random.default_rng(1).random((50, 2))"
PROBLEMS = {
    "Rastrigin": "Rastrigin(10)",
    "ZDT1": "ZDT1()",
    "DTLZ2": "DTLZ2()",
    "TSP": f"TSP({CITIES})",
    "CVRP": f"CVRP({CITIES}, demands=[0] + [1] * 49, capacity=10)",
}
MOST_EXTRA_SECONDS = 3


def script(source: str, cache: str, eager: bool = False) -> tuple[float, str]:
    """Return the seconds that a script takes, and what it prints."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "OPGRAPH_EAGER": str(int(eager))}
    start = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", source], env=environment, text=True)
    return time.perf_counter() - start, printed


def from_cold(source: str):
    def contender(seed: int) -> Work:
        with tempfile.TemporaryDirectory() as cache:
            return Work(2000, float(script(RASTRIGIN + source.format(seed=seed), cache)[1]))

    return contender


def fitting_runs() -> Iterator[tuple[str, str]]:
    """Yield a label and a statement for each algorithm and each problem that it takes."""
    for name in registry.entries("algorithms"):
        for label, problem in PROBLEMS.items():
            run = RUN.format(name=name, problem=problem)
            with contextlib.suppress(GraphError):
                exec(IMPORTS + run, {})
                yield f"{name:<22}{label:<12}", f"{run}.execute()\n"


def first_thousand_evaluations() -> None:
    """Time each algorithm once with an empty cache, and then with a full one."""
    print("\nA script of 1,000 evaluations: seconds with an empty cache, and with a warm one")
    runs, most = dict(fitting_runs()), 0.0
    with tempfile.TemporaryDirectory() as full:
        script(IMPORTS + "".join(runs.values()), full, eager=True)
        for label, run in runs.items():
            with tempfile.TemporaryDirectory() as empty:
                cold = script(IMPORTS + run, empty)[0]
            warm = script(IMPORTS + run, full)[0]
            most = max(most, cold - warm)
            print(f"  {label}{cold:6.2f}{warm:6.2f}", flush=True)
    verdict = "met" if most <= MOST_EXTRA_SECONDS else "MISSED"
    print(f"  The greatest difference is {most:.2f} s (at most {MOST_EXTRA_SECONDS}): {verdict}")


CASES = [
    Case(
        "First call: a script with one minimize of 2,000 evaluations, empty cache",
        from_cold(OURS),
        {"dual_annealing": from_cold(SCIPY)},
        target=1 / 3,
    )
]
MEASURES = [first_thousand_evaluations]

if __name__ == "__main__":
    main(CASES, sys.argv[1:], MEASURES)
