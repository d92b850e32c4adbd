"""The interpreter's step, start-up, the parallel engine, saving, and how costs grow."""

import math
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path
from unittest import mock

from harness import Case, Contender, Work, main

import opgraph as og
from opgraph import operators as op
from opgraph.algorithms import cma_es, es, nsga2, os_es
from opgraph.persistence import container
from opgraph.problems import ZDT1, Rastrigin, Sphere


def median_seconds(*functions, repeats=7):
    """Time the functions alternately, after one call each that does not count."""
    times = [[] for _ in functions]
    for _ in range(repeats + 1):
        for function, seen in zip(functions, times, strict=True):
            start = time.perf_counter()
            function()
            seen.append(time.perf_counter() - start)
    return [statistics.median(seen[1:]) for seen in times]


def verdict(value, limit):
    return f"(at most {limit:g}): {'met' if value <= limit else 'MISSED'}"


def idle_step():
    @og.operator
    def nothing():
        pass

    graph = og.Graph([og.Loop([nothing() for _ in range(50)])])
    (seconds,) = median_seconds(
        lambda: og.Run(graph, Sphere(1)).execute(stop=og.Stop(generations=20_000))
    )
    print(f"\nAn operator that does nothing: {seconds:.2f} µs a step {verdict(seconds, 1)}")


def start_up():
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    commands = {
        "import numpy": [sys.executable, "-c", "import numpy"],
        "import opgraph.algorithms": [sys.executable, "-c", "import opgraph.algorithms"],
        "opgraph --help": [sys.executable, "-m", "opgraph", "--help"],
    }
    options = {"check": True, "stdout": subprocess.DEVNULL, "env": environment}
    base, *others = median_seconds(
        *(lambda c=c: subprocess.run(c, **options) for c in commands.values())
    )
    print(f"\nimport numpy: {base:.3f} s")
    for name, seconds in zip(list(commands)[1:], others, strict=True):
        print(f"  {name}: {seconds - base:.3f} s more {verdict(seconds - base, 0.2)}")


def saving():
    graph = og.Graph([op.Create(count=10_000), op.Evaluate()])
    run = og.Run(graph, Sphere(1000), seed=1)
    run.execute()
    with tempfile.TemporaryDirectory() as folder:

        def bare():
            with open(Path(folder, "bare"), "wb") as file:
                pickle.dump(run.scope["population"].vars, file, protocol=5)
                file.flush()
                os.fsync(file.fileno())

        def without_checksum():
            with mock.patch.object(container, "_checksum", return_value=""):
                run.save(Path(folder, "run"))

        base, ours, whole = median_seconds(
            bare, without_checksum, lambda: run.save(Path(folder, "run"))
        )
    print(
        f"\nSaving 10,000 x 1,000: {ours / base:.2f} times as long as pickle {verdict(ours / base, 2)}"
    )
    print(f"  pickle {base:.3f} s, ours {ours:.3f} s, with the checksum {whole:.3f} s")


def growth():
    def cost(algorithm, problem, size, n, generations):
        def work():
            og.Run(algorithm(size), problem(n), seed=1).execute(
                stop=og.Stop(generations=generations)
            )

        for _ in range(300 // generations):  # Until the spans are traced.
            work()
        (seconds,) = median_seconds(work, repeats=3)
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return seconds, peak

    families = {
        "es": (lambda k: es(mu=k // 10, rho=2, lam=k), Rastrigin),
        "os_es": (
            lambda k: os_es(mu=k // 10, rho=2, max_pressure=10, at_limit="continue"),
            Rastrigin,
        ),
        "cma_es": (
            lambda k: cma_es(lam=k).remove("stop_on_stagnation").remove("stop_on_collapse"),
            Rastrigin,
        ),
        "nsga2": (lambda k: nsga2(mu=k), lambda n: ZDT1(n=n)),
    }
    print(
        "\nTime and peak memory at ten times a population of 200, 50 variables or 50 generations:"
    )
    for name, family in families.items():
        base = cost(*family, 200, 50, 50)
        larger = [
            cost(*family, *sizes) for sizes in ((2000, 50, 50), (200, 500, 50), (200, 50, 500))
        ]
        print(
            f"  {name:<8}"
            + "".join(f"{s / base[0]:>8.1f} x{m / base[1]:>6.1f} x" for s, m in larger)
        )


def busy(x):
    """Burns 10 ms of CPU time."""
    end = time.thread_time() + 0.01
    while time.thread_time() < end:
        sum(map(math.sqrt, range(500)))
    return x @ x


def under(engine, problem: og.Problem, evaluations: int) -> Contender:
    def contender(seed: int) -> Work:
        run = og.Run(es(), problem, seed=seed, stop=og.Stop(evaluations=evaluations))
        return Work(evaluations, run.execute(engine()).best_quality)

    return contender


def parallel_case(
    name: str, problem: og.Problem, evaluations: int, target: float, repeats: int
) -> Case:
    """Starting and ending the workers is on the clock."""
    ours = under(lambda: og.ParallelEngine(workers=2), problem, evaluations)
    peers = {"sequential": under(og.SequentialEngine, problem, evaluations)}
    return Case(f"Parallel engine, {name}", ours, peers, target, repeats=repeats)


CASES = [
    parallel_case("10 ms objective", og.Problem(busy, og.Real(-5, 5, n=10)), 2010, 1.8, 2),
    parallel_case("Rastrigin, n = 20", Rastrigin(20), 500_010, 1 / 1.1, 7),
    parallel_case("Rastrigin, n = 1000", Rastrigin(1000), 30_010, 1 / 1.1, 7),
]
MEASURES = [idle_step, start_up, saving, growth]

if __name__ == "__main__":
    main(CASES, sys.argv[1:], MEASURES)
