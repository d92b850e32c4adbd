"""The hypervolume that HypE attributes to each point (Bader and Zitzler 2011, sections 3 and 4)."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from opgraph.operators.multiobjective.indicators import _hype as hype_kernels
from opgraph.toolkit import Array, check_integer, check_memory, draw_seed


def hype_fitness(
    points: ArrayLike,
    reference_point: ArrayLike,
    k: int | None = None,
    *,
    samples: int | None = None,
    rng: np.random.Generator | None = None,
) -> Array:
    """Return the expected loss of hypervolume due to each point if it and `k` - 1 others go.

    The points are finite and minimised; `reference_point` is one point or one per row. By default
    `k` is the number of points, and the values add up to the hypervolume. With k = 1 they are the
    exclusive contributions. They are exact, in time n ** objectives, or estimated from `samples`.
    """
    costs, references = np.array(points, float, ndmin=2), np.array(reference_point, float, ndmin=2)
    k = len(costs) if k is None else check_integer("k", k)
    check_shapes(costs, references, k)
    if not (np.isfinite(costs).all() and np.isfinite(references).all()):
        raise ValueError("points and reference_point must be finite.")
    if samples is None:
        return exact(costs, references, k)
    if rng is None:
        raise ValueError("Sampling needs rng=np.random.default_rng(seed).")
    volume = np.maximum(references.max(axis=0) - costs.min(axis=0), 0).prod()
    return np.asarray(
        volume * sampled(costs, references, k, check_integer("samples", samples), rng)
    )


def check_shapes(points: Array, references: Array, k: int) -> None:
    """Refuse what the kernels would read beyond."""
    if points.ndim != 2 or points.shape[1] < 2 or references.shape[1:] != points.shape[1:]:
        raise ValueError(
            f"points and reference_point need the same two or more objectives, but have shapes "
            f"{points.shape} and {references.shape}."
        )
    if not 0 <= k <= len(points):
        raise ValueError(
            f"k={k} {'is negative' if k < 0 else f'exceeds the {len(points)} points'}."
        )


def bytes_to_sample(n: int, objectives: int, k: int, kept: int) -> float:
    """Return the memory for sampling `n` points, of which `k` go, if `kept` samples are stored."""
    return 8.0 * ((k + 1) * n + (objectives * n + kept) * (n // 64 + 1) + kept)


def exact(points: Array, references: Array, k: int) -> Array:
    """Return the exact fitness I_h^k (eq. 12), summed over disjoint boxes below the reference points."""
    check_shapes(points, references, k)
    shares, fitness = hype_kernels.weights(len(points), k), np.zeros(len(points))
    for lower, upper in _boxes(references):
        clipped = np.maximum(points, lower)
        inside = (clipped < upper).all(axis=1)
        fitness[inside] += _sliced(clipped[inside], upper, shares)
    return fitness


def exact_steps(n: int, objectives: int) -> float:
    """Return about how many steps of the innermost loop `exact` takes."""
    return float(min(math.comb(n + objectives - 1, objectives), 10**300))


def _boxes(references: Array) -> Iterator[tuple[Array, Array]]:
    """Split the region below any of the reference points into disjoint boxes."""
    for i, reference in enumerate(references):
        boxes = [(np.full(len(reference), -np.inf), reference)]
        for earlier in references[:i]:
            boxes = [part for box in boxes for part in _without(*box, earlier)]
        yield from boxes


def _without(lower: Array, upper: Array, corner: Array) -> Iterator[tuple[Array, Array]]:
    if (corner <= lower).any():
        yield lower, upper
        return
    for j in np.flatnonzero(corner < upper):
        axis = np.arange(len(corner)) == j
        yield np.where(axis, corner, lower), upper
        upper = np.where(axis, corner, upper)


def _sliced(points: Array, reference: Array, shares: Array) -> Array:
    """Cut the last objective into slices until three are left."""
    if points.shape[1] <= 3:
        return hype_kernels.exact(points.T.copy(), reference, shares)
    order, fitness = points[:, -1].argsort(kind="stable"), np.zeros(len(points))
    depths = np.diff(points[order, -1], append=reference[-1])
    for i in np.flatnonzero(depths):
        rows = order[: i + 1]
        fitness[rows] += depths[i] * _sliced(points[rows, :-1], reference[:-1], shares)
    return fitness


def sampled(
    points: Array, references: Array, k: int, samples: int, rng: np.random.Generator
) -> Array:
    """Return the estimated fitness (algorithm 3), as a share of the volume of the sampled box."""
    hits, _, _ = _sample(points, references, k, samples, rng, keep=False)
    return hype_kernels.weigh(hits, hype_kernels.weights(len(points), k)) / samples


def remove_sampled(
    points: Array, references: Array, k: int, shared: bool, samples: int, rng: np.random.Generator
) -> Array:
    """Tell which points stay if the worst is removed `k` times, all on the same samples."""
    hits, sets, counts = _sample(points, references, k, samples, rng, keep=True)
    return hype_kernels.remove_sampled(draw_seed(rng), hits, sets, counts, shared)


def _sample(
    points: Array, references: Array, k: int, samples: int, rng: np.random.Generator, keep: bool
) -> tuple[Array, Array, Array]:
    check_shapes(points, references, k)
    needed = bytes_to_sample(len(points), points.shape[1], k, samples * keep)
    check_memory(f"Sampling {len(points):,} points with k={k:,} and samples={samples:,}", needed)
    lower = points.min(axis=0)  # The sampling box, eq. 16 and 17.
    width = references.max(axis=0) - lower
    if (width <= 0).any():
        samples, width = 0, np.ones(len(width))
    with np.errstate(over="ignore"):
        columns, corners = ((points - lower) / width).T.copy(), (references - lower) / width
    return hype_kernels.sample(draw_seed(rng), columns, corners, k, samples, keep)
