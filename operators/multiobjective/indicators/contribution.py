"""Selection by hypervolume contribution (Beume 2006, chapter 2): SMS-EMOA's, and the archives."""

import functools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import UNCHANGED, Operator, Population, Problem
from opgraph.operators._shared import as_table, dominance_kernels
from opgraph.operators._shared.columns import ColumnNames, Known
from opgraph.operators.multiobjective.indicators import _sms as sms_kernels
from opgraph.operators.multiobjective.indicators import shares
from opgraph.operators.multiobjective.survival import (
    ReferencePoint,
    Survival,
    check_effort,
    check_reference,
    known_count,
    reference_costs,
    reference_field,
)
from opgraph.operators.selection.selectors import check_column
from opgraph.pareto import contribution_seconds, contributions
from opgraph.toolkit import Array, Read, check_integer, choice, draw_seed, flag, integer, variable

_NON_DOMINATED, _GROWING = 4, 5
_ARCHIVED = ("solution", "quality", "constraints", "equalities", "violation")


def _check_variant(value: Any) -> int:
    if check_integer("variant", value) > 5:
        raise ValueError(f"variant must be 1, 2, 3, 4 or 5, not {value!r}.")
    return int(value)


@attrs.frozen(kw_only=True, slots=False)
class _Contributions(Operator):
    """How hypervolume contributions are measured."""

    reference_point: ReferencePoint = reference_field()
    normalize: bool = flag(True)
    method: str = choice("exact", "sampled")
    samples: int = integer(10_000)
    force: bool = flag()

    def bytes_needed(self, problem: Problem, rows: int) -> float:
        """Sampling keeps a table of all pairs."""
        sampled = self.method == "sampled"
        return shares.bytes_to_sample(rows + 1, problem.objectives, 1, 0) if sampled else 0.0

    def _check(self, size: int, problem: Problem) -> None:
        check_reference(self.reference_point, problem)
        self._check_effort(size + 1, problem.objectives)

    def _check_effort(self, n: int, objectives: int) -> None:
        if objectives > 3 and self.method == "exact" and not self.force:
            check_effort(contribution_seconds(n, objectives), 0.25, n, objectives)

    def _thin(
        self, table: Array, rows: Array, size: int, variant: int, fixed: Array, rng: Generator
    ) -> Array:
        """Remove the worst of the rows until at most `size` are left."""
        objectives = table.shape[1] - 1
        compiled = objectives <= 3 and self.method == "exact"
        while True:
            rows, front = sms_kernels.thin(
                draw_seed(rng), table, rows, size, variant, fixed, self.normalize, compiled
            )
            if not len(front):
                return rows
            self._check_effort(len(front), objectives)
            points, reference, _ = sms_kernels.scaled_front(table, front, fixed, self.normalize)
            if self.method == "exact":
                values = contributions(points, reference, force=True)
            else:
                values = shares.sampled(points, reference[None], 1, self.samples, rng)
            if objectives == 2 and not len(fixed):
                values[[0, -1]] = np.inf
            rows = rows[rows != front[sms_kernels.lowest(draw_seed(rng), values)]]


@attrs.frozen(kw_only=True)
class ContributionSelector(Survival, _Contributions):
    """SMS-EMOA's selection: adds the rows after the first `count` one by one, and removes one each.

    The population `members`, if one is named, comes before the rows, which saves a `Merge`. Who
    goes depends on Beume's `variant`:

    1. The least hypervolume contribution of the last front.
    2. The one of the last front with the most dominators; if none is dominated, as in 1.
    3. As in 2, but of all fronts.
    4. All that are dominated; and as in 1 if more than `count` are left.
    5. As in 4 until `count` are non-dominated, which sets `population_full`; then as in 1.

    Without a `reference_point`, the two ends of a front in two objectives always stay. With more
    objectives the point moves: it lies beyond the front's worst values by each objective's range,
    or with `normalize=False` by 1. `method="sampled"` estimates contributions from `samples`
    points, and `force` allows an exact computation that would take very long.
    """

    variant: int = attrs.field(default=1, converter=_check_variant)
    members: str | None = variable(None)

    def for_problem(self, problem: Problem) -> Operator:
        """Check the reference point, and that a step takes a bearable time."""
        self._check(known_count(self.count), problem)
        return super().for_problem(problem)

    def inputs(self) -> tuple[Read, ...]:
        """`members` is read only if it is named."""
        *always, members = super().inputs()
        return (*always, members) if self.members else tuple(always)

    def outputs(self) -> tuple[str, ...]:
        """The survivors, and in variant 5 its phase."""
        return ("../into", "../population_full") if self.variant == _GROWING else ("../into",)

    def apply(
        self,
        scope: Population,
        quality: Array,
        rng: Generator,
        problem: Problem,
        violation: Any = None,
        population_full: bool = False,
        members: Population | None = None,
    ) -> Any:
        check_column("quality", quality, len(scope), 2)
        if members is not None:
            name = self.actual("quality") if self.bindings else "quality"
            quality = np.concatenate((members.vars[name], quality))
            if violation is not None:
                violation = np.concatenate((members.vars["violation"], violation))
        table = as_table(problem.costs(quality), violation)
        size = self.count or len(scope if members is None else members)
        fixed, full = reference_costs(self.reference_point, problem), population_full
        first = min(size + 1, len(table))
        rows = _first(first)
        for child in range(first, len(table) + 1):
            variant = self.variant if self.variant != _GROWING else 1 if full else _NON_DOMINATED
            rows = self._thin(table, rows, size, variant, fixed, rng)
            full = full or len(rows) == size
            if child < len(table):
                rows = np.concatenate((rows, (child,)))
        survivors = self.gather(scope, rows) if members is None else _join(members, scope, rows)
        return (survivors, full) if self.variant == _GROWING else survivors


@functools.lru_cache(maxsize=8)
def _first(count: int) -> Array:
    return np.arange(count)


def _join(members: Population, children: Population, rows: Array) -> Population:
    """Return these rows of the two together, without the children's `family`."""
    old, new = members.vars, children.vars.copy()
    new.pop("family", None)
    if old.keys() != new.keys():
        return Population.merge([members, Population.of(new)]).take(rows)
    if rows.tobytes() == _first(len(members)).tobytes():  # Most children are turned away.
        return members.copy()
    return Population.of({k: np.concatenate((old[k], new[k])).take(rows, 0) for k in old})


@attrs.frozen(kw_only=True)
class Archive(_Contributions):
    """Keeps the distinct non-dominated individuals of all that it has seen, in `archive`.

    Insert it after `evaluate`; when it first runs, it also takes in the `population`. A result's
    front is then the archive's. With a `size`, newcomers enter one by one, and beyond that size
    the least hypervolume contribution leaves; the other parameters are those of
    `ContributionSelector`. Only under a fixed `reference_point` can the hypervolume never fall.
    """

    writes = ("../archive",)

    size: int | None = integer(None)

    def for_problem(self, problem: Problem) -> Operator:
        """Check the reference point, and that a step takes a bearable time."""
        self._check(known_count(self.size), problem)
        return super().for_problem(problem)

    def apply(
        self,
        scope: Population,
        quality: Array,
        rng: Generator,
        problem: Problem,
        violation: Any = None,
        archive: Population | None = None,
        population: Population | None = None,
    ) -> Any:
        """Return the archive, if it changes."""
        check_column("quality", quality, len(scope), 1 + (problem.objectives > 1))
        seen = {**scope.vars, "quality": quality}
        parts, members = [_archived(seen)], 0
        if archive is not None:
            if not dominance_kernels.any_uncovered(
                _table(archive.vars, problem), _table(seen, problem)
            ):
                return UNCHANGED
            parts, members = [archive, *parts], len(archive)
        elif isinstance(population, Population) and "quality" in population.vars:
            parts.insert(0, _archived(population.vars))
        pool = Population.merge(parts)
        table = _table(pool.vars, problem)
        rows, newcomers = dominance_kernels.update_archive(table, members)
        if self.size is None or len(rows) + len(newcomers) <= self.size:
            return pool.take(dominance_kernels.sort_rows(table, np.concatenate([rows, newcomers])))
        # A member stays until its own dominator enters, or the hypervolume could fall.
        rows, fixed = np.arange(members), reference_costs(self.reference_point, problem)
        for row in newcomers:
            rows = self._thin(table, np.append(rows, row), self.size, _NON_DOMINATED, fixed, rng)
        return pool.take(rows)

    def columns(self, known: Known) -> ColumnNames:
        """The solutions with their evaluation."""
        return {"archive": known(".") & {*_ARCHIVED, "*"}}


def _archived(columns: Mapping[str, Array]) -> Population:
    return Population.of({name: columns[name] for name in _ARCHIVED if name in columns})


def _table(columns: Mapping[str, Array], problem: Problem) -> Array:
    quality = columns["quality"]
    costs = problem.costs(quality).reshape(len(quality), problem.objectives)
    return as_table(costs, columns.get("violation"), selecting=False)
