"""What a study adds to tiny runs, and how that grows with their number.

Usage: python benchmarks/study_overhead.py [RUNS...]

A study on one worker is set against a plain loop over `og.Run`. It is timed whole: checking,
starting the worker, storing, and reading the results. CPU time includes the worker's, and is the
figure to read on a busy machine.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np

import opgraph as og
from opgraph.algorithms import es
from opgraph.problems import Sphere

STOP = og.Stop(evaluations=10)
TARGET_MS = 5.0


def timed(work: Callable[[int], None], runs: int) -> np.ndarray:
    """Return the wall and the CPU seconds."""
    before = np.array([time.perf_counter(), sum(os.times()[:4])])
    work(runs)
    return np.array([time.perf_counter(), sum(os.times()[:4])]) - before


def loop(runs: int) -> None:
    """Do the runs with nothing around them."""
    graph, problem = es(mu=2, lam=4), Sphere(2)
    for seed in range(runs):
        og.Run(graph, problem, seed=seed, stop=STOP).execute()


def study(runs: int) -> None:
    """Do them as repetitions of ten configurations."""
    with tempfile.TemporaryDirectory() as folder:
        results = og.Experiment(
            folder,
            algorithms={"ES": es(mu=2, lam=4)},
            problems=[{"use": Sphere, "n": 2, "grid": {"instance": range(10)}}],
            stop=STOP,
            repetitions=runs // 10,
        ).run(workers=1, progress=False)
        if len(results.runs) != runs:
            sys.exit(f"{results} should have {runs:,} runs.")


def main(sizes: list[int]) -> None:
    """Print a table."""
    loop(10)
    study(10)
    print("| Runs | Study, s | Loop, s | Overhead per run, ms | The same in CPU time | Growth |")
    print("|---|---|---|---|---|---|")
    previous = None
    for runs in sizes:
        ours, plain = timed(study, runs), timed(loop, runs)
        wall, cpu = 1000 * (ours - plain) / runs
        growth = "" if previous is None else "{:.1f} (CPU {:.1f})".format(*ours / previous)
        print(f"| {runs:,} | {ours[0]:.1f} | {plain[0]:.1f} | {wall:.2f} | {cpu:.2f} | {growth} |")
        previous = ours
    print(f"\nTarget: under {TARGET_MS:g} ms at 10,000 runs, and growth in step with the runs.")


if __name__ == "__main__":
    os.environ.setdefault("OPGRAPH_EAGER", "1")  # The times are those of compiled kernels.
    main([int(word) for word in sys.argv[1:]] or [1_000, 10_000])
