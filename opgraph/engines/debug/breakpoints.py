"""Breakpoints: on a node, on a condition over the scope, and on a variable's change."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs
import numpy as np

from opgraph.base.errors import MissingVariable, suggest
from opgraph.base.names import arguments, brief, call_text
from opgraph.base.validation import Checked, check_name
from opgraph.engines.debug.step import Step
from opgraph.graph import Graph
from opgraph.graph.operator import REQUIRED, Operator, parameters_of
from opgraph.model.scope import Population, Scope
from opgraph.run import Run, search_of
from opgraph.runtime.state import Cursor

_SERVICES = ("scope", "run", "problem")


@attrs.frozen(repr=False)
class Breakpoint(Checked):
    """Pauses before `node`, after a step that `changes` a variable, or `when` a condition holds.

    The parameters of `when` name variables, or are `scope`, `run` or `problem`. Alone, it pauses as
    it turns true; with `node` or `changes`, it must hold as well. `changes` is a variable's path, an
    ending of that, or a population.

    A condition is false while one of its variables does not exist, and an array counts as true if
    any entry is. A column is looked for in any population that has it. A node or variable that the
    run cannot have is refused before any step. To go a generation at a time, break on
    `generations`.
    """

    node: str | None = None
    when: Callable[..., Any] | None = attrs.field(default=None, kw_only=True)
    changes: str | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.node is None and self.when is None and self.changes is None:
            raise TypeError("A breakpoint needs a node, when= or changes=.")
        if not isinstance(self.node, str | None):
            raise TypeError(
                "A breakpoint is a node's name, a function of variables or an og.Breakpoint, "
                f"not {brief(self.node)}."
            )
        if self.node is not None and self.changes is not None:
            raise TypeError("Give node and changes as two breakpoints.")
        if self.when is not None and not callable(self.when):
            raise TypeError(
                f"when must be a function such as `lambda generation: generation == 5`, "
                f"not {brief(self.when)}."
            )
        if self.changes is not None:
            check_name("changes", self.changes)

    def __repr__(self) -> str:
        return call_text("Breakpoint", arguments(self, defaults=False))


def as_breakpoint(given: Any) -> Breakpoint:
    """Return a breakpoint, or make one of a node's name or a condition."""
    if isinstance(given, Breakpoint):
        return given
    return Breakpoint(when=given) if callable(given) else Breakpoint(given)


class Trigger:
    """A breakpoint that is checked against one run. `held` is its condition's last value."""

    def __init__(self, point: Breakpoint, run: Run) -> None:
        self.point, self.held = point, False
        graph = run.bound_graph
        self.path = None if point.node is None else graph.path(point.node)
        self.is_group = self.path is not None and isinstance(graph[self.path], Graph)
        self.reads = parameters_of(point.when) if point.when else ()
        names = [n for n, default in self.reads if default is REQUIRED and n not in _SERVICES]
        names += [point.changes] if point.changes else []
        known = known_variables(run) if names else []
        for name in names:
            parts = [part for part in name.split("/") if part and not part.isdecimal()]
            if name not in run.scope and (unknown := [p for p in parts if p not in known]):
                raise ValueError(
                    f"The breakpoint would never fire: the run has no variable {unknown[0]!r}. "
                    f"{suggest(unknown[0], known)}"
                )

    def fires(self, run: Run, cursor: Cursor, step: Step | None) -> bool:
        """Tell whether to pause with `cursor` to move next, right after `step`."""
        if self.path is not None:
            return self._arrives(run, cursor, step) and self.holds(run, cursor)
        if self.point.changes is not None:
            return bool(step and self.changed(step)) and self.holds(run, cursor)
        before, self.held = self.held, self.holds(run, cursor)
        return self.held and not before

    def changed(self, step: Step) -> list[str]:
        """Return the watched paths that the step changed."""
        name = str(self.point.changes)
        part = f"/{name.strip('/')}/"
        test = str.startswith if name.startswith("/") else str.__contains__
        touched = (*step.wrote, *step.added, *step.removed)
        if not any(test(f"/{path}/", part) for path in touched):
            return []
        return [path for path in step.changed() if test(f"/{path}/", part)]

    def holds(self, run: Run, cursor: Cursor) -> bool:
        """Test the condition. A name that is a column stands for it in each population in turn."""
        when = self.point.when
        if when is None:
            return True
        for values in self._arguments(run, cursor.scope):
            try:
                if np.any(when(*values)):
                    return True
            except MissingVariable:
                continue
            except Exception as error:
                error.add_note(f"This happened in the condition of {self.point!r}.")
                raise
        return False

    def _arguments(self, run: Run, scope: Scope) -> Iterator[list[Any]]:
        services = services_of(run, scope)
        populations = [value for value in scope.vars.values() if isinstance(value, Population)]
        for place in (scope, *populations):
            if place is scope or any(name in place.vars for name, _ in self.reads):
                values = [
                    services[name] if name in services else place.get(name, default)
                    for name, default in self.reads
                ]
                if not any(value is REQUIRED for value in values):
                    yield values

    def _arrives(self, run: Run, cursor: Cursor, step: Step | None) -> bool:
        here = search_of(run).program.places[cursor.pc].path
        if self.is_group:
            return within(here, str(self.path)) and not (step and within(step.node, str(self.path)))
        # A branch comes back to `evaluate` for its results, and to a `ForEach` to join.
        return here == self.path and cursor.batch is None and cursor.branches is None


def services_of(run: Run, scope: Scope) -> dict[str, Any]:
    """Return what conditions and expressions can name besides variables."""
    return dict(zip(_SERVICES, (scope, run, scope.get("problem", run.problem)), strict=True))


def within(path: str, block: str) -> bool:
    """Tell whether a path is that of the block, or of a node inside it."""
    return path == block or path.startswith(f"{block}/")


def known_variables(run: Run) -> list[str]:
    """Return the names that the run's scopes have, and those that its operators use."""
    names = ["solution", "quality", *_names([run.scope])]
    for _, node in run.bound_graph.walk():
        if isinstance(node, Operator):
            paths = [*node.variables_written(), *(read.name for read in node.variables_read())]
            for population, columns in node.columns(lambda name: set()).items():
                paths += [population, *(columns or ())]
            names += [part for path in paths for part in path.split("/")]
    return [name for name in dict.fromkeys(names) if name.strip(".*#")]


def _names(scopes: Iterable[Scope]) -> Iterator[str]:
    for scope in scopes:
        yield from scope
        yield from _names(value for value in scope.vars.values() if isinstance(value, Scope))
