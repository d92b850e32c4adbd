"""What the workbench measures of a run by itself, without touching the graph or the history."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.engines.debug import Step
from opgraph.model.scope import Scope
from opgraph.run import Run

#: Populations whose step sizes are on their way into another, or copies of it.
_PASSING = ("parents", "offspring", "pool")


class Profile:
    """The time spent in each node. Its first pass is left out, since that may compile."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._recent: Counter[str] = Counter()

    def add(self, step: Step) -> None:
        """Count a step that was timed."""
        if step.node in self.seconds:
            self.seconds[step.node] += step.seconds
            self._recent[step.node] += step.seconds  # type: ignore[assignment]
        else:
            self.seconds[step.node] = 0.0

    def spread(self, seconds: float) -> None:
        """Share out a period that was not timed, as the steps since the last one were."""
        if total := sum(self._recent.values()):
            for node, its in self._recent.items():
                self.seconds[node] += seconds * its / total
        self.turn_over()

    def turn_over(self) -> None:
        """Let the steps so far say nothing about the periods to come."""
        self._recent.clear()


class Sample(NamedTuple):
    """The step sizes at one point of a run."""

    evaluations: int
    smallest: float
    median: float
    largest: float


class StepSizes:
    """Samples of `sigma` at the ends of generations, a percent of the evaluations apart."""

    def __init__(self) -> None:
        self.samples: list[Sample] = []
        self._last = self._next = 0.0

    def note(self, run: Run) -> None:
        """Take a sample if one is due. Those of a future that was discarded go."""
        evaluations = run.evaluations
        if self._last <= evaluations < self._next:
            return
        self._last, self._next = evaluations, evaluations * 1.01 + 1
        while self.samples and self.samples[-1].evaluations >= evaluations:
            self.samples.pop()
        if found := list(_sigmas(run.scope)):
            sizes = np.sort(np.concatenate(found))
            self.samples.append(Sample(evaluations, sizes[0], sizes[len(sizes) // 2], sizes[-1]))


def _sigmas(scope: Scope) -> Iterator[Array]:
    for name, value in scope.vars.items():
        if isinstance(value, Scope) and name not in _PASSING:
            yield from _sigmas(value)
        elif name == "sigma" and (sizes := np.atleast_1d(value)).dtype.kind == "f" and sizes.size:
            yield sizes[:: 1 + sizes.size // 2000].ravel()
