"""The scopes while a pass is traced: what `operator_call` does, with all writes put off to the end."""

import copy
from collections.abc import Iterator
from typing import Any, cast

import attrs
import numpy as np

from opgraph.base.arrays import protected
from opgraph.graph.operator import REMOVED, REQUIRED, SERVICES, UNCHANGED, Operator
from opgraph.model.scope import ABSENT, Population, Scope
from opgraph.runtime.operator_call import only_records
from opgraph.runtime.spans.calls import Calls, Followed
from opgraph.runtime.spans.trace import Dynamic, Untraceable


class _Level:
    """The cursor's scope, or one around it. `vars` holds what has been read or written."""

    def __init__(self, shadow: "Shadow", scope: Dynamic) -> None:
        self.shadow, self.scope, self.outer = shadow, scope, ABSENT
        trace = shadow.trace
        if (kind := trace.kind(scope)) not in (Scope, Population):
            raise Untraceable
        self.rows = shadow.mirror(scope) if kind is Population else None
        self.source = None if self.rows is not None else trace.assign(f"{scope.name}.vars")
        self.vars: dict[str, Any] = {} if self.rows is None else self.rows.vars
        self.writes: list[tuple[str, Any]] = []

    def get(self, name: str) -> Any:
        """Return a variable of this very scope, or `ABSENT`."""
        if name not in self.vars and self.source is not None:
            trace, source = self.shadow.trace, self.source
            if name not in source.value:
                trace.guard(f"{name!r} not in {source.name}")
                return ABSENT
            trace.guard(f"{name!r} in {source.name}")
            value = trace.assign(f"{source.name}[{name!r}]")
            self.vars[name] = self.shadow.mirror(value) if isinstance(value.value, Scope) else value
        return self.vars.get(name, ABSENT)

    def outwards(self) -> Iterator["_Level"]:
        """Yield this scope and those around it."""
        yield self
        if self.outer is ABSENT:
            parent = self.shadow.trace.assign(f"{self.scope.name}.parent")
            is_root = self.shadow.trace.kind(parent) is type(None)
            self.outer = None if is_root else _Level(self.shadow, parent)
        if self.outer is not None:
            yield from self.outer.outwards()


class Shadow:
    """Applies operators to stand-ins for the scopes."""

    def __init__(self, calls: Calls) -> None:
        self.calls, self.trace = calls, calls.trace
        #: The populations of the real scopes: each one's dict, its stand-in and its first columns.
        self.mirrors: list[tuple[Dynamic, Population, dict[str, Any]]] = []
        self.records: list[dict[str, Any]] = []
        self.here = _Level(self, self.trace.arguments["scope"])

    def mirror(self, real: Dynamic) -> Population:
        """Return a stand-in for a population, under a guard on the names of its columns."""
        trace = self.trace
        if trace.kind(real) is not Population:
            raise Untraceable
        source = trace.assign(f"{real.name}.vars")
        trace.guard(f"[*{source.name}] == {trace.text(list(source.value))}")
        columns = {name: trace.assign(f"{source.name}[{name!r}]") for name in source.value}
        twin = Population.of(dict(columns))
        twin.parent = twin  # Only to say that it has one.
        self.mirrors.append((source, twin, columns))
        return twin

    def apply(self, operator: Operator) -> None:
        """Carry out a node."""
        trace = self.trace
        if only_records(operator) and not trace.assign("session.recording", lasting=True):
            return
        inner = None if operator.on in (None, ".") else self.here.get(str(operator.on))
        if inner is not None and not isinstance(inner, Population):
            raise Untraceable
        services = {
            **trace.arguments,
            "scope": self.here.rows if inner is None else inner,
            "record": Followed(lambda **values: self.records.append(values)),
        }
        args = [
            services[name]
            if name in SERVICES
            else self._read(inner, operator.actual(name), default)
            for name, default in operator.inputs()
        ]
        if services["scope"] is None and any(read.name == "scope" for read in operator.inputs()):
            raise Untraceable
        result = self.calls.call(self._settled(operator, inner).apply, *args)
        names = operator.variables_written()
        values = [result] if len(names) == 1 else () if result is None or not names else result
        for name, value in zip(names, values, strict=False):
            self._write(inner, name, value)

    def finish(self) -> None:
        """Add the statements that write to the real scopes and to the history."""
        trace, lines = self.trace, []
        for source, twin, first in self.mirrors:
            kept = [name for name in first if name in twin.vars]
            if list(twin.vars)[: len(kept)] != kept:
                raise Untraceable
            lines += [f"del {source.name}[{name!r}]" for name in first if name not in kept]
            changed = {k: v for k, v in twin.vars.items() if v is not first.get(k)}
            lines += [f"{source.name}[{k!r}] = {trace.text(v)}" for k, v in changed.items()]
        level: Any = self.here
        while isinstance(level, _Level):
            for name, value in level.writes:
                lines.append(self._store(level, name, value))
            level = level.outer
        for values in self.records:
            if all(trace.kind(value) in (float, int) for value in values.values()):
                row = f"{tuple(values)!r}, {trace.texts(values.values())}"
                lines.append(f"session.record_numbers({row})")
            else:
                lines.append(f"session.record(**{trace.text(values)})")
        for line in (*lines, "return True"):
            trace.write(line)

    def _store(self, level: _Level, name: str, value: Any) -> str:
        assert level.source is not None
        if value is REMOVED:
            return f"{level.source.name}.pop({name!r}, None)"
        place = f"{level.source.name}[{name!r}]"
        if not isinstance(value, Population):
            return f"{place} = {self.trace.text(value)}"
        new = f"{self.trace.text(object.__new__)}({self.trace.text(Population)})"
        fields = f"{name!r}, {level.scope.name}, {self.trace.text(value.vars)}"
        return f"p = {new}; p.name, p.parent, p.vars = {fields}; {place} = p"

    def _read(self, inner: Population | None, path: str, default: Any) -> Any:
        head, _, name = path.rpartition("/")
        value = ABSENT if inner is None or head not in ("", ".") else inner.vars.get(name, ABSENT)
        levels = self.here.outwards()
        if path.startswith("/") and not head:
            value = [*levels][-1].get(name)
        elif head == ".":
            value = self.here.get(name) if inner is None else value
        elif head not in ("", ".."):
            raise Untraceable
        elif value is ABSENT:
            if head and inner is None:
                next(levels)
            value = next((v for level in levels if (v := level.get(name)) is not ABSENT), ABSENT)
        if value is ABSENT and default is REQUIRED:
            raise Untraceable
        return default if value is ABSENT else value

    def _settled(self, operator: Operator, inner: Population | None) -> Operator:
        """Return the operator with the checked values of its `Var` parameters."""
        if not (parameters := operator.variable_parameters()):
            return operator
        twin, fields = copy.copy(operator), attrs.fields_dict(type(operator))
        for name, var in parameters.items():
            field, converter = fields[name], fields[name].converter
            if not isinstance(converter, attrs.Converter) or hasattr(twin, "__attrs_post_init__"):
                raise Untraceable
            value = self._read(inner, var.name, REQUIRED if var.default is None else var.default)
            value = self.calls.call(
                cast(Any, converter).converter, self.calls.call(protected, value), field
            )
            object.__setattr__(twin, name, value)
        return twin

    def _write(self, inner: Population | None, path: str, value: Any) -> None:
        kind, name = self.trace.kind(value), path.removeprefix("../")
        if "/" in name or (type(value) is Dynamic and issubclass(kind, Scope)):
            raise Untraceable
        if type(value) is Dynamic and kind is type(UNCHANGED):
            self.trace.guard(f"{value.name} is {self.trace.text(value := value.value)}")
        if value is UNCHANGED:
            return
        levels = self.here.outwards()
        if name != path and inner is None:
            next(levels)
        level = next(levels)
        rows = inner if inner is not None and name == path else level.rows
        if rows is None:
            self._put(level, name, value)
        elif value is REMOVED:
            rows.vars.pop(name, None)
        elif kind is np.ndarray and name == path:
            rows.vars[name] = value
        else:
            raise Untraceable

    def _put(self, level: _Level, name: str, value: Any) -> None:
        if isinstance(value, Population):
            if level.vars.get(name) is value:
                return
            value = value if value.parent is None else value.copy()
            value.parent = value
        level.vars[name] = ABSENT if value is REMOVED else value
        last = max((i for i, write in enumerate(level.writes) if write[0] == name), default=None)
        if last is None or REMOVED is value or REMOVED is level.writes[last][1]:
            level.writes.append((name, value))
        else:
            level.writes[last] = name, value
