"""How busy workers are with and without `with_async`, and how many of them one run can feed.

The objective is a sphere that sleeps for a log-normal time with sigma 1. All figures come from the
runs' journals. "Busy" is the share of the workers' time that is spent evaluating, from the end of
the first population to the start of the last evaluation; "whole run" adds the start and the end.
Workers are started beforehand. Arguments choose among the parts: processes, threads, cost.
"""

import contextlib
import logging
import os
import statistics
import sys
import time
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

import opgraph as og
from opgraph.algorithms import es, with_async
from opgraph.base.arrays import Array

SPACE = og.Real(-5, 5, n=5)


class Figures(NamedTuple):
    """Of one run that has reached its target."""

    seconds: float
    evaluations: int
    busy: float
    whole_run: float


def sleeping(median: float) -> og.Problem:
    """Return the problem. A solution's time does not depend on its quality."""

    def sphere(x: Array) -> float:
        time.sleep(median * np.random.default_rng(zlib.crc32(x.tobytes())).lognormal(0.0, 1.0))
        return float(x @ x)

    return og.Problem(sphere, SPACE)


def figures(journal: og.Journal, workers: int, first: int, target: float) -> Figures:
    """Read a run's figures off its journal. `first` is the size of its first population."""
    start, end = journal.start, journal.start + journal.duration

    def busy(since: float, until: float) -> float:
        spent = np.clip(end, since, until) - np.clip(start, since, until)
        return float(spent.sum() / (workers * (until - since)))

    reached = end[journal.quality <= target].min()
    return Figures(
        reached - start.min(),
        int((end <= reached).sum()),
        busy(end[:first].max(), start.max()),
        busy(start.min(), end.max()),
    )


def compare(engine: og.Engine, workers: int, median: float, target: float, seeds: int) -> None:
    """Print the medians over seeds for a plus-ES with a child per worker, and for its splice."""
    mu = min(workers // 4, 16)
    graph, medians = es(mu=mu, lam=workers, plus=True), []
    for name, its in (("generations", graph), ("with_async", with_async(graph, in_flight=workers))):
        og.Run(its, sleeping(0.001), seed=0, stop=og.Stop(generations=2)).execute(engine)
        found = []
        for seed in range(1, seeds + 1):
            run = og.Run(
                its, sleeping(median), seed=seed, stop=og.Stop(target=target), journal=True
            )
            found.append(figures(run.execute(engine).journal, workers, mu, target))
        medians.append(middle := Figures(*np.median(found, axis=0)))
        print(
            f"  {name:<12}{middle.busy:>5.0%} busy ({middle.whole_run:.0%} of the whole run), "
            f"{target:g} after {middle.seconds:.1f} s and {middle.evaluations:.0f} evaluations"
        )
    busy, speed = medians[1].busy, medians[0].seconds / medians[1].seconds
    print(f"  {busy:.1%} busy (at least 90%): {'met' if busy >= 0.9 else 'MISSED'}")
    print(f"  {speed:.1f} times as soon (at least 2): {'met' if speed >= 2 else 'MISSED'}")


def processes() -> None:
    """Compare on 16 processes."""
    print("16 processes, median 50 ms, 3 seeds")
    with og.ParallelEngine(16, min_seconds=0) as engine:
        warm_up = og.Problem(lambda x: time.sleep(0.5) or 0.0, SPACE)
        og.Run(es(mu=16, lam=16), warm_up, stop=og.Stop(evaluations=16)).execute(engine)
        compare(engine, 16, 0.05, 0.1, 3)


def threads() -> None:
    """Compare on 256 threads."""
    print("256 threads, median 250 ms, 1 seed")
    with ThreadPoolExecutor(256) as executor:
        compare(og.ParallelEngine(executor=executor, min_seconds=0), 256, 0.25, 0.3, 1)


def _engines() -> Iterator[tuple[str, og.Engine, int, int]]:
    with og.ParallelEngine(2, min_seconds=0) as engine:
        yield "2 processes", engine, 16, 1000
    for count in (16, 256):
        with ThreadPoolExecutor(count) as executor:
            engine = og.ParallelEngine(executor=executor, min_seconds=0)
            yield f"{count} threads", engine, count, 1000
    with contextlib.suppress(ImportError):
        from distributed import Client

        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with Client(
            n_workers=1, threads_per_worker=16, silence_logs=logging.ERROR, **local
        ) as dask:
            yield "Dask, 16 threads", og.ParallelEngine(executor=dask, min_seconds=0), 16, 150


def cost() -> None:
    """Print the time per child of an objective that takes none: breeding, sending and journal."""
    print("Cost per task, median of 3, and the workers that a run can feed at that rate")
    problem = og.Problem(lambda x: x @ x, SPACE)
    for name, engine, in_flight, count in _engines():
        graph, times = with_async(es(mu=16, lam=16, plus=True), in_flight=in_flight), []
        for seed in range(4):
            run = og.Run(graph, problem, seed=seed, stop=og.Stop(evaluations=count), journal=True)
            start = time.perf_counter()
            run.execute(engine)
            times.append((time.perf_counter() - start) / count)
        seconds = statistics.median(times[1:])
        print(
            f"  {name:<18}{1e3 * seconds:>6.2f} ms: {1 / seconds:,.0f} workers "
            "for each second that an evaluation takes"
        )


if __name__ == "__main__":
    os.environ.setdefault("OPGRAPH_EAGER", "1")  # The times are those of compiled kernels.
    for part in (processes, threads, cost):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
