"""Passing through a new set-up without the objective, and putting back what has been learned."""

from collections.abc import Callable, Hashable

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import warn
from opgraph.base.names import same
from opgraph.graph.evaluate import RESULT_COLUMNS
from opgraph.model.outcome import stacked
from opgraph.model.problem import Problem, shape_of
from opgraph.model.ranking import failed
from opgraph.model.scope import ABSENT, Population, Scope, find, put, restrict
from opgraph.runtime import stale
from opgraph.runtime.budget import Job
from opgraph.runtime.evaluation import Evaluator
from opgraph.runtime.known import GIVEN, keys_of, results_in
from opgraph.runtime.program import Place
from opgraph.runtime.search import Pending, Search
from opgraph.runtime.session import Session
from opgraph.runtime.state import END, Batch, Cursor, State, Suspend
from opgraph.runtime.transfer.parts import Parts, leaf, matcher, written

#: The solutions that a user has added, until the next set-up takes them.
ADDED = "added_solutions"
_LIVING = ("population", "archive", "best_found", "earlier_front")
_COUNTERS = ("generation", "evaluations", "best_quality", "best_solution", "horizon")


def horizon_of(search: Search) -> int | None:
    """Return the budget for a new set-up to plan by, unless all of it is spent."""
    end = max(search.state.cursor.scope.vars.get("horizon") or 0, search.stop.evaluations or 0)
    return end if end > search.state.evaluations else None


def evaluations_left(search: Search) -> int:
    """Return the evaluations for `auto()` to choose by."""
    end = horizon_of(search)
    return end - search.state.evaluations if end else 1000 * search.problem.space.n


class _Unpaid(Evaluator):
    """Recalls what is known, and only notes the rest."""

    unknown: list[Array]

    def try_whole(self, batch: Batch) -> None:
        pass

    def work(self, jobs: list[Job]) -> None:
        for batch, _ in jobs:
            rows, problem = batch.open_rows(), self.session.problem
            self.unknown.append(batch.solutions[rows])
            batch.record(
                problem, rows, stale.failed_batch(problem, self.unknown[-1]).values(slice(None))
            )


class SetUp:
    """Runs a new graph's set-up without the objective, and puts back what has been learned."""

    def __init__(
        self, search: Search, new: Search, before: Parts, after: Parts, forgets: bool
    ) -> None:
        self.search, self.new, self.after, self.forgets = search, new, after, forgets
        self.old, self.is_unchanged = search.state.cursor.scope, matcher(before.set_up, same)
        was_there = matcher(before.loop, lambda a, b: type(a) is type(b))
        self.learned = written(node for path, node in after.loop.items() if was_there(path, node))
        self.learned -= {*_COUNTERS, "stop_reason", GIVEN, *after.starts.values()}
        self.homes = [scope for scope in stale.scopes_in(self.old) if _is_home(scope)]
        #: What a changed node has written, and what the set-up has written at all.
        self.renewed: dict[str, None] = {}
        self.fresh: set[str] = set()

    def run(self) -> list[str]:
        """Give the search its new state, and return the variables that were learned and begin anew."""
        search, new, state = self.search, self.new, self.search.state
        given = _living(state, self.homes, search.problem)
        root = Scope({name: self.old.vars[name] for name in new.variables if name in self.old.vars})
        root.vars.pop("horizon", None)
        if (horizon := horizon_of(search)) is not None or new.program.plans:
            root.vars["horizon"] = horizon or state.evaluations + evaluations_left(search)
        counters = {name: root.vars[name] for name in _COUNTERS if name in root.vars}
        restrict(root, search.problem.space)
        put(root, GIVEN, given)
        cursor = Cursor(new.program.start, root, state.cursor.rng)
        new.state = State(cursor, {}, evaluations=state.evaluations, generation=state.generation)
        new.stop, new.known = type(search.stop)(), search.known
        unknown = self._execute(cursor)
        for scope in filter(_is_home, list(stale.scopes_in(root))):
            self._restore_memory(scope)
            self._restore_columns(scope.vars["population"])
        root.vars.update(counters)
        root._watcher = getattr(self.old, "_watcher", None)
        if given is not None and any(path.count("/") > 1 for path in self.after.starts):
            new.variables = (*dict.fromkeys((*new.variables, GIVEN)),)
            new.compile(strict=False)
            new.pending = Pending(None, generations=state.generations)
        else:
            del root.vars[GIVEN]
        _warn_unless_taken(given, new.state)
        state.cursor = cursor
        stale.request(state, unknown)
        return [name for name in self.renewed if name in self.learned and name != "population"]

    def _execute(self, root: Cursor) -> list[Array]:
        program, session = self.new.program, Session(self.new, None, None, None)
        session.evaluator = evaluator = _Unpaid(session)
        evaluator.unknown, evaluator.recalls = [], True

        def advance(goes_on: Callable[[], bool]) -> None:
            while root.pc != END and goes_on():
                cursor = root.active()
                path, scope = program.places[cursor.pc].path, cursor.scope
                try:
                    session.step()
                except Suspend:
                    return
                if path in self.after.set_up and not cursor.waiting:
                    self._after_node(path, scope)

        advance(lambda: root.pc not in program.heads)
        head = root.pc
        for path in (path for path in self.after.starts if path.count("/") == 1 and head != END):
            root.pc = program.places.index(Place(path, "node"))
            advance(lambda: f"{program.places[root.pc].path}/".startswith(f"{path}/"))  # noqa: B023
            root.scope.vars[self.after.starts[path]], root.pc = False, head
        return evaluator.unknown

    def _after_node(self, path: str, scope: Scope) -> None:
        node = self.after.set_up[path]
        names = written([node])
        self.fresh |= names
        reads_quality = any(leaf(read.name) == "quality" for read in node.variables_read())
        if not self.is_unchanged(path, node) or (reads_quality and self.forgets):
            self.renewed |= dict.fromkeys(sorted(names))
        elif source := self._source(scope):
            for name in (names & self.learned & scope.vars.keys()) - self.renewed.keys():
                self._restore(scope, name, source)

    def _source(self, scope: Scope) -> Scope | None:
        """Return the old scope to learn from: the one of the same path, or else the best one."""
        is_holder = any(not isinstance(child, Population) for child in scope.children)
        # What has ended this very graph, such as a collapsed distribution, would end it again.
        is_spent = self.old.vars.get("stop_reason") and self.new.graph == self.search.graph
        if is_holder or is_spent or not self.homes:
            return None
        best = self.search.state.best
        key = best and keys_of(best.solution[None])[0]
        holding = (h for h in self.homes if key in keys_of(h.vars["population"].vars["solution"]))
        return next((h for h in self.homes if h.path == scope.path), next(holding, self.homes[-1]))

    def _restore(self, scope: Scope, name: str, source: Scope) -> None:
        old, fresh = find(source, name), scope.vars.get(name, ABSENT)
        if name == "population" and ADDED not in self.old.vars:
            if isinstance(fresh, Population) and len(fresh) == len(old):
                # In its old order, which may mean something.
                same_rows = {"solution": old.vars["solution"]}
                put(scope, name, Population.of({**fresh.vars, **same_rows}))
        elif (
            old is ABSENT
            or isinstance(old, Scope)
            or isinstance(fresh, Scope)
            or (
                self.forgets
                and not isinstance(old, int | float)
                and (fresh is ABSENT or not isinstance(old, np.ndarray))
            )
        ):
            return
        elif not isinstance(fresh, np.ndarray) or np.shape(old) == fresh.shape:
            scope.vars[name] = old

    def _restore_memory(self, scope: Scope) -> None:
        """Put back what the loop keeps without a set-up."""
        if source := self._source(scope):
            for name in (self.learned - self.fresh) & source.vars.keys():
                if isinstance(source.vars[name], Population) and name in _LIVING:
                    put(scope, name, source.vars[name].copy())
                else:
                    self._restore(scope, name, source)

    def _restore_columns(self, population: Population) -> None:
        """Give each member the learned columns that it had, such as its step sizes."""
        keys = keys_of(population.vars["solution"])
        for old in (home.vars["population"] for home in self.homes):
            places = {key: i for i, key in enumerate(keys_of(old.vars["solution"]))}
            found = np.array([places.get(key, -1) for key in keys], int)
            shared = (old.vars.keys() & population.vars.keys()) - {*RESULT_COLUMNS, *self.renewed}
            for name in shared:
                column, theirs = population.vars[name].copy(), old.vars[name]
                if column.shape[1:] == theirs.shape[1:]:
                    column[found >= 0] = theirs[found[found >= 0]]
                    population.vars[name] = column


def _is_home(scope: Scope) -> bool:
    """Tell whether a scope holds a population of its own, and not one gathered from its members."""

    def holds(each: Scope) -> bool:
        population = each.vars.get("population")
        return isinstance(population, Population) and "solution" in population.vars

    return holds(scope) and not any(map(holds, list(stale.scopes_in(scope))[1:]))


def _living(state: State, homes: list[Scope], problem: Problem) -> Population | None:
    """Return the evaluated solutions that a search holds, with nothing but their results."""
    root = state.cursor.scope
    held = [root.vars.get(ADDED), *(home.vars.get(name) for home in homes for name in _LIVING)]
    rows: list[tuple[Hashable, Array]] = []
    results = []
    for population in (each for each in held if isinstance(each, Population)):
        known, solutions = results_in(population, problem), population.vars["solution"]
        others = set() if population.name == "population" else {key for key, _ in rows}
        for key, row in zip(keys_of(solutions), solutions, strict=True):
            if key in known and key not in others:
                rows.append((key, row))
                results.append(known[key])
    if (best := state.best) and (key := keys_of(best.solution[None])[0]) not in dict(rows):
        rows.append((key, best.solution))
        results.append((np.asarray(best.quality), best.g, best.extras))
    if not rows:
        return None
    solutions, (quality, g, extras) = (
        np.stack([row for _, row in rows]),
        stacked(shape_of(problem), results),
    )
    batch = Batch(solutions, solutions, 0, 0, quality, g, extras=extras)
    given = Population.of(stale.columns_of(problem, batch)).take(~failed(quality, g))
    return given if len(given) else None


def _warn_unless_taken(given: Population | None, state: State) -> None:
    found = [p for p in stale.populations_in(state) if p.name in ("population", GIVEN)]
    keys = {key for population in found for key in keys_of(population.vars["solution"])}
    if given is not None and found and keys.isdisjoint(keys_of(given.vars["solution"])):
        warn(
            "The new graph's set-up takes none of the solutions so far, so its search begins afresh. "
            "Create its population with op.Create, or read `given_solutions`.",
        )
