"""Fitting a linear or quadratic model by least squares, and finding its optimum."""

import functools
from typing import NamedTuple

import numpy as np

from opgraph.toolkit import Array

#: A fit takes a time in the cube of its terms. These are all products of 30 variables.
MOST_TERMS = 500
#: A model needs so many points per term, and is fitted to at least this share of them, the best.
_SURPLUS, _KEPT = 1.1, 0.75
#: The optimum is sought within so many times the points' spread about the best.
_RADIUS = 3.0
#: What may be added to a model's Hessian to shorten its step, in units of gradient over radius.
_SHIFTS = np.r_[0.0, 0.7 ** np.arange(60.0, -2.0, -1.0)][:, None]


def sizes(n: int) -> list[int]:
    """Return the terms of the models for `n` variables: linear, with squares, with all products."""
    return [size for size in (n + 1, 2 * n + 1, (n + 1) * (n + 2) // 2) if size <= MOST_TERMS]


@functools.lru_cache(maxsize=16)
def _pairs(n: int, size: int) -> tuple[Array, Array]:
    """Return the two factors of each term beyond the linear ones, the squares first."""
    first, second = (np.r_[np.arange(n), side][: size - n - 1] for side in np.triu_indices(n, 1))
    return first, second


def _terms(at: Array, size: int) -> Array:
    first, second = _pairs(at.shape[1], size)
    return np.concatenate((np.ones((len(at), 1)), at, at[:, first] * at[:, second]), axis=1)


class Model(NamedTuple):
    """A polynomial in `(point - center) / scale`, with a column of `coefficients` per value.

    A variable that did not vary has an infinite scale.
    """

    center: Array
    scale: Array
    coefficients: Array

    def __call__(self, points: Array) -> Array:
        """Return the expected values."""
        terms = _terms((points - self.center) / self.scale, len(self.coefficients))
        return np.asarray(terms @ self.coefficients)

    def descents(self, lower: Array, upper: Array) -> Array:
        """Return points within the bounds that lower the first value, from far ones to near ones."""
        n, weights = len(self.center), self.coefficients[:, 0]
        gradient, hessian = weights[1 : n + 1], np.zeros((n, n))
        hessian[_pairs(n, len(weights))] = weights[n + 1 :]
        hessian = hessian + hessian.T
        low, high = (lower - self.center) / self.scale, (upper - self.center) / self.scale
        step, free = np.zeros(n), np.isfinite(self.scale)
        point = self.center.copy()
        while free.any():  # Each pass fixes the variables that the last one took outside.
            step[free] = 0.0
            reduced = (gradient + hessian @ step)[free]
            step[free] = _trust_region_step(reduced, hessian[free][:, free], _RADIUS * n**0.5)
            moved = np.where(
                step < low, lower, np.where(step > high, upper, self.center + step * self.scale)
            )
            point[free] = moved[free]
            outside = free & ((step < low) | (step > high))
            if not outside.any():
                break
            step, free = np.clip(step, low, high), free & ~outside
        shares = 0.5 ** np.arange(1.0, 8.0)[:, None]
        return np.vstack((point, self.center + shares * (point - self.center)))


def _trust_region_step(gradient: Array, hessian: Array, radius: float) -> Array:
    """Return the step that lowers a quadratic most, of about that length or less."""
    eigenvalues, axes = np.linalg.eigh(hessian)
    along = gradient @ axes
    shifts = np.linalg.norm(gradient) / radius * _SHIFTS - min(eigenvalues[0], 0.0)
    steps = np.nan_to_num(-along / (eigenvalues + shifts))
    return np.asarray(axes @ steps[np.argmax(np.square(steps).sum(axis=1) <= radius**2)])


def fit(points: Array, values: Array, *, local: bool = False) -> Model | None:
    """Fit the richest model that the points determine. They come best first, and count most there.

    A `local` model weighs each error against the point's distance in value from the best. That
    finds a better optimum, but follows the best points too closely to be validated on them.
    """
    count, n = points.shape
    if count < 3:
        return None
    options = sizes(n)
    size = max([options[0], *(size for size in options if _SURPLUS * size <= count)])
    count = min(count, max(int(_KEPT * count), int(_SURPLUS * size) + 1))
    offsets, rises = points[:count] - points[0], values[:count] - values[0]
    scale = np.sqrt(np.square(offsets).mean(axis=0))
    scale = np.where(scale > 0, scale, np.inf)
    weights = np.linspace(1.0, 0.05, count)[:, None]
    if local:
        gaps = np.abs(rises[:, :1])
        typical = np.sort(gaps[:, 0])[count // 4] or gaps.max() or 1.0
        weights = weights * typical / (gaps + typical)
    system = weights * np.concatenate((_terms(offsets / scale, size), rises), axis=1)
    # A trace of a ridge settles what the points leave open.
    ridge = 1e-11 * np.eye(size, system.shape[1])
    triangle = np.asarray(np.linalg.qr(np.concatenate((system, ridge)), mode="r"))[:size]
    if not np.isfinite(triangle).all():
        return None
    coefficients = np.linalg.solve(triangle[:, :size], triangle[:, size:])
    coefficients[0] += values[0]
    return Model(points[0], scale, coefficients) if np.isfinite(coefficients).all() else None


def concordance(first: Array, second: Array) -> float:
    """Return Kendall's tau-b, or 0 if either side is all ties."""
    a, b = (np.sign(side[:, None] - side) for side in (first, second))
    untied = np.count_nonzero(a) * np.count_nonzero(b)
    return float((a * b).sum() / untied**0.5) if untied else 0.0
