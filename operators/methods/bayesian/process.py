"""Regression by a Gaussian process with a Matérn-5/2 kernel (Rasmussen and Williams 2006).

A process is a dict of arrays, so that it can live in a scope. Its outputs share the kernel, and
each has a constant mean and a variance of its own. The numbers of equations are the book's.
"""

import functools
import math
from typing import TypeAlias

import numpy as np

from opgraph.toolkit import Array, Coordinates

Process: TypeAlias = dict[str, Array]

#: Options beyond so many share their features with others.
_OPTIONS = 64
#: The mean and deviation of the priors on the logarithms of the lengths and of the noise's variance.
_LENGTH, _NOISE = (-0.7, 1.0), (-10.0, 4.0)
_LEAST_NOISE = -21.0


@functools.lru_cache(maxsize=16)
def _plan(axes: Coordinates) -> tuple[Array, Array, Array]:
    """Return each feature's column, the option that it marks or -1, and its length's number."""
    plan, ordered = [], axes.ordered
    for _, at in axes.parts.values():
        kind = axes.kinds[at.start]
        for j in at.start + np.flatnonzero(axes.span[at]):
            marks = kind == "choice" and not ordered[j]
            options = range(min(int(axes.span[j]), _OPTIONS)) if marks else [-1]
            plan += [(j, option, j) for option in options]
    columns, marked, groups = np.array(plan, np.intp).reshape(-1, 3).T
    return columns, marked, np.unique(groups, return_inverse=True)[1]


def features(rows: Array, centre: Array, axes: Coordinates) -> Array:
    """Return the rows as points in which the ends of a range are 1 apart, and two options a half.

    Numbers are measured from the solution `centre`. A permutation gives the place of each item.
    """
    points = np.array(axes.encode(np.vstack((centre, rows))), float)
    for _, at in axes.parts.values():
        if axes.kinds[at.start] == "permutation":
            points[:, at] = points[:, at].argsort(axis=1)
    columns, options, _ = _plan(axes)
    spans, points = axes.spans_at(points[0])[columns], points[:, columns]
    numbers = ((points[1:] - points[0]) / spans).clip(-1e3, 1e3)
    if (options < 0).all():
        return np.asarray(numbers)
    marks = 0.35 * (points[1:] % _OPTIONS == options)
    return np.asarray(np.where(options < 0, numbers, marks))


def _distances(a: Array, b: Array) -> Array:
    """Return them times the square root of 5, as the kernel wants them."""
    squares = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T
    return np.asarray(np.sqrt(5 * np.maximum(squares, 0.0)))


def correlations(a: Array, b: Array) -> Array:
    """Return the kernel (eq. 4.17) between points that have been divided by the lengths."""
    r = _distances(a, b)
    return np.asarray((1 + r * (1 + r / 3)) * np.exp(-r))


def fit(x: Array, y: Array, axes: Coordinates, old: Process | None, steps: int) -> Process:
    """Return the process through the columns of `y`, after `steps` steps from the `old` settings.

    The steps climb the posterior of the lengths and the noise by the signs of its gradient (Rprop).
    """
    groups = _plan(axes)[2]
    count = groups.max(initial=-1) + 1
    prior_mean = np.r_[np.full(count, _LENGTH[0] + math.log(max(count, 1)) / 2), _NOISE[0]]
    prior_std = np.r_[np.full(count, _LENGTH[1]), _NOISE[1]]
    if old is None:
        old, steps = (
            {"logs": prior_mean, "strides": 0.3 * prior_std, "signs": 0 * prior_mean},
            steps + 5,
        )
    logs, deltas, signs = old["logs"], old["strides"], old["signs"]
    for _ in range(steps):
        process, gradient, by_noise = _solve(x, y, np.exp(logs[groups]), math.exp(logs[-1]))
        gradient = np.r_[np.bincount(groups, gradient, count), by_noise]
        before, signs = signs, np.sign(gradient - (logs - prior_mean) / prior_std**2)
        deltas = deltas * np.where(signs * before < 0, 0.5, 1.2)
        deltas = deltas.clip(0.04 * prior_std, 0.4 * prior_std)
        logs = (logs + signs * deltas).clip(prior_mean - 5 * prior_std, prior_mean + 5 * prior_std)
        logs[-1] = min(max(logs[-1], _LEAST_NOISE), 0.0)
    return {**process, "logs": logs, "strides": deltas, "signs": signs}


def _solve(x: Array, y: Array, lengths: Array, noise: float) -> tuple[Process, Array, float]:
    """Also return the log likelihood's gradient in the logarithms of the lengths and the noise."""
    z = x / lengths
    r = _distances(z, z)
    decay = np.exp(-r)
    kernel = (1 + r * (1 + r / 3)) * decay
    while True:
        np.fill_diagonal(kernel, 1 + noise)
        try:
            whiten = np.linalg.inv(np.linalg.cholesky(kernel))  # L^-1 of algorithm 2.1
            break
        except np.linalg.LinAlgError:
            noise *= 100
    ones, white = whiten.sum(axis=1), whiten @ y
    mean = ones @ white / (ones @ ones)
    white -= ones[:, None] * mean
    variance = (white * white).mean(axis=0) + 1e-12
    alpha = whiten.T @ (white / np.sqrt(variance))
    inner = alpha @ alpha.T - y.shape[1] * (whiten.T @ whiten)  # eq. 5.9: tr(inner dK) / 2
    by_pair = inner * (1 + r) * decay * (5 / 3)
    gradient = by_pair.sum(axis=1) @ (z * z) - (z * (by_pair @ z)).sum(axis=0)
    process = {"points": z, "lengths": lengths, "whiten": whiten, "white": white}
    return {**process, "mean": mean, "variance": variance}, gradient, noise * inner.trace() / 2


def predict(process: Process, x: Array) -> tuple[Array, Array, Array]:
    """Return the means, the share of the variance that is left, and v of algorithm 2.1."""
    v = correlations(x / process["lengths"], process["points"]) @ process["whiten"].T
    left = np.maximum(1 - (v * v).sum(axis=1), 1e-14)
    return process["mean"] + v @ process["white"], left, v
