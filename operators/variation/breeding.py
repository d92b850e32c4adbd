"""What crossovers and mutations share, whatever their space."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

from opgraph import GraphError, Mixed, Operator, Population, Problem, Real, Space
from opgraph.operators._shared import kernels
from opgraph.toolkit import Array, Coordinates, brief, number, ranks, variable

#: Columns that describe a parent's own evaluation, and so do not pass to its children.
_EVALUATED = frozenset({"quality", "violation", "constraints", "success", "fitness"})
#: Strategy parameters, which a child gets as the mean of its parents'.
_AVERAGED = ("sigma", "angles")


def _check_space(operator: "Crossover | Mutation", problem: Problem, kind: str) -> Operator:
    """Let what only copies entries work on a space of one's own, and advise on a mixed one."""
    space = problem.space
    if (
        operator._copies
        and not isinstance(space, Mixed)
        and Coordinates.of(space).kinds[0] == "own"
    ):
        return operator
    if isinstance(space, Mixed) and operator.spaces and not isinstance(space, operator.spaces):
        raise GraphError(
            f"it cannot vary a whole mixed space. Give it to the parts that it fits, as in "
            f"op.Default{kind}({operator.spaces[0].__name__.lower()}=...) or "
            f"op.Default{kind}(parts={{name: ...}})."
        )
    return Operator.for_problem(operator, problem)


def default_of(space: Space, kind: str) -> Operator | None:
    """Return a space's default "mutation" or "crossover", if it has one."""
    found: Operator | None = getattr(space, f"default_{kind}")()
    kinds = (Mutation,) if kind == "mutation" else (Crossover, Clone)
    if found is not None and (not isinstance(found, kinds) or found.variable_parameters()):
        raise GraphError(
            f"{type(space).__name__}.default_{kind}() returned {brief(found)}. Return an instance of "
            f"a subclass of op.{kind.title()}, without a Var."
        )
    return found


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
    #: Whether it only copies entries, and so also fits a space of one's own.
    _copies: ClassVar[bool] = False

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
        return _check_space(self, problem, "Crossover")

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
        if (type(self).cross.__module__ or "").startswith("opgraph."):  # Ours need no guard.
            if self._copies or not isinstance(space, Real):
                return self.cross(given, rng, space)
            axes = Coordinates.of(space)
            points = self.cross(axes.encode(given), rng, axes.box)
            return points if axes.box is space else axes.decode(points, given[:, 0])
        given = given.view()
        given.flags.writeable = False
        children = np.asarray(self.cross(given, rng, space))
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
    #: Whether it only copies entries, and so also fits a space of one's own.
    _copies: ClassVar[bool] = False

    probability: float = number(1.0, 0.0, 1.0)

    def for_problem(self, problem: Problem) -> Operator:
        """Check the space."""
        return _check_space(self, problem, "Mutation")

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
