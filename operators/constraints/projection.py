"""Moving children onto the equalities before they are evaluated, by a model that costs no evaluation."""

from typing import Any

import attrs
import numpy as np

from opgraph import UNCHANGED, Operator, Problem
from opgraph.operators.flow.control import Skip
from opgraph.toolkit import Array, Coordinates, integer

#: A model takes a time in the cube of this, and BLAS starts threads not far beyond.
_MOST_VARIABLES = 50
#: A model is trusted so many times as far as its farthest sample lies.
_FARTHEST = 3.0


@attrs.frozen(kw_only=True)
class _ForEqualities(Operator):
    def for_problem(self, problem: Problem) -> Operator:
        """Do nothing without equalities or real variables, or above 50 variables."""
        space = problem.space
        fits = problem.equalities and space.n <= _MOST_VARIABLES and space.dtype is np.float64
        return self if fits and "real" in Coordinates.of(space).kinds else Skip(on=self.on)


@attrs.frozen(kw_only=True)
class RememberEqualities(_ForEqualities):
    """Keeps the latest `size` points beside their equalities' values, in `equality_samples`."""

    writes = ("../equality_samples",)

    size: int = integer(500)

    def apply(
        self, solution: Array, equalities: Array, problem: Problem, equality_samples: Any = None
    ) -> Array:
        """Return the samples, a row each."""
        rows = np.column_stack((Coordinates.of(problem.space).encode(solution), equalities))
        rows = rows[np.isfinite(rows).all(axis=1)]
        rows = rows if equality_samples is None else np.concatenate((equality_samples, rows))
        return np.asarray(rows[-self.size :])


@attrs.frozen(kw_only=True)
class ProjectOntoEqualities(_ForEqualities):
    """Moves each solution the shortest way to where the equalities are expected to hold.

    They are expected to follow a linear model, fitted to the nearest of the `equality_samples`.
    """

    writes = ("solution",)

    def apply(self, solution: Array, problem: Problem, equality_samples: Any = None) -> Any:
        """Return the moved solutions."""
        box, count = Coordinates.of(problem.space), 2 * problem.space.n + 4
        if equality_samples is None or len(equality_samples) < count or not len(solution):
            return UNCHANGED
        known, values = np.hsplit(equality_samples, [problem.space.n])
        with np.errstate(all="ignore"):
            points, scale = box.encode(solution), np.ptp(known, axis=0)
            scale = np.where(scale > 0, scale, 1.0)
            at, known = (points - known[-1]) / scale, (known - known[-1]) / scale
            distances = np.square(known).sum(axis=1) - 2 * np.einsum(
                "ik,kj->ij", at, known.T.copy()
            )
            near = np.sort(np.argpartition(distances, count - 1, axis=1)[:, :count], axis=1)
            offsets = known[near] - at[:, None]
            radius = np.linalg.norm(offsets, axis=2).max(axis=1, keepdims=True) + 1e-100
            residuals, jacobian = _linear_models(offsets / radius[:, None], values[near])
            unit, jacobian = radius * scale, jacobian * (box.kinds == "real")[:, None]
            # Only half the way to a bound, where many children would else pile up.
            lower, upper = (points + box.lower) / 2, (points + box.upper) / 2
            for _ in range(3):  # What a bound takes from a step, the other variables make up for.
                step = _shortest_steps(jacobian, residuals)
                step /= np.maximum(np.linalg.norm(step, axis=1, keepdims=True) / _FARTHEST, 1.0)
                wanted = points + np.nan_to_num(unit * step, posinf=0.0, neginf=0.0)
                inside = np.clip(wanted, lower, upper)
                residuals = residuals + np.einsum("ik,ikj->ij", (inside - points) / unit, jacobian)
                points, jacobian = inside, jacobian * (inside == wanted)[:, :, None]
                if (inside == wanted).all():
                    break
        return box.decode(points, solution)


def _linear_models(offsets: Array, values: Array) -> tuple[Array, Array]:
    """Return the values at offset 0 and the Jacobian, by least squares in which near samples count more."""
    design = np.concatenate((np.ones_like(offsets[:, :, :1]), offsets), axis=2)
    weighted = design / (1e-3 + np.square(offsets).sum(axis=2, keepdims=True)) ** 2
    normal = weighted.transpose(0, 2, 1) @ design
    normal += 1e-13 * normal[:, :1, :1] * np.eye(design.shape[2])
    model = np.linalg.solve(normal, weighted.transpose(0, 2, 1) @ values)
    return model[:, 0], model[:, 1:]


def _shortest_steps(jacobian: Array, residuals: Array) -> Array:
    """Return the least-norm solutions of J s = -h, which are -J' (J J')^-1 h."""
    size = np.abs(jacobian).max(axis=1) + 1e-100
    jacobian = jacobian / size[:, None]
    gram = np.einsum("ikj,ikl->ijl", jacobian, jacobian) + 1e-12 * np.eye(residuals.shape[1])
    multipliers = np.linalg.solve(gram, (residuals / size)[:, :, None])
    return np.asarray(-np.einsum("ikj,ijl->ik", jacobian, multipliers))
