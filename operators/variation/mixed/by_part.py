"""Variation of a mixed space, in which each part's operator works on that part's columns."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.random import Generator

from opgraph import GraphError, Mixed, Operator, Problem, Real, Space
from opgraph.operators.variation.breeding import Clone, Crossover, Mutation
from opgraph.operators.variation.real.step_sizes.self_adaptive import SelfAdaptiveMutation
from opgraph.toolkit import Array, Coordinates, Read, suggest

#: A part's chance to mutate adapts within this factor of its share, by steps of this rate.
_MOST_FACTOR, _RATE = 4.0, 0.5


class _Group(NamedTuple):
    """Columns that one operator varies, as the solutions of a `problem` of their own."""

    operator: Any
    columns: Array
    problem: Problem
    #: For real parts that are varied as one vector, the way to that vector and back.
    axes: Coordinates | None

    def take(self, rows: Array) -> Array:
        own = rows.take(self.columns, axis=-1)
        return self.axes.encode(own) if self.axes else own.astype(self.problem.space.dtype)

    def restore(self, varied: Array, rows: Array) -> Array:
        return self.axes.decode(varied, rows[:, self.columns]) if self.axes else varied


def operators_by_name(parts: Mapping[str, Operator]) -> dict[str, Operator]:
    """A field converter for the operators of a space's parts."""
    if not isinstance(parts, Mapping) or not all(isinstance(v, Operator) for v in parts.values()):
        raise TypeError(f"parts must be a dict from names of parts to operators, not {parts!r}.")
    return dict(parts)


def _bound(
    parts: Mapping[str, Operator], problem: Problem, fits: Callable[[Operator], bool], kind: str
) -> dict[str, Operator]:
    """Return the operator of each part, checked against that part."""
    if not isinstance(problem.space, Mixed):
        raise GraphError(f"it names parts, but {problem.space!r} has none. Leave them out.")
    spaces, bound = Coordinates.of(problem.space).parts, {}
    for name in parts:
        if name not in spaces:
            raise GraphError(f"the space has no part {name!r}. {suggest(name, spaces)}")
    for name, (space, _) in spaces.items():
        if name not in parts:
            raise GraphError(f"it has no operator for {name!r}. Give one, or use Default{kind}.")
        try:
            bound[name] = member = parts[name].for_problem(
                Problem(None, space, objectives=problem.objectives)
            )
        except GraphError as error:
            raise GraphError(f"for the part {name!r}, {error}") from None
        if not fits(member) or member.variable_parameters():
            raise GraphError(
                f"the part {name!r} cannot take {member.describe()}. Give an instance of op.{kind}, "
                "without a Var."
            )
    return bound


def _grouped(parts: Mapping[str, Operator], space: Space) -> list[_Group]:
    """Join the real parts that have equal built-in operators. Fixed parts are left out."""
    axes, groups = Coordinates.of(space), []
    shared: list[tuple[Operator, dict[str, Space]]] = []
    for name, (part, at) in axes.parts.items():
        member = parts[name]
        if not axes.span[at].any():
            continue
        per_variable = isinstance(getattr(member, "sigma", None), tuple)
        if (
            type(part) is Real
            and member.spaces == (Real,)
            and _is_ours(member)
            and not per_variable
        ):
            if all(member != other for other, _ in shared):
                shared.append((member, {}))
            next(reals for other, reals in shared if other == member)[name] = part
        else:
            groups.append(_Group(member, np.r_[at], Problem(None, part), None))
    for member, reals in shared:
        joined = Coordinates.of(Mixed(reals))
        columns = np.concatenate([np.r_[axes.parts[name][1]] for name in reals])
        groups.append(_Group(member, columns, Problem(None, joined.box), joined))
    return groups


def _is_ours(member: Operator) -> bool:
    return type(member).__module__.startswith("opgraph.")


def _adapts(member: Operator) -> bool:
    return isinstance(member, SelfAdaptiveMutation) and member.outputs() == ("solution", "sigma")


@attrs.frozen(kw_only=True)
class CrossoverByPart(Crossover):
    """Crosses each of a mixed space's `parts` with its own operator. `DefaultCrossover` makes one.

    Real parts with equal built-in operators are crossed as one vector. A part with `Clone` comes
    from the first parent.
    """

    spaces = (Mixed,)

    parts: Mapping[str, Operator] = attrs.field(converter=operators_by_name, hash=False)

    @property
    def ranked(self) -> bool:  # type: ignore[override]
        """Whether the operator of a part needs the better parent."""
        members = [m for part in self.parts.values() for m in getattr(part, "operators", [part])]
        return any(getattr(member, "ranked", False) for member in members)

    def for_problem(self, problem: Problem) -> Operator:
        """Check each part's operator."""
        parts = _bound(self.parts, problem, lambda m: isinstance(m, Crossover | Clone), "Crossover")
        return attrs.evolve(self, parts=parts)

    @functools.cached_property
    def _groups(self) -> Callable[[Space], list[_Group]]:
        return functools.lru_cache(1)(functools.partial(_grouped, self.parts))

    def _breed(
        self, parents: Array, best_first: Callable[[], Array], rng: Generator, space: Space
    ) -> Array:
        first, best_first = parents[:, 0], functools.cache(best_first)
        children = first.copy()
        for group in self._groups(space):
            if isinstance(group.operator, Clone):
                continue
            member, own = group.operator, group.take(parents)
            ranked = functools.partial(lambda group: group.take(best_first()), group)
            crossed = member._breed(own, ranked, rng, group.problem.space)
            if member.probability < 1:
                crossed = np.where(
                    rng.random((len(own), 1)) < member.probability, crossed, own[:, 0]
                )
            children[:, group.columns] = group.restore(crossed, first)
        return children


@attrs.frozen(kw_only=True)
class MutationByPart(Mutation):
    """Mutates some of a mixed space's `parts`, each with its own operator. `DefaultMutation` makes one.

    Real parts with equal built-in operators count as one. A child changes about one part, and at
    least one; larger parts more often. A part with a `SelfAdaptiveMutation` always changes, and
    then the other parts' chances adapt too, by the factors in their columns of `sigma`.
    """

    spaces = (Mixed,)

    parts: Mapping[str, Operator] = attrs.field(converter=operators_by_name, hash=False)

    def for_problem(self, problem: Problem) -> Operator:
        """Check each part's operator."""
        parts = _bound(
            self.parts, problem, lambda m: isinstance(m, Mutation) or _adapts(m), "Mutation"
        )
        return attrs.evolve(self, parts=parts)

    def inputs(self) -> tuple[Read, ...]:
        """The step sizes count only if a part adapts them."""
        plain = super().inputs()[:-1]
        return (*plain, Read("sigma")) if "sigma" in self.outputs() else plain

    def outputs(self) -> tuple[str, ...]:
        """The step sizes count only if a part adapts them."""
        return ("solution", "sigma") if any(map(_adapts, self.parts.values())) else ("solution",)

    @functools.cached_property
    def _groups(self) -> Callable[[Space], list[_Group]]:
        return functools.lru_cache(1)(functools.partial(_grouped, self.parts))

    def apply(self, solution: Array, rng: Generator, problem: Problem, sigma: Any = None) -> Any:
        """Return the new solutions, and the step sizes if they adapt."""
        groups, result = self._groups(problem.space), solution.copy()
        if sigma is not None:
            if np.shape(sigma) != solution.shape:
                raise ValueError(f"sigma must have the solutions' shape, {solution.shape}.")
            sigma = sigma.astype(float)
        for group, chosen in zip(
            groups, self._chosen(groups, len(result), sigma, rng), strict=True
        ):
            if not chosen.any():
                continue
            rows, at = solution[chosen], np.ix_(chosen, group.columns)
            if _adapts(group.operator):
                moved, sigma[at] = group.operator.apply(
                    group.take(rows), sigma[at], rng, group.problem
                )
            else:
                moved = group.operator.apply(group.take(rows), rng, group.problem)
            if not _is_ours(group.operator):
                moved = group.problem.space.admit(np.asarray(moved))
            result[at] = group.restore(moved, rows)
        return result if sigma is None else (result, sigma)

    def _chosen(self, groups: list[_Group], count: int, sigma: Any, rng: Generator) -> Array:
        """Return for each group which children it changes, and adapt the chances in `sigma`."""
        if not groups:
            return np.zeros((0, count), bool)
        sizes = np.array([[len(group.columns)] for group in groups])
        chances = np.repeat((sizes / sizes.sum() + 1 / len(groups)) / 2, count, axis=1)
        for chance, group in zip(chances, groups, strict=True) if sigma is not None else ():
            if _adapts(group.operator):
                chance[:] = 1.0
                continue
            factor = np.nan_to_num(sigma[:, group.columns[0]], nan=1.0, posinf=1.0)
            factor = np.clip(
                factor * rng.lognormal(0, _RATE, count), 1 / _MOST_FACTOR, _MOST_FACTOR
            )
            sigma[:, group.columns] = factor[:, None]
            chance *= factor
        draws = rng.random(chances.shape) / chances
        chosen = draws <= np.maximum(draws.min(axis=0), 1.0)
        return np.asarray(chosen & (rng.random(count) < self.probability))
