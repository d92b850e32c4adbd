"""Times opgraph and its peers alternately on the same work."""

import os
import statistics
import time
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

# The untimed first call must leave every kernel compiled, also in workers.
os.environ.setdefault("OPGRAPH_EAGER", "1")


class Work(NamedTuple):
    """What one timed call did. `quality` may be a function, which is called off the clock."""

    evaluations: int
    quality: float | Callable[[], float]


#: Does the work from a seed.
Contender = Callable[[int], Work]


class Case(NamedTuple):
    """One comparison. We meet the target if we are `target` times as fast as the fastest peer.

    A target below 1 allows us to be slower. `also` are shown, but do not count.
    """

    name: str
    ours: Contender
    peers: Mapping[str, Contender]
    target: float
    also: Mapping[str, Contender] = {}
    repeats: int = 5


class Timing(NamedTuple):
    """Medians over the repeats. `first_call` is the extra time of an untimed first call."""

    microseconds: float
    quality: float
    first_call: float


def measure(case: Case, clock: Callable[[], float] = time.perf_counter) -> dict[str, Timing]:
    """Return each contender's time per evaluation, ours first."""
    contenders = {"opgraph": case.ours, **case.peers, **case.also}
    runs: dict[str, list[tuple[float, int, float]]] = {name: [] for name in contenders}
    for seed in range(case.repeats + 1):
        for name, contender in contenders.items():
            start = clock()
            evaluations, quality = contender(seed + 1)
            seconds = clock() - start
            runs[name].append((seconds, evaluations, quality() if callable(quality) else quality))
    return {
        name: Timing(
            statistics.median(1e6 * seconds / evaluations for seconds, evaluations, _ in timed),
            statistics.median(quality for _, _, quality in timed),
            max(0.0, first[0] - statistics.median(seconds for seconds, _, _ in timed)),
        )
        for name, (first, *timed) in runs.items()
    }


def report(case: Case, clock: Callable[[], float] = time.perf_counter) -> bool:
    """Measure a case, print it, and tell whether it meets its target."""
    timings = measure(case, clock)
    ours = timings["opgraph"]
    speed = min(timings[name].microseconds for name in case.peers) / ours.microseconds
    verdict = "met" if speed >= case.target else "MISSED"
    if case.target < 1:
        print(
            f"\n{case.name}: {1 / speed:.2f} times as long (at most {1 / case.target:g}): {verdict}"
        )
    else:
        print(f"\n{case.name}: {speed:.2f} times as fast (at least {case.target:g}): {verdict}")
    for name, timing in timings.items():
        print(
            f"  {name:<14}{timing.microseconds:>10.2f} µs/evaluation"
            f"{timing.microseconds / ours.microseconds:>8.2f} x   quality {timing.quality:<12.6g}"
            f"first call +{timing.first_call:.1f} s",
            flush=True,
        )
    return speed >= case.target


def main(cases: list[Case], words: list[str], measures: Iterable[Callable[[], None]] = ()) -> None:
    """Report the cases whose name holds one of `words`. `--cpu` uses CPU time, for a busy machine."""
    clock = time.process_time if "--cpu" in words else time.perf_counter
    wanted = [word.lower() for word in words if word != "--cpu"]
    for case in cases:
        if not wanted or any(word in case.name.lower() for word in wanted):
            report(case, clock)
    for function in measures:
        if not wanted or any(word in function.__name__ for word in wanted):
            function()
