"""Nodes that hold sub-graphs: Loop, Branch and ForEach."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs

from opgraph.base.names import call_text
from opgraph.base.validation import Var, integer, variable
from opgraph.graph.dag import Block
from opgraph.graph.decorator import FunctionOperator
from opgraph.graph.graph import Graph, as_graph
from opgraph.graph.operator import Operator

#: The name of a variable, a function whose parameters name variables, or an operator that
#: returns the answer.
Condition = str | Callable[..., Any] | Operator


def _condition(_: object, field: "attrs.Attribute[Any]", value: object) -> None:
    is_function = callable(value) and not isinstance(value, Graph)
    if not (isinstance(value, str | Operator) or is_function or value is field.default):
        raise TypeError(f"{field.name} must be a variable's name or a function, not {value!r}.")


def _optional_graph(body: object) -> Graph | None:
    return None if body is None else as_graph(body)


@attrs.frozen(kw_only=True)
class _Value(Operator):
    on_population = False

    name: str = variable()

    def apply(self, name: object) -> object:
        return name

    def describe(self) -> str:
        return repr(self.name)


def variable_of(condition: Condition) -> str | None:
    """Return the variable's name, if a bound condition is no more than that."""
    return condition.name if isinstance(condition, _Value) else None


def as_operator(condition: Condition) -> Operator:
    """Return the operator whose result answers a condition."""
    if isinstance(condition, Operator):
        return condition
    if isinstance(condition, str):
        return _Value(name=condition)
    return FunctionOperator(function=condition, on=".")


@attrs.frozen
class Loop(Block):
    """Repeats `body`: at most `times` times, as long as `while_` holds, and until `until` does.

    `while_` is tested before each pass and `until` after it. Each pass of an outermost loop is a
    generation; such a loop also obeys the run's `Stop`, and ends once an operator has written a
    `stop_reason`.
    """

    body: Graph = attrs.field(converter=as_graph)
    times: int | Var | None = integer(None, 0)
    while_: Condition | None = attrs.field(default=None, validator=_condition, kw_only=True)
    until: Condition | None = attrs.field(default=None, validator=_condition, kw_only=True)

    def bodies(self) -> Mapping[str, Graph]:
        """The sub-graphs by field name."""
        return {"body": self.body}


@attrs.frozen
class Branch(Block):
    """Runs `then` if the condition holds, else `otherwise`."""

    condition: Condition = attrs.field(validator=_condition)
    then: Graph = attrs.field(converter=as_graph)
    otherwise: Graph | None = attrs.field(default=None, converter=_optional_graph)

    def bodies(self) -> Mapping[str, Graph]:
        """The sub-graphs by field name."""
        arms = {"then": self.then, "otherwise": self.otherwise}
        return {name: arm for name, arm in arms.items() if arm is not None}

    def prefix(self, body: str) -> str:
        """The two arms may use the same node names, so their paths differ."""
        return f"{body}/"

    def describe(self) -> str:
        """Show it on one line."""
        return call_text("Branch", {"condition": self.condition})


@attrs.frozen
class ForEach(Block):
    """Runs `body` in each sub-scope of the scope `over`, each with a random stream of its own.

    Over a population, each branch sees one individual. Branches that evaluate advance in
    lockstep, and their solutions are evaluated together.
    """

    body: Graph = attrs.field(converter=as_graph)
    over: str = variable("population")

    def bodies(self) -> Mapping[str, Graph]:
        """The sub-graphs by field name."""
        return {"body": self.body}
