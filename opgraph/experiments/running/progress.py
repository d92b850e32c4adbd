"""How far a study is, how long it will take, and a display of both."""

import contextlib
import datetime
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from time import monotonic

import attrs


@attrs.frozen(kw_only=True)
class Progress:
    """The runs of the whole study, earlier starts included. `seconds_left` is None until known."""

    total: int
    finished: int
    failed: int
    seconds_left: float | None

    def __str__(self) -> str:
        text = f"{self.finished:,} of {self.total:,} runs finished"
        if self.failed:
            text += f", {self.failed:,} failed"
        if self.seconds_left is not None and self.finished + self.failed < self.total:
            text += f", about {datetime.timedelta(seconds=round(self.seconds_left))} left"
        return text


class Forecast:
    """Estimates the time left from each configuration's own runs, since they differ widely."""

    def __init__(self, pending: Mapping[str, int], timed: Mapping[str, list[float]]) -> None:
        self._pending = Counter(pending)
        self._seconds = defaultdict(float, {key: sum(times) for key, times in timed.items()})
        self._runs = Counter({key: len(times) for key, times in timed.items()})
        self._under_way: dict[tuple[str, int], tuple[float, float]] = {}
        self._guesses: dict[str, float] = {}

    def paused(self, key: str, repetition: int, seconds: float, fraction: float) -> None:
        """Note that a run has taken `seconds` for a `fraction` of its budget."""
        earlier, done = self._under_way.get((key, repetition), (0.0, 0.0))
        self._under_way[key, repetition] = seconds, fraction
        # The latest pace counts, as a first time slice may be all loading and compiling.
        if fraction > done and (earlier or fraction >= 0.1):
            pace = (seconds - earlier) / (fraction - done)
            self._guesses[key] = seconds + pace * (1 - fraction)

    def ended(self, key: str, repetition: int, seconds: float | None) -> None:
        """Note a run's duration, or None if it failed."""
        self._under_way.pop((key, repetition), None)
        self._pending[key] -= 1
        if seconds is not None:
            self._seconds[key] += seconds
            self._runs[key] += 1

    def seconds_left(self, workers: int) -> float | None:
        """Return the estimate. A configuration that has not run yet counts as an average one."""
        each = dict(self._guesses)
        each |= {key: self._seconds[key] / count for key, count in self._runs.items() if count}
        if not each:
            return None
        average = sum(each.values()) / len(each)
        work = sum(each.get(key, average) * count for key, count in self._pending.items())
        work -= sum(seconds for seconds, _ in self._under_way.values())
        return max(work, 0.0) / max(1, min(workers, self._pending.total()))


@contextlib.contextmanager
def displayed() -> Iterator[Callable[[Progress], None]]:
    """Show progress on standard error: a bar on a terminal, and otherwise a line a minute."""
    if not sys.stderr.isatty():
        due = 0.0

        def log(progress: Progress) -> None:
            nonlocal due
            if monotonic() >= due:
                print(progress, file=sys.stderr, flush=True)
                due = monotonic() + 60

        yield log
        return

    from rich import progress as rich
    from rich.console import Console

    columns = rich.BarColumn(20), rich.TextColumn("{task.description}", markup=False)
    console = Console(stderr=True)
    with rich.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda p: bar.update(
            task, description=str(p), total=p.total, completed=p.finished + p.failed
        )
