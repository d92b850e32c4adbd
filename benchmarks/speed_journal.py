"""What a journal costs per evaluation, and what a checkpoint's log costs a cheap objective."""

import sys
import tempfile
import tracemalloc
from pathlib import Path

from harness import main
from speed_core import median_seconds, verdict

import opgraph as og
from opgraph.algorithms import es
from opgraph.problems import Rastrigin


def run(problem, evaluations, journal=None, checkpoint=False):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.journal") if journal == "file" else journal == "memory"
        search = og.Run(es(), problem, seed=1, journal=path, history_every=10**6)
        search.execute(
            stop=og.Stop(evaluations=evaluations),
            checkpoint=Path(folder, "run.ckpt") if checkpoint else None,
        )


def journal():
    print("\nA journal of a million evaluations of 20 variables:")
    python = og.Problem(lambda x: x @ x, og.Real(-5, 5, n=20))
    for name, problem in {"vectorised": Rastrigin(20), "one call per row": python}.items():
        base, *times = median_seconds(
            *(lambda p=problem, j=j: run(p, 10**6, j) for j in (None, "memory", "file")), repeats=1
        )
        for place, seconds in zip(("memory", "file"), times, strict=True):
            print(f"  {name}, {place}: {seconds - base:.2f} µs each {verdict(seconds - base, 5)}")
    sizes, peaks = (10**6, 10**7), []
    few, many = median_seconds(
        *(lambda n=n: run(Rastrigin(20), n, "file") for n in sizes), repeats=1
    )
    for size in sizes:
        tracemalloc.start()
        run(Rastrigin(20), size, "file")
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    print(f"  ten times as many, in a file: {many / few:.1f} times the time")
    print(f"  peak memory: {peaks[0]:.1f} MB and {peaks[1]:.1f} MB")


def checkpoint_log():
    print("\nRastrigin with a checkpoint, against without:")
    for n, evaluations in ((20, 500_000), (1000, 30_000)):
        plain, saved = median_seconds(
            *(lambda c=c, n=n, e=evaluations: run(Rastrigin(n), e, checkpoint=c) for c in (0, 1))
        )
        print(f"  n = {n}: {saved / plain:.3f} times as long {verdict(saved / plain, 1.05)}")


CASES = []
MEASURES = [journal, checkpoint_log]

if __name__ == "__main__":
    main(CASES, sys.argv[1:], MEASURES)
