"""A run at one instant. Values are never changed in place, so this shares them with the run."""

import itertools
import time
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs

from opgraph.engines.debug.expressions import current_scope
from opgraph.engines.debug.snapshot import chain
from opgraph.model.scope import Population, Scope
from opgraph.model.stop import Stop
from opgraph.result import Result
from opgraph.run import Run, search_of

#: Of a scope's sub-scopes, so many are shown, with the branch that moves next and the one before.
MOST_SCOPES = 40


class Held(NamedTuple):
    """A scope's variables. `size` is None unless it is a population."""

    variables: Mapping[str, Any]
    size: int | None


@attrs.frozen(kw_only=True, eq=False)
class RunSnapshot:
    """`scopes` go by their paths, of which `branch` is that of the next node's scope."""

    scopes: Mapping[str, Held]
    branch: str
    next_node: str | None
    stop: Stop
    result: Result
    #: By path, what a variable's value alone would not tell.
    notes: Mapping[str, str]
    #: The seconds that it took to make.
    cost: float

    @classmethod
    def of(cls, run: Run) -> "RunSnapshot":
        """Look at a run that stands still."""
        start = time.thread_time()
        return cls(
            scopes={
                path: Held(dict(scope.vars), len(scope) if isinstance(scope, Population) else None)
                for path, scope in scopes_of(run).items()
            },
            branch=current_scope(run).path,
            next_node=run.next_node,
            stop=run.stop,
            result=run.result,
            notes=_notes(run),
            cost=time.thread_time() - start,
        )

    def is_current(self, run: Run) -> bool:
        """Tell whether the run is still as it was."""
        was = (self.result.seconds, self.stop, *map(id, _values(self.scopes)))
        live = {path: Held(scope.vars, None) for path, scope in scopes_of(run).items()}
        return was == (run.seconds, run.stop, *map(id, _values(live)))

    def get(self, path: str) -> Any:
        """Return the variable at a path, or None."""
        folder, _, name = path.rpartition("/")
        return self.scopes[folder].variables.get(name) if folder in self.scopes else None

    def find(self, name: str, start: str) -> str | None:
        """Return the path at which a read from the scope `start` finds a variable."""
        folders = [] if name.startswith("/") else [part for part in start.split("/") if part]
        while name.startswith("../"):
            name, folders = name[3:], folders[:-1]
        depths = [len(folders)] if name.startswith("./") else range(len(folders), -1, -1)
        name = name.removeprefix("./").strip("/")
        paths = ("/".join([*folders[:depth], name]) for depth in depths)
        return next((path for path in paths if self.get(path) is not None), None)


def _notes(run: Run) -> dict[str, str]:
    """The scope takes in a batch once it is whole, whereas the result counts each finished row."""
    state, notes = search_of(run).state, {}
    found = ["infeasible"] * bool(state.best and state.best.violation)
    counted = run.scope.vars.get("evaluations")
    if isinstance(counted, int) and (ahead := run.evaluations - counted) > 0:
        notes["evaluations"] = f"and {ahead:,} in the open batch"
        found += ["before the open batch"]
    if state.generation > state.generations:
        notes["generation"] = "under way"
    return notes | dict.fromkeys(("best_quality", "best_solution"), ", ".join(found))


def scopes_of(run: Run) -> dict[str, Scope]:
    """Return the live scopes that are shown, by their paths."""
    cursors = chain(search_of(run).state)
    before = [
        cursor.branches[cursor.turn - 1] for cursor in cursors if cursor.branches and cursor.turn
    ]
    roots = [cursor.scope for cursor in (cursors[0], *before, cursors[-1])]
    return {path: scope for root in roots for path, scope in _walk(root, root.path)}


def joined(folder: str, name: str) -> str:
    """Return the path of a variable in a scope."""
    return f"{folder}/{name}" if folder else name


def _walk(scope: Scope, path: str) -> Iterator[tuple[str, Scope]]:
    yield path, scope
    inner = (item for item in scope.vars.items() if isinstance(item[1], Scope))
    for name, child in itertools.islice(inner, MOST_SCOPES):
        yield from _walk(child, joined(path, name))


def _values(scopes: Mapping[str, Held]) -> Iterator[object]:
    return (value for held in scopes.values() for value in held.variables.values())
