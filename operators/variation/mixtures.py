"""Crossovers and mutations that draw one of several others for each child."""

from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np

from opgraph import GraphError, Mixed, Operator, Problem, Space
from opgraph.operators.variation.breeding import Crossover, Mutation, default_of
from opgraph.operators.variation.discrete import permutation
from opgraph.operators.variation.mixed.by_part import CrossoverByPart
from opgraph.operators.variation.real import crossover
from opgraph.toolkit import Array, Coordinates

_COPYING = (crossover.DiscreteCrossover(), crossover.SinglePointCrossover())
#: What a `MultiCrossover` draws from by default, by the kind of the variables.
_CROSSOVERS: dict[str, tuple[Crossover, ...]] = {
    **dict.fromkeys(("integer", "binary", "choice"), _COPYING),
    "permutation": (
        permutation.EdgeRecombinationCrossover(),
        permutation.OrderCrossover(),
        permutation.PartiallyMatchedCrossover(),
    ),
    "real": (
        crossover.AverageCrossover(),
        crossover.DiscreteCrossover(),
        crossover.BlendCrossover(),
        crossover.BlendAlphaBetaCrossover(),
        crossover.HeuristicCrossover(),
        crossover.LocalCrossover(),
        crossover.RandomConvexCrossover(),
        crossover.SimulatedBinaryCrossover(eta=2.0),
        crossover.SinglePointCrossover(),
        crossover.ArithmeticCrossover(),
    ),
}


def _all_crossovers(problem: Problem) -> list[Crossover]:
    space = problem.space
    members = _CROSSOVERS.get(Coordinates.of(space).kinds[0]) or [default_of(space, "crossover")]
    fitting = [member for member in members if isinstance(member, Crossover)]
    if not fitting:
        raise GraphError(f"it knows no crossovers for {space!r}. List them as operators=...")
    return [member for member in fitting if problem.objectives == 1 or not member.ranked] or fitting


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
        if isinstance(problem.space, Mixed) and not self.operators:
            parts = dict.fromkeys(Coordinates.of(problem.space).parts, MultiCrossover())
            return attrs.evolve(self, operators=[CrossoverByPart(parts=parts)]).for_problem(problem)
        members = self.operators or _all_crossovers(problem)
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
