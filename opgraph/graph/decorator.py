"""Operators from users' functions."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Concatenate, ParamSpec, Protocol, Self, TypeAlias, cast, overload

import attrs
import numpy as np

from opgraph.base.validation import (
    Var,
    check_name,
    checked,
    flag,
    reject_unknown,
    to_dict,
    to_tuple,
)
from opgraph.graph.operator import SERVICES, UNCHANGED, Operator, Read, parameters_of
from opgraph.model.scope import Population, Scope


@attrs.frozen(kw_only=True)
class FunctionOperator(Operator):
    """The operator that `@og.operator` makes of a function."""

    function: Callable[..., Any]
    results: tuple[str, ...] = attrs.field(default=(), converter=to_tuple)
    parameters: Mapping[str, Any] = attrs.field(factory=dict, converter=to_dict, hash=False)
    per_individual: bool = flag()

    def inputs(self) -> tuple[Read, ...]:
        """The function's positional parameters, after the scope if it runs row by row."""
        reads = parameters_of(self.function)
        return (Read("scope"), *reads) if self.per_individual else reads

    def outputs(self) -> tuple[str, ...]:
        """The names given as `writes`."""
        return self.results

    def apply(self, *values: Any) -> Any:
        """Call the function once, or once per individual."""
        if self.per_individual:
            return self._each_row(*values)
        return self.function(*values, **self.parameters)

    def describe(self) -> str:
        """Show it as the call that made it."""
        shown = {**self.parameters, **({"on": self.on} if self.on else {})}
        return self._call_text(getattr(self.function, "__name__", "function"), shown)

    def _each_row(self, scope: Scope, *values: Any) -> Any:
        if not isinstance(scope, Population):
            return self.function(*values, **self.parameters)
        by_row = [
            name not in SERVICES and self.actual(name) in scope.vars
            for name, _ in parameters_of(self.function)
        ]
        answers = [
            self.function(
                *(
                    value[i] if split else value
                    for value, split in zip(values, by_row, strict=True)
                ),
                **self.parameters,
            )
            for i in range(len(scope))
        ]
        if not self.results or any(answer is None for answer in answers):
            return None
        if len(self.results) == 1:
            return self._column(scope, self.results[0], answers)
        columns = zip(self.results, zip(*answers, strict=True), strict=True)
        return tuple(self._column(scope, name, entries) for name, entries in columns)

    def _column(self, scope: Population, name: str, entries: Sequence[Any]) -> Any:
        if all(entry is UNCHANGED for entry in entries):
            return UNCHANGED
        path = f"./{self.actual(name)}"
        return np.array([scope[path][i] if e is UNCHANGED else e for i, e in enumerate(entries)])

    def _settings(self) -> Mapping[str, Any]:
        return self.parameters

    def _with_settings(self, values: Mapping[str, Var]) -> Self:
        return attrs.evolve(self, parameters={**self.parameters, **values})


P = ParamSpec("P")
_: TypeAlias = Any


class Factory(Protocol[P]):
    """A decorated function, which takes its settings `P`.

    Typing cannot add a keyword to `P`, so a call that gives `on` has its settings unchecked.
    """

    __name__: str

    @overload
    def __call__(self, *, on: str | None, **settings: Any) -> FunctionOperator: ...
    @overload
    def __call__(self, *args: P.args, **settings: P.kwargs) -> FunctionOperator: ...


class _Decorator(Protocol):
    """The type of `operator`. It drops the positional parameters, one overload for each count."""

    @overload
    def __call__(
        self,
        *,
        writes: str | Sequence[str] = (),
        per_individual: bool = False,
        on: str | None = None,
    ) -> Self: ...
    @overload
    def __call__(
        self, function: Callable[Concatenate[_, _, _, _, _, _, _, P], object], /
    ) -> Factory[...]: ...
    @overload
    def __call__(
        self, function: Callable[Concatenate[_, _, _, _, _, _, P], object], /
    ) -> Factory[P]: ...
    @overload
    def __call__(
        self, function: Callable[Concatenate[_, _, _, _, _, P], object], /
    ) -> Factory[P]: ...
    @overload
    def __call__(self, function: Callable[Concatenate[_, _, _, _, P], object], /) -> Factory[P]: ...
    @overload
    def __call__(self, function: Callable[Concatenate[_, _, _, P], object], /) -> Factory[P]: ...
    @overload
    def __call__(self, function: Callable[Concatenate[_, _, P], object], /) -> Factory[P]: ...
    @overload
    def __call__(self, function: Callable[Concatenate[_, P], object], /) -> Factory[P]: ...
    @overload
    def __call__(self, function: Callable[P, object], /) -> Factory[P]: ...


def _typed(function: Callable[..., object]) -> _Decorator:
    return cast(_Decorator, function)


@_typed
@checked
def operator(
    function: Callable[..., Any] | None = None,
    /,
    *,
    writes: str | Sequence[str] = (),
    per_individual: bool = False,
    on: str | None = None,
) -> Any:
    """Turn a function into a maker of operators.

    Positional parameters name the variables read; one with a default may be absent. `rng`,
    `problem`, `scope`, `record` and `run` are filled by the engine. Keyword-only parameters
    are the operator's settings. The function returns one value per name in `writes`.

    The results are committed together. With `per_individual`, the function is called for each row.
    A `solution` that it writes is clipped to the bounds, and rounded in an integer space. The
    operator works on the population that the node before it left, unless it is made with `on=`.
    Then "." is the scope itself; the node `mutate` keeps to `offspring`. An array becomes a column.
    A single value, or a name that the scope around the population has already, goes to that scope,
    and `writes="../centre"` puts a new array there too. `scope` is read-only.

    Type checkers check the settings, except in a call that gives `on=`, or if the function has more
    than six positional parameters. A misspelt name is still refused when the operator is made.
    """
    results = tuple(
        check_name("writes", n) for n in ([writes] if isinstance(writes, str) else writes)
    )

    def decorate(body: Callable[..., Any]) -> Callable[..., FunctionOperator]:
        if not callable(body):
            raise TypeError(f"Name the result by keyword: @og.operator(writes={body!r}).")
        signature = inspect.signature(body).parameters.values()
        settings = {p.name: p for p in signature if p.kind is p.KEYWORD_ONLY}

        @functools.wraps(body)
        def make(*, on: str | None = on, **parameters: Any) -> FunctionOperator:
            for name in parameters.keys() & {read.name for read in parameters_of(body)}:
                raise TypeError(
                    f"{make.__name__}() reads {name!r} from the scope. To make it a setting, put * "
                    f"before it in the function's parameters."
                )
            reject_unknown(f"{make.__name__}()", parameters, [*settings, "on"])
            for name, setting in settings.items():
                if setting.default is setting.empty and name not in parameters:
                    raise TypeError(f"{make.__name__}() needs the parameter {name!r}.")
            return FunctionOperator(
                function=body,
                results=results,
                parameters=parameters,
                per_individual=per_individual,
                on=on,
            )

        make.makes_operator = True  # type: ignore[attr-defined]
        return make

    return decorate if function is None else decorate(function)
