"""Schwefel's correlated mutation by self-adaptive rotation angles (Teufl 2014, section 2.2.3)."""

import math
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import GraphError, Operator, Problem, Real
from opgraph.operators._shared import kernels
from opgraph.operators.variation.real.step_sizes import _rotation as rotation
from opgraph.operators.variation.real.step_sizes.self_adaptive import SelfAdaptiveMutation
from opgraph.toolkit import Array, Coordinates, draw_seed, number

_LARGEST = 500


@attrs.frozen(kw_only=True)
class CreateAngles(Operator):
    """Gives each individual `angles` of 0, one for each pair of variables whose bounds differ."""

    spaces = (Real,)
    writes = ("angles",)

    def for_problem(self, problem: Problem) -> Operator:
        """Refuse what would not fit the memory."""
        super().for_problem(problem)
        if (count := _pairs(problem.space)) > math.comb(_LARGEST, 2):
            raise GraphError(
                f"each individual would carry {count:,} angles. Above {_LARGEST} variables, use "
                "cma_es or es."
            )
        return self

    def bytes_needed(self, problem: Problem, rows: int) -> float:
        """Parents and children have angles, and mutating them takes two more copies."""
        return 4 * 8.0 * rows * _pairs(problem.space)

    def apply(self, solution: Array, problem: Problem) -> Array:
        return np.zeros((len(solution), _pairs(problem.space)))


@attrs.frozen(kw_only=True)
class CorrelatedMutation(SelfAdaptiveMutation):
    """Mutates step sizes and angles, and then the variables by a step that the angles rotate.

    Each angle gets normal noise of `angle_rate` (5 degrees) and wraps around at pi. Steps are
    rotated as shares of the ranges, so that variables of any scales can be mixed.
    """

    writes = ("solution", "sigma", "angles")  # type: ignore[assignment]

    angle_rate: float = number(0.0873, 0.0, math.pi)

    def apply(  # type: ignore[override]
        self, solution: Array, sigma: Array, angles: Array, rng: Generator, problem: Any
    ) -> tuple[Array, Array, Array]:
        """Return the new solutions, step sizes and angles."""
        space = problem.space
        if angles.shape != (len(solution), _pairs(space)):
            raise ValueError(f"angles has shape {angles.shape}, but needs {_pairs(space)} columns.")
        axes = Coordinates.of(space)
        points, free = axes.encode(solution), np.flatnonzero(axes.span)
        sigma = np.fmin(
            np.abs(sigma) * self.factors(solution.shape, rng), self._limits(points, axes)
        )
        angles = np.where(np.isfinite(angles), angles, 0.0)
        angles += self.angle_rate * kernels.normals(draw_seed(rng), *angles.shape)  # eq. 2.9
        angles -= math.tau * np.rint(angles / math.tau)
        steps = kernels.normals(draw_seed(rng), len(solution), len(free))
        spans = axes.spans_at(points)[..., free]
        steps *= sigma[:, free] / spans
        moved = points.copy()
        moved[:, free] += rotation.rotate(steps, angles) * spans  # eq. 2.10
        return axes.decode(moved, solution), sigma, angles


def _pairs(space: Any) -> int:
    return math.comb(np.count_nonzero(space.range), 2)
