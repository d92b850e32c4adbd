"""Slots that are filled by the kind of problem, and the operators that each space gets."""

import attrs

from opgraph import Binary, GraphError, Integer, Operator, Permutation, Placeholder, Problem, Real
from opgraph.operators.breeding import Crossover
from opgraph.operators.control import Skip
from opgraph.operators.discrete import permutation, vectors
from opgraph.operators.real import crossover, mutation
from opgraph.toolkit import parameter


def _operator(name: str, value: object) -> object:
    if not isinstance(value, Operator):
        raise TypeError(f"{name} must be an operator, not {value!r}.")
    return value


@attrs.frozen(kw_only=True)
class BySpace(Placeholder):
    """A slot with an operator for each kind of space, and `otherwise` for the rest."""

    real: Operator | None = parameter(_operator, None)
    integer: Operator | None = parameter(_operator, None)
    binary: Operator | None = parameter(_operator, None)
    permutation: Operator | None = parameter(_operator, None)
    otherwise: Operator | None = parameter(_operator, None)

    def choose(self, problem: Problem) -> Operator:
        """Return the operator for the problem's space."""
        kinds = [kind.__name__.lower() for kind in type(problem.space).__mro__]
        given = (getattr(self, kind, None) for kind in kinds if kind in attrs.fields_dict(BySpace))
        chosen = next(filter(None, given), None) or self.otherwise or self._default(problem)
        if chosen is None:
            raise GraphError(f"it has no operator for {problem.space!r}. Give one for that space.")
        return chosen

    def _default(self, problem: Problem) -> Operator | None:
        return None


@attrs.frozen(kw_only=True)
class DefaultCrossover(BySpace):
    """The usual crossover of the problem's space, unless one is given for that space."""

    def _default(self, problem: Problem) -> Operator | None:
        if isinstance(problem.space, Real):
            return crossover.AverageCrossover()
        if isinstance(problem.space, Integer | Binary):
            return crossover.DiscreteCrossover()
        if isinstance(problem.space, Permutation):
            return permutation.OrderCrossover()
        return None


@attrs.frozen(kw_only=True)
class DefaultMutation(BySpace):
    """The usual mutation of the problem's space, unless one is given for that space."""

    def _default(self, problem: Problem) -> Operator | None:
        if isinstance(problem.space, Real):
            return mutation.NormalMutation()
        if isinstance(problem.space, Integer):
            return vectors.IntegerStepMutation()
        if isinstance(problem.space, Binary):
            return vectors.BitFlipMutation()
        if isinstance(problem.space, Permutation):
            return permutation.RearrangeMutation()
        return None


@attrs.frozen(kw_only=True)
class ByObjectives(Placeholder):
    """A slot with an operator for `one` objective and one for `several`. None does nothing."""

    one: Operator | None = parameter(_operator, None)
    several: Operator | None = parameter(_operator, None)

    def choose(self, problem: Problem) -> Operator:
        """Return the operator for the problem's number of objectives."""
        return (self.one if problem.objectives == 1 else self.several) or Skip()


def all_crossovers(problem: Problem) -> tuple[Crossover, ...]:
    """Return the crossovers that a `MultiCrossover` draws from by default."""
    if isinstance(problem.space, Integer | Binary):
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
