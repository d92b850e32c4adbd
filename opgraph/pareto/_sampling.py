"""The hypervolume by Monte Carlo sampling, for any number of objectives."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array
from opgraph.base.validation import check_integer, checked
from opgraph.pareto._dominance import front_mask
from opgraph.pareto._input import Flags, box, kernels

_PILOT = 256
_BATCH = 8192


class Estimate(NamedTuple):
    """An unbiased estimate."""

    value: float
    standard_error: float


@checked
def sampled_hypervolume(
    points: ArrayLike,
    reference_point: ArrayLike,
    *,
    maximize: Flags = False,
    samples: int = 100_000,
    seed: int | np.random.Generator = 0,
) -> Estimate:
    """Estimate the hypervolume. The time is linear in points, objectives and `samples`.

    Samples are drawn from the box around all points if they fill enough of it. With many
    objectives they may fill so little that no sample would hit, and then samples are drawn from
    the points' own boxes (Karp and Luby's estimator). A small pilot sample decides.
    """
    samples = check_integer("samples", samples, 2)
    if not isinstance(seed, np.random.Generator):
        seed = np.random.default_rng(check_integer("seed", seed, 0))
    scaled = box(points, reference_point, maximize)
    if scaled.unbounded.any() or not len(scaled.costs):
        return Estimate(math.inf if len(scaled.costs) else 0.0, 0.0)
    sides = scaled.reference - scaled.costs[front_mask(scaled.costs)]
    extent = sides.max(axis=0)
    sides /= extent
    share, error = _in_own_boxes(sides, _PILOT, seed)
    well_filled = 0 < share * (1 - min(share, 1 - 1 / _PILOT)) < error * error * _PILOT
    share, error = (_in_common_box if well_filled else _in_own_boxes)(sides, samples, seed)
    return Estimate(*scaled.unscale(np.array([share, error]) * extent.prod()).tolist())


def _batches(samples: int) -> list[int]:
    return [min(_BATCH, samples - start) for start in range(0, samples, _BATCH)]


def _in_common_box(sides: Array, samples: int, rng: np.random.Generator) -> tuple[float, float]:
    hits = 0
    for count in _batches(samples):
        hits += int(kernels.covering(sides, rng.random((count, sides.shape[1])), 1).sum())
    smoothed = (hits + 1) / (samples + 2)  # So that hits alone do not claim an error of 0.
    return hits / samples, math.sqrt(smoothed * (1 - smoothed) / samples)


def _in_own_boxes(sides: Array, samples: int, rng: np.random.Generator) -> tuple[float, float]:
    """Pick boxes by volume. A sample that lies in k of them counts 1 / k."""
    logs = np.log(sides).sum(axis=1)
    volumes = np.exp(logs - logs.max())
    tally = np.zeros(len(sides) + 1)
    for count in _batches(samples):
        chosen = sides[rng.choice(len(sides), count, p=volumes / volumes.sum())]
        covers = kernels.covering(sides, chosen * rng.random(chosen.shape), len(sides))
        tally += np.bincount(covers, minlength=len(tally))
    weights, shares = 1 / np.arange(1, len(tally)), tally[1:] / samples
    mean = float((shares * weights).sum())
    variance = float((shares * np.square(weights - mean)).sum()) / (samples - 1)
    total = float(volumes.sum()) * math.exp(logs.max())
    return total * mean, total * math.sqrt(variance)
