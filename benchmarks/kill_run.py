"""Kills a run with SIGKILL at random moments, resumes it each time, and compares the end.

python benchmarks/kill_run.py [KILLS]
"""

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import opgraph as og
from opgraph.algorithms import os_es
from opgraph.testing import assert_same


def new_run() -> og.Run:
    @og.operator(writes="solution")
    def jitter(solution, rng):
        return solution + 1e-3 * rng.standard_normal(solution.shape)

    graph = os_es(mu=10, rho=2, success_ratio=0.5, at_limit="continue").insert_after(
        "mutate", jitter()
    )
    problem = og.Problem(lambda x: float(abs(x).sum()), og.Real(-5, 5, n=30))
    return og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=10**9))


def child(path: str) -> None:
    run = og.load(path)
    run.execute(
        stop=og.Stop(generations=run.generations + 1)
    )  # Kernels load before the clock starts.
    print(flush=True)
    run.execute(stop=og.Stop(evaluations=10**9), checkpoint=og.Checkpoint(path, seconds=0.002))


def main(kills: int) -> None:
    moments, in_write = random.Random(1), 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.ckpt")
        new_run().save(path)
        for _ in range(kills):
            with subprocess.Popen(
                [sys.executable, __file__, "child", path], stdout=subprocess.PIPE
            ) as process:
                process.stdout.readline()
                time.sleep(moments.uniform(0.1, 0.4))
                assert process.poll() is None, "The run ended by itself."
                process.kill()
            in_write += any(Path(folder).glob(".*.tmp"))
        resumed, undisturbed = og.load(path), new_run()
    stop = og.Stop(evaluations=resumed.evaluations + 1000)
    resumed.execute(stop=stop)
    undisturbed.execute(stop=stop)
    assert_same(resumed, undisturbed)
    print(
        f"{kills} kills, {in_write} within a write: the same bits after {stop.evaluations:,} evaluations"
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["child"]:
        child(sys.argv[2])
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 50)
