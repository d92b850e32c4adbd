"""What crossovers and mutations share, whatever their space."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

from opgraph import GraphError, Operator, Population, Problem, Space
from opgraph.base.arrays import Array, protected
from opgraph.base.names import is_builtin
from opgraph.base.validation import number, variable
from opgraph.model.ranking import ranks
from opgraph.operators._seeds import kernels

#: Columns that describe a parent's own evaluation, and so do not pass to its children.
_EVALUATED = frozenset({"quality", "violation", "constraints", "success", "fitness"})
#: Strategy parameters, which a child gets as the mean of its parents'.
_AVERAGED = ("sigma", "angles")


@attrs.frozen(kw_only=True)
class Crossover(Operator):
    """Makes one child of each family of parents. Subclasses define `cross`.

    With `probability` below 1, the other children are copies of their first parent, and so is the
    child of a single parent. `sigma` and `angles` are averaged; other columns come from the first
    parent.
    """

    writes = ("../into",)
    #: Whether `cross` needs each family sorted from best to worst.
    ranked: ClassVar[bool] = False

    probability: float = number(1.0, 0.0, 1.0)
    on: str = variable("parents")
    into: str = variable("offspring")

    def cross(self, parents: Array, rng: np.random.Generator, space: Any) -> Array:
        """Return a row for each family, from `parents` of shape (families, rho, n)."""
        raise NotImplementedError(f"{type(self).__name__} must define cross().")

    def apply(self, scope: Population, rng: np.random.Generator, problem: Problem) -> Population:
        """Return the children."""
        size = family_size(scope)
        children = inherit(scope, size)
        if size > 1:
            parents = scope.vars["solution"].reshape(-1, size, problem.space.n)
            solutions = self._breed(
                parents, lambda: _best_first(scope, size, problem), rng, problem.space
            )
            if self.probability < 1:
                crossed = rng.random(len(parents)) < self.probability
                solutions = np.where(crossed[:, None], solutions, parents[:, 0])
            children.vars["solution"] = solutions
        return children

    def for_problem(self, problem: Problem) -> Operator:
        """Refuse to rank parents by several objectives."""
        if self.ranked and problem.objectives > 1:
            raise GraphError(
                "it needs the better parent, and so one objective. Choose another crossover."
            )
        return super().for_problem(problem)

    def columns(self, known: Callable[[str], set[str]]) -> Mapping[str, set[str]]:
        """Those of the parents, apart from their evaluation."""
        return {"into": known(".") - _EVALUATED}

    def leaves(self) -> str:
        """The children."""
        return self.into

    def _breed(
        self,
        parents: Array,
        best_first: Callable[[], Array],
        rng: np.random.Generator,
        space: Space,
    ) -> Array:
        given = best_first() if self.ranked else parents
        if is_builtin(type(self)):
            return self.cross(given, rng, space)
        children = np.asarray(self.cross(protected(given), rng, space))
        if children.shape != (len(parents), space.n):
            raise ValueError(
                f"cross() returned shape {children.shape}, not {(len(parents), space.n)}."
            )
        return space.admit(children)


@attrs.frozen(kw_only=True)
class Clone(Operator):
    """Makes each child a copy of its first parent: recombination for rho = 1."""

    writes = ("../into",)

    on: str = variable("parents")
    into: str = variable("offspring")

    def apply(self, scope: Population) -> Population:
        """Return the children."""
        return inherit(scope, family_size(scope))

    def columns(self, known: Callable[[str], set[str]]) -> Mapping[str, set[str]]:
        """Those of the parents, apart from their evaluation."""
        return {"into": known(".") - _EVALUATED}

    def leaves(self) -> str:
        """The children."""
        return self.into


def family_size(parents: Population) -> int:
    """Return how many parents each child has."""
    family = parents.vars.get("family")
    if family is None or not len(family):
        return 1
    size, rest = divmod(len(family), family.item(-1) + 1)
    if rest:
        raise ValueError("The families differ in size. Leave the rows of the parents as selected.")
    return int(size)


def inherit(parents: Population, size: int) -> Population:
    """Return children that have everything from their parents but an evaluation."""
    columns = {}
    for name, column in parents.vars.items():
        if name in _AVERAGED and size > 1:
            columns[name] = family_mean(_by_family(column, size))
        elif name not in _EVALUATED:
            columns[name] = column[::size] if size > 1 else column
    return Population.of(columns)


def family_mean(families: Array) -> Array:
    """Return the mean over the second axis."""
    return (
        kernels.family_mean(families) if families.ndim == 3 else np.asarray(families.mean(axis=1))
    )


def _by_family(column: Array, size: int) -> Array:
    return column.reshape(len(column) // size, size, *column.shape[1:])


def _best_first(parents: Population, size: int, problem: Problem) -> Array:
    rank = ranks(problem.costs(parents["./quality"]), parents.vars.get("violation"))
    rows = (
        _by_family(rank, size).argsort(axis=1, kind="stable")
        + np.arange(0, len(rank), size)[:, None]
    )
    return np.asarray(parents.vars["solution"][rows])


@attrs.frozen(kw_only=True)
class Mutation(Operator):
    """Changes each solution with the given `probability`. Subclasses define `mutate`."""

    writes = ("solution",)

    probability: float = number(1.0, 0.0, 1.0)

    def mutate(self, solutions: Array, rng: np.random.Generator, space: Any) -> Array:
        """Return changed copies of the rows."""
        raise NotImplementedError(f"{type(self).__name__} must define mutate().")

    def apply(self, solution: Array, rng: np.random.Generator, problem: Problem) -> Array:
        """Return the new solutions."""
        if self.probability == 1:
            return self.mutate(solution, rng, problem.space)
        chosen = rng.random(len(solution)) < self.probability
        result = solution.copy()
        if chosen.any():
            result[chosen] = self.mutate(solution[chosen], rng, problem.space)
        return result


def _all_of(kind: type[Operator], operators: Iterable[Any]) -> tuple[Any, ...]:
    members = tuple(operators) if isinstance(operators, Iterable) else (operators,)
    for member in members:
        if not isinstance(member, kind):
            raise TypeError(f"operators must hold instances of {kind.__name__}, not {member!r}.")
        if member.variable_parameters():
            raise TypeError(f"operators cannot take a Var, as {member.describe()} does.")
    return members


def _crossovers(operators: Iterable[Operator]) -> tuple[Crossover, ...]:
    return _all_of(Crossover, operators)


def _mutations(operators: Iterable[Operator]) -> tuple[Mutation, ...]:
    return _all_of(Mutation, operators)


@attrs.frozen(kw_only=True)
class MultiCrossover(Crossover):
    """Draws one of `operators` for each child; by default, of all that fit the problem."""

    operators: tuple[Crossover, ...] = attrs.field(default=(), converter=_crossovers)

    def for_problem(self, problem: Problem) -> Operator:
        """Check each member, or choose them."""
        from opgraph.operators.defaults import all_crossovers

        members = self.operators or all_crossovers(problem)
        return attrs.evolve(self, operators=[member.for_problem(problem) for member in members])

    def _breed(
        self,
        parents: Array,
        best_first: Callable[[], Array],
        rng: np.random.Generator,
        space: Space,
    ) -> Array:
        drawn = rng.integers(len(self.operators), size=len(parents))
        ranked = best_first() if any(member.ranked for member in self.operators) else parents
        children = parents[:, 0].copy()
        for i, member in enumerate(self.operators):
            mine = drawn == i
            if member.probability < 1:
                mine &= rng.random(len(parents)) < member.probability
            if mine.any():
                families = (ranked if member.ranked else parents)[mine]
                children[mine] = member._breed(families, families.view, rng, space)
        return children


@attrs.frozen(kw_only=True)
class MultiMutation(Mutation):
    """Draws one of `operators` for each child."""

    operators: tuple[Mutation, ...] = attrs.field(
        converter=_mutations, validator=attrs.validators.min_len(1)
    )

    def for_problem(self, problem: Problem) -> Operator:
        """Check each member."""
        return attrs.evolve(
            self, operators=[member.for_problem(problem) for member in self.operators]
        )

    def apply(self, solution: Array, rng: np.random.Generator, problem: Problem) -> Array:
        """Return the new solutions."""
        drawn = rng.integers(len(self.operators), size=len(solution))
        if self.probability < 1:
            drawn[rng.random(len(solution)) >= self.probability] = -1
        result = solution.copy()
        for i, member in enumerate(self.operators):
            if (mine := drawn == i).any():
                result[mine] = problem.space.admit(member.apply(solution[mine], rng, problem))
        return result
