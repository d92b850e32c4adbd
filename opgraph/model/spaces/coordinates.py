"""Any space of numbers as a box of reals, for operators that move points."""

import copy
import functools
import math

import numpy as np

from opgraph.base.arrays import Array
from opgraph.model.spaces.base import Space, has_own_mutation
from opgraph.model.spaces.boxes import Box, Real, is_log
from opgraph.model.spaces.mixed import leaves

#: So many spaces are remembered, or so many variables.
_SPACES, _VARIABLES = 256, 10**6
_known: dict[int, "Coordinates"] = {}


class Coordinates:
    """A space's variables as reals on which equal steps mean the same. Get it with `of(space)`.

    `encode` turns solutions into such points, and `decode` turns any finite point into a solution.
    These have an entry per column:

    - `kinds`: "real", "integer", "binary", "choice", "permutation", or "own".
    - `lower` and `upper`: finite bounds, as logarithms on a log scale. Those of whole numbers lie
      half a unit further out, so that each value has an equal share. Open ones are 1e300.
    - `span`: the width of the region in which a search begins, which `space.sample` draws from.
      First steps should be a share of it. It is 0 for a fixed variable.

    `box` is a plain `Real` with these bounds, whose `range` is the `span`. If it is the space
    itself, points and solutions are the same. `parts` gives each part's space and slice by its name,
    which is dotted for a part of a part.
    """

    def __init__(self, space: Space) -> None:
        self.space, self.parts = space, {name: (part, at) for name, part, at in leaves(space)}
        self._parts = list(self.parts.values())
        self.kinds: Array = np.concatenate([np.full(p.n, _kind(p)) for p, _ in self._parts])
        bounds = np.hstack([_bounds(part) for part, _ in self._parts])
        self._least, self._most = bounds[:2].copy()
        self._logs = np.flatnonzero(
            np.concatenate([np.full(p.n, isinstance(p, Box) and is_log(p)) for p, _ in self._parts])
        )
        self._whole = np.flatnonzero(np.isin(self.kinds, ("integer", "binary", "choice")))
        bounds[:, self._logs] = np.log(bounds[:, self._logs])
        free = self._whole[self._least[self._whole] < self._most[self._whole]]
        bounds[:, free] += [[-0.5], [0.5], [-0.5], [0.5]]
        self.lower: Array = bounds[0]
        self.upper: Array = bounds[1]
        self.span: Array = bounds[3] - bounds[2]
        self._grows = self.span < self.upper - self.lower
        self._grows[self._logs] = False
        self._any_grows = bool(self._grows.any())
        if isinstance(space, Real) and not len(self._logs) and (self.span == space.range).all():
            self.box = space
        else:
            self.box = Real(self.lower, self.upper)
            self.box.range = self.span
            # An operator that is handed the box asks for its coordinates, and gets these spans.
            inner = vars(self.box)["_coordinates"] = copy.copy(self)
            inner.space, inner.kinds = self.box, np.full(space.n, "real")

    @staticmethod
    def of(space: Space) -> "Coordinates":
        """Return the coordinates of a space, which are worked out once."""
        found = _known.get(id(space)) or getattr(space, "_coordinates", None)
        if not isinstance(found, Coordinates):
            if len(_known) >= _SPACES or sum(c.space.n for c in [*_known.values()]) > _VARIABLES:
                _known.clear()
            found = _known[id(space)] = Coordinates(space)  # It keeps the space, and so its id.
        return found

    @functools.cached_property
    def ordered(self) -> Array:
        """For each column, whether it is a real, an integer, or a choice among numbers in order.

        Up to 20 options that count up from 0 or 1 are taken for labels, which have no order.
        """
        return np.concatenate([np.full(p.n, p._is_ordinal()) for p, _ in self._parts])

    @functools.cached_property
    def solution_count(self) -> float:
        """How many solutions the space has: infinity for reals and for a space of one's own."""
        count = 1.0
        for part, at in self._parts:
            kind, widths = self.kinds[at.start], self.upper[at] - self.lower[at]
            if kind == "own" or (kind == "real" and widths.any()):
                return math.inf
            factors = range(1, part.n + 1) if kind == "permutation" else widths.clip(1).tolist()
            count = math.prod(factors, start=count)
        return count

    def encode(self, rows: Array) -> Array:
        """Return solutions as points."""
        if self.box is self.space:
            return rows
        points = rows.astype(float)
        if len(self._logs):
            logs = np.log(points[..., self._logs])
            points[..., self._logs] = np.clip(logs, self.lower[self._logs], self.upper[self._logs])
        return points

    def decode(self, points: Array, origins: Array | None = None) -> Array:
        """Return the nearest solutions: clipped, rounded, and for a permutation the ranks.

        A variable that has not moved from the solutions `origins` keeps their very bits.
        """
        if self.box is self.space:
            return self.box.clip(points)
        rows: Array = np.minimum(np.maximum(points, self.lower), self.upper)
        if len(logs := self._logs):
            moved = rows[..., logs]
            values = np.where(moved == self.lower[logs], self._least[logs], np.exp(moved))
            rows[..., logs] = np.where(moved == self.upper[logs], self._most[logs], values)
            if origins is not None:
                rows = np.where(points == self.encode(origins), origins, rows)
        rows[..., self._whole] = np.rint(rows[..., self._whole]) + 0.0
        rows = np.minimum(np.maximum(rows, self._least), self._most)
        for part, at in self._parts:
            if part._column_kind == "permutation":
                rows[..., at] = points[..., at].argsort(kind="stable").argsort()
        return rows.astype(self.space.dtype, order="C", copy=False)

    def spans_at(self, points: Array) -> Array:
        """Return the `span` for steps from these points, in a shape that broadcasts to theirs.

        Where a search began in a small part of the bounds, it grows with a variable's size, so
        that the search can travel far.
        """
        if not self._any_grows:
            return self.span
        grown = np.minimum(2 * np.abs(points), self.upper - self.lower)
        return np.asarray(np.maximum(self.span, self._grows * grown))


def _kind(part: Space) -> str:
    return "own" if has_own_mutation(part) else part._column_kind


def _bounds(part: Space) -> Array:
    return np.array([np.broadcast_to(bound, part.n) for bound in part._column_bounds()], float)
