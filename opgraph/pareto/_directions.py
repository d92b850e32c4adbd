"""Evenly spread directions in the space of the objectives."""

import bisect
import itertools
import math

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.sizes import check_memory
from opgraph.base.validation import check_integer, checked

_CANDIDATES = 20


@checked
def reference_directions(objectives: int, count: int | None = None) -> Array:
    """Return `count` evenly spread rows of non-negative numbers that each sum to 1.

    They are the finest lattice that fits (Das and Dennis 1998), with a second one of half the size
    if the first has no inner point (Deb and Jain 2014). What is left over goes into wide gaps.
    By default there are about 100, and at least two per objective.
    """
    m = check_integer("objectives", objectives, 2)
    count = _usual_count(m) if count is None else check_integer("count", count)
    check_memory(f"count={count:,} with {m:,} objectives", 8 * count * (4 * m + 2 * _CANDIDATES))
    divisions = _divisions(m, count)
    rows = _lattice(m, divisions)
    if 0 < divisions < m and len(rows) < count:
        inner = _lattice(m, min(divisions, _divisions(m, count - len(rows))))
        rows = np.concatenate((rows, inner / 2 + 0.5 / m))
    return _filled(rows, count)


def _size(m: int, divisions: int) -> int:
    return math.comb(m - 1 + divisions, divisions)


def _divisions(m: int, count: int) -> int:
    """Return those of the finest lattice of at most `count` points."""
    return bisect.bisect_right(range(count), count, key=lambda p: _size(m, p)) - 1


def _usual_count(m: int) -> int:
    """Return the size of one lattice, or else the least of two above 90, unless that is huge."""
    if m <= 5:
        return (100, 91, 120, 126)[m - 2]
    sizes = (_size(m, outer) + _size(m, p + 1) for outer in range(1, m) for p in range(outer))
    return min(next(size for size in sizes if size > 90), max(300, 2 * m))


def _lattice(m: int, divisions: int) -> Array:
    """Return all ways to share the divisions among the objectives; without any, the centre."""
    if not divisions:
        return np.full((1, m), 1 / m)
    places = divisions + m - 1
    bars = np.fromiter(itertools.combinations(range(places), m - 1), np.dtype((int, (m - 1,))))
    return np.asarray((np.diff(bars, prepend=-1, append=places) - 1) / divisions)


def _filled(rows: Array, count: int) -> Array:
    """Add rows, each the farthest from the others among a few random ones (Mitchell 1991)."""
    rng, m = np.random.default_rng(0), rows.shape[1]
    out = np.concatenate((rows, np.empty((count - len(rows), m))))
    for i in range(len(rows), count):
        candidates, squares = rng.dirichlet(np.ones(m), _CANDIDATES), np.zeros((_CANDIDATES, i))
        for j in range(m):
            squares += np.square(candidates[:, j, None] - out[:i, j])
        out[i] = candidates[squares.min(axis=1).argmax()]
    return out
