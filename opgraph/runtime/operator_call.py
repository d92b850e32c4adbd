"""One call of an operator: fetch what it reads, apply it, and commit what it returns.

Whatever can be decided before the run is decided once here, and the rest is a closure.
"""

from collections.abc import Callable, Mapping
from types import MappingProxyType, SimpleNamespace
from typing import Any

import numpy as np

from opgraph.base.arrays import protected
from opgraph.base.names import brief, is_builtin
from opgraph.graph.decorator import FunctionOperator
from opgraph.graph.evaluate import Evaluate, is_simple
from opgraph.graph.operator import REMOVED, REQUIRED, SERVICES, UNCHANGED, Operator, with_settings
from opgraph.model.problem import Problem
from opgraph.model.scope import (
    ABSENT,
    Population,
    Scope,
    accept,
    find,
    locate,
    member,
    missing,
    put,
    replace_columns,
    require,
)
from opgraph.runtime.host import Host
from opgraph.runtime.state import Cursor

Call = Callable[[Cursor, Host], Any]
_SEQUENCES = (tuple, list)
_UNPATCHED = Evaluate.apply

_FETCH: dict[str, Callable[[Scope, Cursor, Host], Any]] = {
    "rng": lambda target, cursor, session: cursor.rng,
    "scope": lambda target, cursor, session: target,
    "record": lambda target, cursor, session: session.record,
    "run": lambda target, cursor, session: session.run,
    "_session": lambda target, cursor, session: session,
}


def build_call(operator: Operator, problem: Problem, then: int | None) -> Call:
    """Return a function that runs the operator and returns `then`, or with None its own result."""
    inputs = operator.inputs()
    template: list[Any] = [problem] * len(inputs)
    reads = [(i, operator.actual(n), d) for i, (n, d) in enumerate(inputs) if n not in SERVICES]
    services = [(i, _FETCH[name]) for i, (name, _) in enumerate(inputs) if name in _FETCH]
    asks = {name for name, _ in inputs}
    random = "rng" in asks
    on = None if operator.on == "." else operator.on
    names = operator.variables_written()
    optional = only_records(operator) and then is not None
    trusted = _is_trusted(operator)
    commit = _commit(names) if is_plain(operator) else _checked_commit(names)
    resolve = _resolver(operator)
    function: Any = None
    if isinstance(operator, FunctionOperator) and not (
        operator.per_individual or operator.parameters
    ):
        function = operator.function
    elif trusted and isinstance(operator, Evaluate) and "extras" in asks:
        function = _with_further_columns(operator)

    def step(cursor: Cursor, session: Host) -> Any:
        if optional and not session.recording:
            return then
        target = cursor.scope
        if on is not None:
            found = target.vars.get(on)
            target = found if type(found) is Population else _worked_on(target, on)
        args = template.copy()
        if reads:
            variables, outer = target.vars, target.parent
            around = variables if outer is None else outer.vars
            is_top = outer is None or outer.parent is None
            for i, name, default in reads:  # As `find` does, without a call for the usual cases.
                if name in variables:
                    value = variables[name]
                elif name in around:
                    value = around[name]
                elif (is_top and "/" not in name) or (value := find(target, name)) is ABSENT:
                    if default is REQUIRED:
                        raise missing(target, name)
                    value = default
                args[i] = value if trusted else _shielded(value)
        for i, fetch in services:
            args[i] = fetch(target, cursor, session)
        if not trusted and "scope" in asks:
            args = [_shielded(arg) if arg is target else arg for arg in args]
        settled = operator if resolve is None else resolve(target)
        before = cursor.rng.bit_generator.state if random else None
        try:
            result = (function or settled.apply)(*args)  # Looked up now: it may be patched.
            if then is None:
                return result
            if names or result is not None:
                commit(target, result)
        except BaseException:
            if before is not None:
                cursor.rng.bit_generator.state = before
            raise
        return then

    def step_on_row(cursor: Cursor, session: Host) -> Any:
        """A short cut for a user's function on the columns of the one individual of a branch."""
        rows, rng, args = cursor.scope, cursor.rng, template.copy()
        if type(rows) is not Population:
            return step(cursor, session)
        entries = {}
        for i, name, _ in reads:
            if (column := rows.vars.get(name)) is None or column.dtype.hasobject:
                return step(cursor, session)
            args[i] = value = column[0]
            entries[id(value)] = column
            if column.ndim > 1:
                value.setflags(False)
        for i, fetch in services:
            args[i] = fetch(rows, cursor, session)
        before = rng.bit_generator.state if random else None
        try:
            result = (function or operator.apply)(*args)
            if not replace_columns(rows, names, (result,) if len(names) == 1 else result, entries):
                commit(sub_scope(rows, "0"), result)
        except BaseException:
            if before is not None:
                rng.bit_generator.state = before
            raise
        return then

    if then is None:
        return step
    if on == "0" and names and isinstance(operator, FunctionOperator):
        return step if resolve or "scope" in asks else step_on_row
    return _evaluation(on, step, then) if is_simple(operator) else step


def _evaluation(on: str | None, step: Call, then: int) -> Call:
    """Return a short cut for the `step` of a simple `Evaluate`, which runs between any two spans."""

    def evaluate(cursor: Cursor, session: Host) -> Any:
        rows = cursor.scope if on is None else cursor.scope.vars.get(on)
        if (
            type(rows) is not Population
            or "extras" in rows.vars
            or "solution" not in rows.vars
            or Evaluate.apply is not _UNPATCHED
        ):
            return step(cursor, session)
        batch = session.evaluator.evaluate(rows.vars["solution"])
        rows.vars["quality"] = batch.quality
        if batch.extras is not None:
            rows.vars["extras"] = batch.extras
        return then

    return evaluate


def _with_further_columns(operator: Any) -> Callable[..., Any]:
    """Return the `apply` of a form of `Evaluate` that overrides it, so that a patch holds there too."""

    def apply(solution: Any, session: Any, extras: object) -> Any:
        if Evaluate.apply is _UNPATCHED:
            return operator.apply(solution, session, extras)
        batch = SimpleNamespace(solutions=solution, g=None, extras=None)

        def evaluate(solutions: Any) -> Any:
            found = session.evaluate(solutions)
            batch.solutions, batch.g, batch.extras = found.solutions, found.g, found.extras
            return found

        host: Any = SimpleNamespace(problem=session.problem, evaluate=evaluate)
        batch.quality = Evaluate.apply(operator, solution, host)
        host.evaluate = lambda _: batch
        return operator.apply(solution, host, extras)

    return apply


def only_records(operator: Operator) -> bool:
    """Tell whether an operator can be left out in a generation that is not recorded."""
    asks = {name for name, _ in operator.inputs()}
    return "record" in asks and not operator.outputs() and not asks & {"run", "rng"}


def is_plain(operator: Operator) -> bool:
    """Tell whether an operator's results need no checking."""
    return _is_trusted(operator) and not _passes_on(operator)


def _is_trusted(operator: Operator) -> bool:
    return is_builtin(type(operator)) and not isinstance(operator, FunctionOperator)


def _passes_on(operator: Operator) -> bool:
    """Tell whether a built-in operator writes solutions that a user gave it, or chose for it."""
    formals = [name.removeprefix("../") for name in operator.outputs()]
    given = isinstance(values := getattr(operator, "values", None), Mapping) and any(
        isinstance(value, Scope) for value in values.values()
    )
    return given or any(
        actual.rpartition("/")[2] == "solution" and (formal != "solution" or not operator.writes)
        for formal, actual in zip(formals, operator.variables_written(), strict=True)
    )


def sub_scope(scope: Scope, name: str) -> Any:
    """Return what an operator's `on` names."""
    found = member(scope, name)
    return require(scope, name) if found is ABSENT else found


def _worked_on(scope: Scope, name: str) -> Scope:
    if not isinstance(found := sub_scope(scope, name), Scope):
        raise TypeError(
            f"It works on {name!r}, which is {brief(found)} and no population or scope. Check its "
            "`on`, and the operator that wrote that variable."
        )
    return found


def _read(scope: Scope, name: str, default: object) -> Any:
    value = find(scope, name)
    if value is not ABSENT:
        return value
    if default is REQUIRED:
        raise missing(scope, name)
    return default


def _shielded(value: object) -> object:
    """Return what a user's operator may hold without being able to change the run."""
    if not isinstance(value, Scope):
        return protected(value)
    twin = value.copy()
    twin.name, twin.parent = value.name, value.parent
    _freeze(twin)
    return twin


def _freeze(scope: Any) -> None:
    scope.vars = MappingProxyType(scope.vars)
    for value in scope.vars.values():
        if isinstance(value, Scope):
            _freeze(value)


def _resolver(operator: Operator) -> Callable[[Scope], Operator] | None:
    """Return a function that gives the operator with the current values of the `Var` parameters."""
    parameters = operator.variable_parameters()
    if not parameters:
        return None
    reads = [(v.name, REQUIRED if v.default is None else v.default) for v in parameters.values()]
    last = [(name, object()) for name, _ in reads]
    settled = operator

    def resolve(scope: Scope) -> Operator:
        nonlocal last, settled
        variables = scope.vars
        for name, value in last:
            if (variables[name] if name in variables else find(scope, name)) is not value:
                values = [protected(_read(scope, name, default)) for name, default in reads]
                settled = with_settings(operator, dict(zip(parameters, values, strict=True)))
                last = [(name, find(scope, name)) for name, _ in reads]
                break
        return settled

    return resolve


def _commit(names: tuple[str, ...]) -> Callable[[Scope, Any], None]:
    """Return the commit for a built-in operator, whose results need no checking."""
    writers = [_writer(name) for name in names]
    if len(writers) == 1:
        return writers[0]

    def commit(target: Scope, result: Any) -> None:
        for write, value in zip(writers, result or (), strict=False):
            if value is not UNCHANGED:
                write(target, value)

    return commit


def _writer(name: str) -> Callable[[Scope, Any], None]:
    leaf = name.removeprefix("../")
    outward, is_path = leaf != name, "/" in leaf

    def write(target: Scope, value: object) -> None:
        if value is UNCHANGED:
            return
        home: Any = target.parent if outward else target
        if not is_path and value is not REMOVED and not isinstance(value, Scope):
            kind = type(home)
            if kind is Scope or (kind is Population and not outward and type(value) is np.ndarray):
                home.vars[leaf] = value
                return
        home, key = locate(target, name) if is_path else (home, leaf)
        if value is REMOVED:
            home.vars.pop(key, None)
        elif type(home) is not Population:
            put(home, key, value)
        elif home is target and type(value) is np.ndarray:
            home.vars[key] = value
        else:
            home[key] = value

    return write


def _checked_commit(names: tuple[str, ...]) -> Callable[[Scope, Any], None]:
    """Return the commit for a user's operator: all results are checked and copied first."""

    def commit(target: Scope, result: Any) -> None:
        if not names:
            raise TypeError("It returned a value but declares no variable for it: add writes=...")
        values = (result,) if len(names) == 1 else result
        if not isinstance(values, _SEQUENCES) or len(values) != len(names):
            raise TypeError(f"It must return a tuple with one value for each of {names}.")
        if replace_columns(target, names, values):
            return
        writes = [
            _prepare(target, name, value)
            for name, value in zip(names, values, strict=True)
            if value is not UNCHANGED and not (value is None and name.endswith("stop_reason"))
        ]
        for home, leaf, value in writes:
            if value is REMOVED:
                home.vars.pop(leaf, None)
            else:
                put(home, leaf, value)

    return commit


def _prepare(target: Scope, name: str, value: Any) -> tuple[Scope, str, Any]:
    if value is None:
        raise TypeError(
            f"It returned None for {name!r}. Return the new value, or og.UNCHANGED to keep the old."
        )
    home, leaf = locate(target, name)
    if isinstance(home, Population) and home.parent is not None and leaf not in home.vars:
        is_column = (isinstance(value, np.ndarray) and value.ndim > 0) or (
            isinstance(value, list) and len(value) == len(home)
        )
        if "/" not in name and (not is_column or leaf in home.parent):
            home = home.parent
    if value is REMOVED:
        return home, leaf, value
    if isinstance(home, Population) and np.shape(value)[:1] != (len(home),):
        raise ValueError(
            f"It returned {leaf!r} in shape {np.shape(value)} for {len(home)} individuals. Return "
            f"one entry each, or write to '../{leaf}' for one value beside the population."
        )
    return home, leaf, accept(home, leaf, value)
