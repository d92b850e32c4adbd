"""HypE's fitness for mating, and its survivor selection (Bader and Zitzler 2011, section 5)."""

from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import UNCHANGED, Operator, Population, Problem
from opgraph.operators._shared import as_table, dominance_kernels
from opgraph.operators.multiobjective.indicators import _sms as sms_kernels
from opgraph.operators.multiobjective.indicators import shares
from opgraph.operators.multiobjective.pareto.dominance import split_fronts
from opgraph.operators.multiobjective.survival import (
    ReferencePoint,
    Survival,
    check_effort,
    check_reference,
    known_count,
    proportions,
    reference_costs,
    reference_field,
)
from opgraph.operators.selection.selectors import check_column
from opgraph.pareto import contribution_seconds, contributions
from opgraph.toolkit import Array, check_memory, choice, draw_seed, flag, integer, ranks

_SECONDS_PER_STEP = 1e-9


@attrs.frozen(kw_only=True, slots=False)
class _Attribution(Operator):
    """How hypervolume is attributed to individuals, and how it is measured."""

    needs_objectives = "several"

    reference_point: ReferencePoint = reference_field(sets=True)
    fitness: str = choice("shared", "exclusive", "constant")
    method: str = choice("auto", "exact", "sampled")
    samples: int = integer(10_000)
    force: bool = flag()

    def for_problem(self, problem: Problem) -> Operator:
        """Check the reference point."""
        check_reference(self.reference_point, problem)
        return super().for_problem(problem)

    def _bytes(self, n: int, objectives: int, k: int, kept: int = 0) -> float:
        if self.fitness == "constant" or self._is_exact(objectives):
            return 0.0
        k = k if self.fitness == "shared" or kept else 1
        return shares.bytes_to_sample(n, objectives, k, kept)

    def _is_exact(self, objectives: int) -> bool:
        return self.method == "exact" or (self.method == "auto" and objectives <= 3)

    def _is_plain(self, objectives: int) -> bool:
        """Whether these are ordinary contributions, in a size at which their own method is faster."""
        return self.fitness == "exclusive" and objectives > 3 and np.ndim(self.reference_point) < 2

    def _check_effort(self, n: int, objectives: int, times: int) -> None:
        if self._is_exact(objectives) and self.fitness != "constant" and not self.force:
            once = shares.exact_steps(n, objectives) * _SECONDS_PER_STEP
            if self._is_plain(objectives):
                once = contribution_seconds(n, objectives)
            check_effort(times * once, 30.0, n, objectives)

    def _values(self, points: Array, references: Array, k: int, rng: Generator) -> Array:
        if self.fitness == "constant":
            return np.zeros(len(points))
        k = k if self.fitness == "shared" else 1
        if not self._is_exact(points.shape[1]):
            return shares.sampled(points, references, k, self.samples, rng)
        if self._is_plain(points.shape[1]):
            return contributions(points, references[0], force=True)
        return shares.exact(points, references, k)


def _scaled(table: Array, rows: Array, fixed: Array) -> tuple[Array, Array]:
    """Return the rows' costs and the reference points, finite and scaled alike."""
    if not len(fixed):
        points = dominance_kernels.ordinary_points(table, rows)
        dominance_kernels.to_unit(points)
        return points, points.max(axis=0, keepdims=True) + 1
    points, references = dominance_kernels.points_of(table, rows), np.atleast_2d(fixed)
    both = np.concatenate([np.minimum(points, references.max(axis=0)), references])
    dominance_kernels.to_unit(both)
    return both[: len(rows)], both[len(rows) :]


def _remembering(table: Array, rows: Array, worst: Array | None) -> tuple[Array, Array, Array]:
    """As `_scaled`, in the proportions of the `worst` costs so far. Return those too, updated."""
    costs = dominance_kernels.ordinary_points(table, rows)
    widths, widest, worst = proportions(costs, worst)
    margin = 0.1 + 0.25 * widest * widest
    dominance_kernels.to_unit(costs)
    points = np.minimum(costs, 1 + margin / 2) * widths
    return points, np.full((1, len(widths)), 1 + margin), worst


@attrs.frozen(kw_only=True)
class HypeFitness(_Attribution):
    """Writes as `fitness` how many individuals have a larger part of the hypervolume.

    With `fitness="shared"`, each region is shared among those that dominate it; with "exclusive",
    it counts only if one does; with "constant", none counts. A smaller violation comes first.
    `reference_point` may be a set of points. By default it lies beyond the worst values by each
    objective's range. `method="auto"` is exact up to three objectives, and above that draws
    `samples` points. `force` allows an exact computation that would take very long.
    """

    writes = ("fitness",)

    def bytes_needed(self, problem: Problem, rows: int) -> float:
        """Sampling keeps a table of all pairs."""
        return self._bytes(rows, problem.objectives, rows)

    def apply(
        self, quality: Array, rng: Generator, problem: Problem, violation: Any = None
    ) -> Array:
        table, losses = as_table(problem.costs(quality), violation), np.zeros(len(quality))
        rows = np.flatnonzero(table[:, 0] == table[:, 0].min())
        self._check_effort(len(rows), problem.objectives, 1)
        points, references = _scaled(table, rows, reference_costs(self.reference_point, problem))
        losses[rows] = self._values(points, references, len(rows), rng)
        return ranks(-losses, table[:, 0]).astype(float)


@attrs.frozen(kw_only=True)
class HypeSelector(Survival, _Attribution):
    """Keeps whole fronts, and cuts the next one down by the expected loss of volume (algorithm 6).

    `removal` is "iterative", with new values after each individual, or "one_shot". With
    `reuse_samples`, one set of samples serves all removals from a front; without, each draws its
    own, as in the paper. The other parameters are those of `HypeFitness`.

    A reference point that only follows the front loses sight of an objective whose range has
    shrunk. With `remember` and no `reference_point`, the worst feasible costs of all fronts that
    were cut are kept as `worst_point`, and give the box its proportions. If the front at hand spans
    `lo` to `hi`, then `z = max((hi - lo) / (worst_point - lo))`, and the reference point is
    `lo + (1.1 + z² / 4) * min(z * (worst_point - lo), 3 * (hi - lo))`. The second term keeps an
    early outlier from flattening an objective for good.
    """

    removal: str = choice("iterative", "one_shot")
    reuse_samples: bool = flag(True)
    remember: bool = flag()

    def outputs(self) -> tuple[str, ...]:
        """The survivors, and what it remembers."""
        return ("../into", "../worst_point") if self.remember else ("../into",)

    def for_problem(self, problem: Problem) -> Operator:
        """Check the reference point, and that a generation takes a bearable time."""
        count = known_count(self.count)
        self._check_effort(2 * count, problem.objectives, self._rounds(count))
        if kept := self._kept():
            needed = self._bytes(2 * count, problem.objectives, 1, kept)
            check_memory(f"samples={kept:,} for {count:,} survivors", needed)
        return super().for_problem(problem)

    def bytes_needed(self, problem: Problem, rows: int) -> float:
        """Sampling keeps a table of the parents and children by the number to remove."""
        count = min(known_count(self.count), rows)
        return self._bytes(count + rows, problem.objectives, rows, self._kept())

    def truncate(self, points: Array, references: Array, k: int, rng: Generator) -> Array:
        """Return the points that stay if `k` are removed. Ties are drawn."""
        shares.check_shapes(points, references, k)
        n, objectives = points.shape
        if self.removal == "one_shot" or self.fitness == "constant":
            values = self._values(points, references, k, rng)
            return np.sort(np.lexsort((rng.permutation(n), values))[k:])
        if self.reuse_samples and not self._is_exact(objectives):
            shared = self.fitness == "shared"
            return np.flatnonzero(
                shares.remove_sampled(points, references, k, shared, self.samples, rng)
            )
        rows = np.arange(n)
        for left in range(k, 0, -1):
            values = self._values(points[rows], references, left, rng)
            rows = rows[rows != rows[sms_kernels.lowest(draw_seed(rng), values)]]
        return rows

    def apply(
        self,
        scope: Population,
        quality: Array,
        rng: Generator,
        problem: Problem,
        violation: Any = None,
        worst_point: Array | None = None,
    ) -> Any:
        check_column("quality", quality, len(scope), 2)
        table, count = as_table(problem.costs(quality), violation), self.wanted(scope)
        rows, front = split_fronts(table, count)
        worst: Any = UNCHANGED
        if len(front) and len(rows) < count:
            k = len(rows) + len(front) - count
            self._check_effort(len(front), problem.objectives, self._rounds(k))
            if self.remember and self.reference_point is None and table[front[0], 0] == 0:
                points, corners, worst = _remembering(table, front, worst_point)
            else:
                fixed = reference_costs(self.reference_point, problem)
                points, corners = _scaled(table, front, fixed)
            rows = np.concatenate([rows, front[self.truncate(points, corners, k, rng)]])
        survivors = self.gather(scope, rows)
        return (survivors, worst) if self.remember else survivors

    def _kept(self) -> int:
        reuses = self.reuse_samples and self.removal == "iterative"
        return known_count(self.samples) if reuses else 0

    def _rounds(self, k: int) -> int:
        return k if self.removal == "iterative" else 1
