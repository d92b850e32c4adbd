"""What follows when a user assigns a variable of a run: it takes effect, or they are told."""

import weakref
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from opgraph.base.errors import suggest, warn
from opgraph.base.names import is_builtin
from opgraph.base.validation import Var
from opgraph.graph import Graph
from opgraph.graph.blocks import Branch, ForEach, Loop
from opgraph.graph.operator import Operator
from opgraph.model.scope import ABSENT, Population, Scope, find, put
from opgraph.runtime import stale
from opgraph.runtime.driver import Driver
from opgraph.runtime.known import GIVEN, keys_of
from opgraph.runtime.search import Search
from opgraph.runtime.state import END
from opgraph.runtime.transfer.parts import Parts, leaf

_SETTING = "To change a setting, go on under another graph: run.fork(graph=...)."
_LIMITS = "To let the run end sooner or later, change run.stop."
_BEST = "To add a solution, go on with run.fork(problem=og.Problem(..., initial=...))."
_COUNTERS = {
    "generation": _LIMITS,
    "evaluations": _LIMITS,
    "best_quality": _BEST,
    "best_solution": _BEST,
}
#: What the runtime itself reads.
_ALWAYS_READ = ("stop_reason", GIVEN, "archive")


class Watcher:
    """Hears of the assignments below a run's root scope. A copy of that scope has none."""

    def __init__(self, driver: Driver) -> None:
        self._driver = weakref.ref(driver)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def __call__(self, scope: Scope, name: str, old: Any, given: Any, kept: Any) -> None:
        """Warn of an assignment without effect, and have edited solutions evaluated again."""
        # A row that a `ForEach` is working on is written back to its population.
        if (driver := self._driver()) is None or "/" in scope.name:
            return
        search, path = driver.search, f"{scope.path}/{name}".lstrip("/")
        if reason := _why_ignored(search, scope, name, old):
            warn(f"Setting {path!r} has no effect: {reason}")
        elif name == "solution" and np.shape(given) == np.shape(kept) and np.any(given != kept):
            warn(f"What was assigned to {path!r} has been clipped or rounded to fit the space.")
        text, state = f"{path} was edited", search.state
        # A callback may assign in every generation.
        if not reason and (driver.session is None or all(c.text != text for c in state.changes)):
            state.note("edit", text)
        if isinstance(scope, Population) and isinstance(old, np.ndarray):
            _follow_column(search, scope, name, old, is_used=not reason)
        if driver.session is not None:
            driver.session.alert = True


def _follow_column(
    search: Search, population: Population, name: str, old: Any, is_used: bool
) -> None:
    """An edited solution loses its results, unless the user then gives it a quality."""
    root, new = search.state.cursor.scope, population.vars[name]
    if name not in ("solution", "quality") or not {"solution", "quality"} <= population.vars.keys():
        return
    solutions, waiting = population.vars["solution"], root.vars.get(stale.EDITED)
    earlier = solutions[:0] if waiting is None else waiting.vars["solution"]
    if name == "quality":
        known = set(keys_of(solutions[~np.isnan(new).reshape(len(new), -1).any(axis=1)]))
        rows = earlier[[key not in known for key in keys_of(earlier)]] if len(earlier) else earlier
    elif is_used and old.shape == new.shape and not _awaits_evaluation(search, population, old):
        edited = np.flatnonzero((old != new).any(axis=1))
        stale.void(population, edited, search.problem)
        replaced = set(keys_of(old[edited]))
        kept = [row for row, key in enumerate(keys_of(earlier)) if key not in replaced]
        rows = np.concatenate((earlier[kept], new[edited]))
    else:
        return
    root.vars.pop(stale.EDITED, None)
    if len(rows):
        put(root, stale.EDITED, Population.of({"solution": rows}))


def _awaits_evaluation(search: Search, population: Population, solutions: Any) -> bool:
    """Children may carry their parents' quality until they get their own."""
    if any(
        cursor.batch and cursor.batch.source is solutions for cursor in search.state.cursor.walk()
    ):
        return True
    for use in _uses_ahead(search):
        if any(scope is population for scope in use.scopes):
            if "quality" in use.writes:
                return True
            if "quality" in use.reads or use.writes - {"solution", "sigma"}:
                return False
    return False


class _Use(NamedTuple):
    """What a node reads and writes in each of the `scopes`, and the path of its branch, if any."""

    path: str
    scopes: list[Scope]
    reads: set[str]
    writes: set[str]
    branch: str
    sees_all: bool = False


def _uses(graph: Graph, folder: str, scopes: list[Scope], branch: str) -> Iterator[_Use]:
    for name, node in graph.nodes.items():
        path, inner = folder + name, scopes
        if isinstance(node, Operator):
            yield _use(path, node, scopes, branch)
            continue
        for setting in (getattr(node, key, None) for key in ("condition", "while_", "times")):
            if isinstance(setting, Operator):
                yield _use(path, setting, scopes, branch)
            elif isinstance(setting, Var):
                yield _Use(path, scopes, {setting.name}, set(), branch)
        if isinstance(node, ForEach):
            overs = [over for scope in scopes if isinstance(over := find(scope, node.over), Scope)]
            inner = [
                s
                for over in overs
                for s in ([over] if isinstance(over, Population) else over.children)
            ]
        for key, body in node.bodies().items():
            below = f"{path}/{node.prefix(key)}"
            yield from _uses(body, below, inner, below if isinstance(node, Branch) else branch)  # type: ignore[arg-type]
        if isinstance(node, Loop) and isinstance(node.until, Operator):
            yield _use(f"{path}/", node.until, scopes, branch)


def _use(path: str, node: Operator, scopes: list[Scope], branch: str) -> _Use:
    targets = [
        target if isinstance(target := find(s, node.on or "./"), Scope) else s for s in scopes
    ]
    services = {read.name for read in node.inputs()}
    is_foreign = not is_builtin(getattr(node, "function", type(node)))
    reads = {read.name for read in node.variables_read()}
    writes = {leaf(name) for name in node.variables_written()}
    sees_all = "run" in services or (is_foreign and "scope" in services)
    return _Use(path, targets, reads, writes, branch, sees_all)


def _uses_ahead(search: Search) -> list[_Use]:
    """Return the uses from the next node on, once around the loop, without past set-ups."""
    graph, state = search.program.graph, search.state
    uses = list(_uses(graph, "", [state.cursor.scope], ""))
    here = search.program.places[state.cursor.active().pc].path
    order = {path: i for i, path in enumerate(graph)}
    ahead = [use for use in uses if order.get(use.path, len(order)) >= order.get(here, len(order))]
    if not (state.generation or search.is_between_generations):
        return ahead
    set_up = Parts(graph).set_up
    return [
        use
        for use in (*ahead, *uses)
        if use.path not in set_up or (use in ahead and not state.generations)
    ]


def _why_ignored(search: Search, scope: Scope, name: str, old: object) -> str | None:
    """Say why no node will see a variable, and what to do instead. In doubt, one will."""
    if scope.parent is None and name in _COUNTERS:
        return f"the run only shows its own record there. {_COUNTERS[name]}"
    if search.state.cursor.pc == END:
        return f"the graph has ended. {_SETTING}"
    is_column = isinstance(scope, Population) and scope.parent is not None
    home, variable = (scope.parent, scope.name) if is_column else (scope, name)
    if variable in _ALWAYS_READ or search.pending or home is None:
        return None
    uses, writers = _uses_ahead(search), list[_Use]()
    for use in uses:
        if any(use.path.startswith(writer.branch) for writer in writers):
            continue
        if use.sees_all or any(_sees(at, use, home, variable) for at in use.scopes):
            return None
        homes = (at.parent if isinstance(at, Population) else at for at in use.scopes)
        if variable in use.writes and any(home is other for other in homes):
            writers.append(use)
    if writers:
        overwritten = f"the node {writers[0].path!r} writes {variable!r} anew before any reads it."
        return f"{overwritten} {_instead(home, variable)}"
    if old is ABSENT and not is_column:
        read = sorted({leaf(name) for use in uses for name in use.reads})
        return f"no node reads such a variable. {suggest(name, read)}"
    return f"from here on, no node reads {variable!r}. {_instead(home, variable)}"


def _sees(scope: Scope, use: _Use, home: Scope, variable: str) -> bool:
    """Tell whether a node in that scope works on the variable, or reads it or a scope around it."""
    value = home.vars.get(variable)
    if scope is value:
        return True
    for read in use.reads:
        found, owner = find(scope, read), scope
        while variable not in owner.vars and owner.parent is not None:
            owner = owner.parent
        if variable in read.split("/") and (owner is home or "/" in read or found is value):
            return True
        if isinstance(value, Scope) and isinstance(found, Scope) and found in _around(home):
            return True
    return False


def _around(scope: Scope | None) -> list[Scope]:
    return [] if scope is None else [scope, *_around(scope.parent)]


def _instead(home: Scope, variable: str) -> str:
    inner = [
        s.path
        for s in stale.scopes_in(home)
        if s is not home and variable in s.vars and not isinstance(s, Population)
    ]
    if inner:
        return f"It is a copy, so edit {inner[-1]}/{variable} instead."
    if isinstance(home.vars.get(variable), Population):
        return "Edit 'population' instead, or step to just after that node."
    return _SETTING
