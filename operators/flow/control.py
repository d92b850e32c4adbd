"""Operators on plain variables and on the flow of control."""

import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol

import attrs
import numpy as np

from opgraph import REMOVED, UNCHANGED, Branch, Operator, Var
from opgraph.toolkit import Read, brief, check_choice, check_name, choice, number, variable

_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}


def _named_values(values: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(values, Mapping) or not values:
        raise TypeError(f"values must map names to values, such as {{'mu': 10}}, not {values!r}.")
    return {
        check_name("A key of values", name): value.copy() if hasattr(value, "copy") else value
        for name, value in values.items()
    }


def variable_names(names: Iterable[str]) -> tuple[str, ...]:
    """Convert a field that lists variables."""
    listed = (names,) if isinstance(names, str) else names
    return tuple(check_name("Each name", name) for name in listed)


@attrs.frozen(kw_only=True)
class Assign(Operator):
    """Sets variables: `Assign(values={"mu": 10, "start": Var("best_quality")})`.

    Those named in `keep` are only defaults, which give way to a value here or in a scope around.
    """

    on_population = False

    values: Mapping[str, Any] = attrs.field(converter=_named_values, hash=False)
    keep: tuple[str, ...] = attrs.field(default=(), converter=variable_names)

    def __attrs_post_init__(self) -> None:
        for name in self.keep:
            check_choice("Each of keep", name, self.values)

    def inputs(self) -> tuple[Read, ...]:
        """The variables to keep, here and further out. Binding takes the first "../" off."""
        return tuple(Read(f"{at}/{name}", None) for name in self.keep for at in (".", "../.."))

    def outputs(self) -> tuple[str, ...]:
        """The keys of `values`."""
        return tuple(self.values)

    def apply(self, *kept: Any) -> Any:
        given = self.values
        for name, here, outside in zip(self.keep, kept[::2], kept[1::2], strict=True):
            if outside is not None and (here is None or np.array_equal(here, given[name])):
                given = {**given, name: REMOVED}
            elif here is not None:
                given = {**given, name: UNCHANGED}
        values = tuple(v.copy() if hasattr(v, "copy") else v for v in given.values())
        return values[0] if len(values) == 1 else values

    def describe(self) -> str:
        """Show the assignments."""
        shown = {**self.values, **({"on": self.on} if self.on else {})}
        shown |= {"keep": self.keep} if self.keep else {}
        return f"Assign({', '.join(f'{name}={brief(value)}' for name, value in shown.items())})"

    def _settings(self) -> Mapping[str, Any]:
        return self.values

    def _with_settings(self, values: Mapping[str, Any]) -> Any:
        return attrs.evolve(self, values={**self.values, **values})


@attrs.frozen(kw_only=True)
class Count(Operator):
    """Adds `by` to the variable `name`, which starts from 0."""

    on_population = False
    writes = ("name",)

    name: str = variable()
    by: Any = 1

    def apply(self, name: Any = 0) -> Any:
        return name + self.by


@attrs.frozen(kw_only=True)
class Compare(Operator):
    """Writes whether `left relation right` holds; each side is a constant or a `Var`.

    It also serves as the condition of a `Loop` or a `Branch`.
    """

    on_population = False
    writes = ("into",)

    left: Any
    relation: str = choice(*_RELATIONS)
    right: Any
    into: str = variable("comparison")

    def apply(self) -> Any:
        """Return the truth of the relation."""
        return _RELATIONS[self.relation](self.left, self.right)


@attrs.frozen(kw_only=True)
class Chance(Operator):
    """Writes True with a given probability. It also serves as a condition."""

    on_population = False
    writes = ("into",)

    probability: float = number(low=0.0, high=1.0)
    into: str = variable("chance")

    def apply(self, rng: np.random.Generator) -> bool:
        return rng.random() < self.probability


class StochasticBranch(Branch):
    """Runs `then` with a given probability, else `otherwise`."""

    def __init__(self, then: Any, otherwise: Any = None, *, probability: float | Var) -> None:
        super().__init__(Chance(probability=probability), then, otherwise)

    @property
    def probability(self) -> Any:
        """The probability of `then`."""
        return self.condition.probability  # type: ignore[union-attr]

    def describe(self) -> str:
        """Show it on one line."""
        return f"StochasticBranch(probability={brief(self.probability)})"


@attrs.frozen(kw_only=True)
class Skip(Operator):
    """Does nothing: for a slot that some problems leave empty."""

    on_population = False

    def apply(self) -> None:
        """Do nothing."""


class _Session(Protocol):
    def call_back(self, function: Callable[..., Any]) -> None: ...


@attrs.frozen(kw_only=True)
class Callback(Operator):
    """Calls `function(run)`, which stops the run by returning True.

    Unlike the `callback` of `run.execute`, it can stand anywhere and is saved with the graph.
    """

    on_population = False

    function: Callable[..., Any] = attrs.field(validator=attrs.validators.is_callable())

    def apply(self, _session: _Session) -> None:
        _session.call_back(self.function)

    def may_stop(self) -> bool:
        return True
