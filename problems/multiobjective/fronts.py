"""Problems whose Pareto front is known, and even samples of the fronts' shapes."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from opgraph import Problem
from opgraph.toolkit import Array, check_integer, check_memory


class KnownFront(Problem, ABC):
    """A problem that can sample its Pareto front."""

    def reference_front(self, points: int = 1000) -> Array:
        """Return at most `points` Pareto-optimal qualities, spread over the front, one per row."""
        points, m = check_integer("points", points), self.objectives
        check_memory(f"A front of points={points:,} in {m:,} objectives", 8 * m * (6 * points + m))
        return self._front(points)

    @abstractmethod
    def _front(self, points: int) -> Array: ...

    def _unknown_above(self, objectives: int) -> None:
        if self.objectives > objectives:
            raise ValueError(
                f"The front of {self.name} is known for up to {objectives} objectives, not for "
                f"{self.objectives}. Use the non-dominated points of several long runs instead."
            )


def cube(points: int, dimensions: int) -> Array:
    """Fill the unit cube evenly: with a grid if that has five steps or more, else a sequence."""
    steps = int(points ** (1 / dimensions) + 1e-9)
    if steps >= 5 or dimensions == 1:
        axes = np.meshgrid(*[np.linspace(0, 1, steps)] * dimensions, indexing="ij")
        return np.stack([axis.ravel() for axis in axes], axis=1)
    ratio = 2.0  # Converges to the generalised golden ratio, whose powers give low discrepancy.
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    strides = ratio ** -np.arange(1.0, dimensions + 1)
    return np.asarray((0.5 + np.arange(1, points + 1)[:, None] * strides) % 1)


def simplex(points: int, objectives: int) -> Array:
    """Return rows that sum to 1: Das and Dennis's lattice, if that has points in the interior."""
    steps = 0
    while math.comb(steps + objectives, objectives - 1) <= points:
        steps += 1
    if steps >= objectives:
        bars = np.array(list(itertools.combinations(range(steps + objectives - 1), objectives - 1)))
        gaps = np.diff(bars, axis=1, prepend=-1, append=steps + objectives - 1)
        return np.asarray((gaps - 1) / steps)
    spacings = -np.log1p(-cube(points, objectives))
    inner = spacings / spacings.sum(axis=1, keepdims=True)
    return np.concatenate([np.eye(objectives), inner])[:points]


def sphere(points: int, objectives: int) -> Array:
    """Return positive rows of length 1."""
    rows = simplex(points, objectives)
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def record_lows(function: Callable[[Array], Any], shares: Array) -> Array:
    """Map `shares` in [0, 1] onto the parts of [0, 1] where `function` is lower than ever before.

    Those are the parts of a disconnected front that nothing dominates.
    """
    x = np.linspace(0, 1, 1_000_001)
    y = function(x)
    lows = x[y <= np.minimum.accumulate(y)]
    return np.asarray(lows[np.rint(shares * (len(lows) - 1)).astype(int)])
