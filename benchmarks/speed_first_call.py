"""Whole scripts in new processes, with an empty cache of kernels. `--cpu` does not apply."""

import os
import subprocess
import sys
import tempfile
import time

from harness import Case, Work, main

from opgraph import registry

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
#: Prints nothing if the algorithm does not take the problem.
FIRST_THOUSAND = """
import numpy as np
import opgraph as og
from opgraph import algorithms, problems
try:
    run = og.Run(algorithms.{name}(), problems.{problem}, seed=1, stop=og.Stop(evaluations=1000))
except og.GraphError:
    pass
else:
    print(run.execute().evaluations)
"""
PROBLEMS = {
    "Rastrigin": "Rastrigin(10)",
    "ZDT1": "ZDT1()",
    "DTLZ2": "DTLZ2()",
    "TSP": "TSP(np.random.default_rng(1).random((50, 2)))",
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


def first_thousand_evaluations() -> None:
    """Time each algorithm once with an empty cache, and then with a full one."""
    print("\nA script of 1,000 evaluations: seconds with an empty cache, and with a warm one")
    most = 0.0
    with tempfile.TemporaryDirectory() as full:
        for name in registry.entries("algorithms"):
            for label, problem in PROBLEMS.items():
                source = FIRST_THOUSAND.format(name=name, problem=problem)
                with tempfile.TemporaryDirectory() as empty:
                    cold, fits = script(source, empty)
                if fits:
                    script(source, full, eager=True)
                    warm = script(source, full)[0]
                    most = max(most, cold - warm)
                    print(f"  {name:<22}{label:<12}{cold:6.2f}{warm:6.2f}", flush=True)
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
