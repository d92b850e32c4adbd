"""Slots that are filled by the kind of problem, and the operators that each space gets."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import attrs

from opgraph import (
    Binary,
    Choice,
    GraphError,
    Integer,
    Mixed,
    Operator,
    Permutation,
    Placeholder,
    Problem,
    Real,
)
from opgraph.operators.flow.control import Skip
from opgraph.operators.variation.breeding import Crossover
from opgraph.operators.variation.discrete import permutation, vectors
from opgraph.operators.variation.mixed.by_part import (
    CrossoverByPart,
    MutationByPart,
    operators_by_name,
)
from opgraph.operators.variation.real import crossover, mutation
from opgraph.toolkit import Coordinates, parameter


def check_operator(name: str, value: object) -> object:
    """Return `value` if it is an operator."""
    if not isinstance(value, Operator):
        raise TypeError(f"{name} must be an operator, not {value!r}.")
    return value


@attrs.frozen(kw_only=True)
class BySpace(Placeholder):
    """A slot with an operator for each kind of space, and `otherwise` for the rest.

    Without one for a `mixed` space, that gets the operator for `real` if it fits.
    """

    real: Operator | None = parameter(check_operator, None)
    integer: Operator | None = parameter(check_operator, None)
    binary: Operator | None = parameter(check_operator, None)
    permutation: Operator | None = parameter(check_operator, None)
    choice: Operator | None = parameter(check_operator, None)
    mixed: Operator | None = parameter(check_operator, None)
    otherwise: Operator | None = parameter(check_operator, None)

    def choose(self, problem: Problem) -> Operator:
        """Return the operator for the problem's space."""
        kinds = [kind.__name__.lower() for kind in type(problem.space).__mro__]
        given = (getattr(self, kind, None) for kind in kinds if kind in attrs.fields_dict(BySpace))
        chosen = next(filter(None, given), None) or self._for_parts(problem)
        chosen = chosen or self.otherwise or self._default(problem)
        if chosen is None:
            raise GraphError(f"it has no operator for {problem.space!r}. Give one for that space.")
        return chosen

    def _for_parts(self, problem: Problem) -> Operator | None:
        fits = isinstance(problem.space, Mixed) and self.real and Mixed in self.real.spaces
        return self.real if fits else None

    def _default(self, problem: Problem) -> Operator | None:
        return None

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name not in ("choice", "mixed", "parts"):  # Earlier releases' pickles lack these.
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


def _parts(parts: Mapping[str, Operator] | None) -> dict[str, Operator] | None:
    return None if parts is None else operators_by_name(parts)


@attrs.frozen(kw_only=True)
class _Default(BySpace):
    """A slot that is filled once for each part of a mixed space."""

    _by_part: ClassVar[type[CrossoverByPart | MutationByPart]]

    parts: Mapping[str, Operator] | None = attrs.field(default=None, converter=_parts, hash=False)

    def _for_parts(self, problem: Problem) -> Operator | None:
        if not isinstance(problem.space, Mixed) and not self.parts:
            return None
        usual = attrs.evolve(self, parts=None, on=None)
        names = Coordinates.of(problem.space).parts
        return self._by_part(parts={**dict.fromkeys(names, usual), **(self.parts or {})})


@attrs.frozen(kw_only=True)
class DefaultCrossover(_Default):
    """The usual crossover of the problem's space, unless one is given for that space.

    In a mixed space that holds for each part, and `parts` gives operators by the parts' names.
    """

    _by_part = CrossoverByPart

    def _default(self, problem: Problem) -> Operator | None:
        if isinstance(problem.space, Real):
            return crossover.AverageCrossover()
        if isinstance(problem.space, Integer | Binary | Choice):
            return crossover.DiscreteCrossover()
        if isinstance(problem.space, Permutation):
            return permutation.OrderCrossover()
        return None


@attrs.frozen(kw_only=True)
class DefaultMutation(_Default):
    """The usual mutation of the problem's space, unless one is given for that space.

    In a mixed space that holds for each part, and `parts` gives operators by the parts' names.
    Choices mutate with the `probability` of the operator for `integer`.
    """

    _by_part = MutationByPart

    def _default(self, problem: Problem) -> Operator | None:
        if isinstance(problem.space, Real):
            return mutation.NormalMutation()
        if isinstance(problem.space, Integer):
            return vectors.IntegerStepMutation()
        if isinstance(problem.space, Binary):
            return vectors.BitFlipMutation()
        if isinstance(problem.space, Permutation):
            return permutation.RearrangeMutation()
        if isinstance(problem.space, Choice):
            return vectors.RandomResetMutation(probability=getattr(self.integer, "probability", 1))
        return None


@attrs.frozen(kw_only=True)
class ByObjectives(Placeholder):
    """A slot with an operator for `one` objective and one for `several`. None does nothing."""

    one: Operator | None = parameter(check_operator, None)
    several: Operator | None = parameter(check_operator, None)

    def choose(self, problem: Problem) -> Operator:
        """Return the operator for the problem's number of objectives."""
        return (self.one if problem.objectives == 1 else self.several) or Skip()


def all_crossovers(problem: Problem) -> tuple[Crossover, ...]:
    """Return the crossovers that a `MultiCrossover` draws from by default."""
    if isinstance(problem.space, Integer | Binary | Choice):
        return crossover.DiscreteCrossover(), crossover.SinglePointCrossover()
    if isinstance(problem.space, Permutation):
        return (
            permutation.EdgeRecombinationCrossover(),
            permutation.OrderCrossover(),
            permutation.PartiallyMatchedCrossover(),
        )
    if not isinstance(problem.space, Real):
        raise GraphError(
            f"it knows no crossovers for {problem.space!r}. List them as operators=..."
        )
    members = (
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
    )
    return tuple(member for member in members if problem.objectives == 1 or not member.ranked)
