"""Slots that are filled by the kind of problem."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import attrs

from opgraph import (
    GraphError,
    Mixed,
    Operator,
    Placeholder,
    Problem,
    Space,
)
from opgraph.operators.flow.control import Skip
from opgraph.operators.variation.breeding import default_of
from opgraph.operators.variation.discrete.vectors import RandomResetMutation
from opgraph.operators.variation.mixed.by_part import (
    CrossoverByPart,
    MutationByPart,
    operators_by_name,
)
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
        bases = () if self._is_own(problem.space) else type(problem.space).__mro__
        kinds = [kind.__name__.lower() for kind in bases]
        given = (getattr(self, kind, None) for kind in kinds if kind in attrs.fields_dict(BySpace))
        chosen = next(filter(None, given), None) or self._for_parts(problem)
        chosen = chosen or self.otherwise or self._default(problem)
        if chosen is None:
            raise GraphError(f"it has no operator for {problem.space!r}. Give one for that space.")
        return chosen

    def _is_own(self, space: Space) -> bool:
        return False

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
    _kind: ClassVar[str]

    parts: Mapping[str, Operator] | None = attrs.field(default=None, converter=_parts, hash=False)

    def _for_parts(self, problem: Problem) -> Operator | None:
        space = problem.space
        if not self.parts and (self._is_own(space) or not isinstance(space, Mixed)):
            return None
        usual = attrs.evolve(self, parts=None, on=None)
        names = Coordinates.of(problem.space).parts
        return self._by_part(parts={**dict.fromkeys(names, usual), **(self.parts or {})})

    def _is_own(self, space: Space) -> bool:
        """What a user's space brings outranks the operator for the space that it is derived from."""
        return not getattr(space, f"default_{self._kind}").__module__.startswith("opgraph.")

    def _default(self, problem: Problem) -> Operator | None:
        if (usual := default_of(problem.space, self._kind)) is None:
            raise GraphError(
                f"it has no operator for {problem.space!r}. Give one for that space, or define "
                f"{type(problem.space).__name__}.default_{self._kind}()."
            )
        return usual


@attrs.frozen(kw_only=True)
class DefaultCrossover(_Default):
    """The space's `default_crossover()`, unless one is given for that space.

    In a mixed space that holds for each part, and `parts` gives operators by the parts' names.
    """

    _by_part, _kind = CrossoverByPart, "crossover"


@attrs.frozen(kw_only=True)
class DefaultMutation(_Default):
    """The space's `default_mutation()`, unless one is given for that space.

    In a mixed space that holds for each part, and `parts` gives operators by the parts' names.
    Choices mutate with the `probability` of the operator for `integer`.
    """

    _by_part, _kind = MutationByPart, "mutation"

    def _default(self, problem: Problem) -> Operator | None:
        usual = super()._default(problem)
        if isinstance(usual, RandomResetMutation) and not self._is_own(problem.space):
            return attrs.evolve(usual, probability=getattr(self.integer, "probability", 1))
        return usual


@attrs.frozen(kw_only=True)
class ByObjectives(Placeholder):
    """A slot with an operator for `one` objective and one for `several`. None does nothing."""

    one: Operator | None = parameter(check_operator, None)
    several: Operator | None = parameter(check_operator, None)

    def choose(self, problem: Problem) -> Operator:
        """Return the operator for the problem's number of objectives."""
        return (self.one if problem.objectives == 1 else self.several) or Skip()
