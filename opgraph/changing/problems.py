"""Fits a search's state to another problem: other bounds, options, starting solutions or values."""

from collections.abc import Callable

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.names import is_builtin, same
from opgraph.model.outcome import stacked
from opgraph.model.problem import shape_of
from opgraph.model.scope import Population, put, restrict
from opgraph.model.spaces import Coordinates, Space
from opgraph.model.spaces.mixed import leaves
from opgraph.persistence.layout import Earlier, distinct_labels, starts_of
from opgraph.persistence.replay import successors
from opgraph.runtime import stale
from opgraph.runtime.best import Best, improve
from opgraph.runtime.journal.header import header_of, mark_of
from opgraph.runtime.known import keys_of, results_in, rows_of
from opgraph.runtime.search import Pending, Search
from opgraph.runtime.state import Batch
from opgraph.runtime.transfer.set_up import ADDED


def adapt(search: Search, earlier: Earlier, *, redo: bool) -> None:
    """Keep the results that still hold, and have the other solutions evaluated again."""
    state, problem, old = search.state, search.problem, earlier.space
    restrict(state.cursor.scope, problem.space)
    if state.reason is None:
        return
    is_moved = old is not None and not same(_extent(old), _extent(problem.space))
    if old is not None and is_moved:
        _move(search, old)
    if redo:
        _redo(search)
    if (
        earlier.starts is not None
        and problem.initial is not None
        and earlier.starts != starts_of(problem)
    ):
        added = stale.columns_of(problem, stale.failed_batch(problem, problem.initial))
        put(state.cursor.scope, ADDED, Population.of(added))
        stale.request(state, [problem.initial])
        _set_up_again(search)
        state.note("problem", f"{len(problem.initial):,} solutions are added")


def _extent(space: Space) -> list[tuple[object, ...]]:
    """Return what decides which rows belong to a space, and what they mean."""
    return [
        (distinct_labels(part), getattr(part, "lower", None), getattr(part, "upper", None))
        for _, part, _ in leaves(space)
        if is_builtin(type(part))
    ]


def _set_up_again(search: Search, *, forgets: bool = False) -> None:
    was = search.pending or Pending(None)
    search.pending = Pending(was.graph or search.graph, True, forgets or was.forgets)


def _translation(old: Space, new: Space) -> Callable[[Array], Array]:
    """Return the function from rows of the old space to the same solutions, perhaps out of bounds."""
    choices = []
    for (name, was, at), (_, now, _) in zip(leaves(old), leaves(new), strict=True):
        if was._column_kind != now._column_kind:
            raise ValueError(
                f"The variable {name!r} was {was!r}, so it cannot become {now!r}. Start a new run."
            )
        if labels := distinct_labels(was):
            options = distinct_labels(now)
            for label in (label for label in labels if label not in options):
                raise ValueError(
                    f"The option {label!r} is missing from {now!r}. Options can only be added. To do "
                    "without one, start a run from this one with og.Problem(initial=...)."
                )
            choices.append((at, np.array([options.index(label) for label in labels])))

    def translate(rows: Array) -> Array:
        rows = rows.astype(new.dtype)
        for at, places in choices:
            rows[:, at] = places[rows[:, at].astype(int)]
        return rows

    return translate


def _move(search: Search, old: Space) -> None:
    """Bring all rows into the new space. One that has to be clipped loses its result."""
    state, problem, space = search.state, search.problem, search.problem.space
    translate, columns, lost = _translation(old, space), {}, []
    (best, _), axes = state.findings(problem), Coordinates.of(space)
    for population in stale.populations_in(state):
        source = population.vars["solution"]
        rows = translate(source)
        outside = np.flatnonzero(~space.contains(rows))
        population.vars["solution"] = columns[id(source)] = space.admit(rows)
        columns[-id(source)] = source  # It must stay alive, so that its id stays its own.
        if (points := population.vars.get("position")) is not None and points.shape == rows.shape:
            population.vars["position"] = points.clip(axes.lower, axes.upper)  # A particle's.
        if "quality" in population.vars and len(outside):
            stale.void(population, outside, problem)
            if _is_living(population, search, source):
                lost.append(population.vars["solution"][outside])

    def moved(batch: Batch) -> Batch:
        rows = translate(batch.solutions)
        new = Batch(
            columns.get(id(batch.source), batch.source), space.admit(rows), batch.serial, len(rows)
        )
        new.columns = batch.columns and {**batch.columns, "solution": new.solutions}
        if batch.quality is not None:
            kept = np.flatnonzero(space.contains(rows) & (batch.done is None or batch.done))
            new.record(problem, kept, batch.values(kept))
        return new

    for cursor in state.cursor.walk():
        cursor.batch, cursor.flight = (
            cursor.batch and moved(cursor.batch),
            tuple(map(moved, cursor.flight)),
        )
    state.stale = state.stale and moved(state.stale)
    if problem.cache is True and search.known:
        known = rows_of(search.known, old.dtype)
        search.known = dict(zip(keys_of(translate(known)), search.known.values(), strict=True))
    best = best and best._replace(solution=translate(best.solution[None])[0])
    _settle_best(search, best if best and space.contains(best.solution[None])[0] else None)
    stale.request(state, lost)
    frees = ((Coordinates.of(old).span > 0) != (axes.span > 0)).any()
    is_relabelled = [part[0] for part in _extent(old)] != [part[0] for part in _extent(space)]
    if frees or is_relabelled or state.cursor.scope.vars.get("stop_reason"):
        _set_up_again(search, forgets=is_relabelled)
    state.note("problem", f"the space is {space!r}{_new_journal(search) if is_relabelled else ''}")


def _settle_best(search: Search, best: Best | None) -> None:
    """Make this the best, or without one the best of what the populations and the cache hold."""
    state, problem, space = search.state, search.problem, search.problem.space
    if best is None and problem.objectives == 1:
        held = [
            (p.vars["solution"], results_in(p, problem))
            for p in stale.populations_in(state)
            if p.name == "population"
        ]
        if problem.cache is True and search.known and not np.dtype(space.dtype).hasobject:
            held.append((rows_of(search.known, space.dtype), search.known))
        for rows, known in held:
            rows = rows[space.contains(rows)]
            if known and len(rows):
                values = stacked(shape_of(problem), [known[key] for key in keys_of(rows)])
                best, _ = improve(best, problem, rows, *values)
    state.best, state.evidence, state.front_progress = best, None, None
    state.improved = state.generations
    if problem.objectives == 1:
        found = {
            "best_quality": best.quality if best else np.nan,
            "best_solution": best and best.solution,
        }
        state.cursor.scope.vars.update(found)


def _is_living(population: Population, search: Search, solutions: Array) -> bool:
    """Parents are copies of members, and children count only until the generation ends."""
    sources = (cursor.batch.source for cursor in search.state.cursor.walk() if cursor.batch)
    if population.name == "parents" or any(source is solutions for source in sources):
        return False
    return population.name != "offspring" or not search.is_between_generations


def _redo(search: Search) -> None:
    state, problem = search.state, search.problem
    best, _ = state.findings(problem)
    again = [best.solution[None]] if best else []
    for population in (each for each in stale.populations_in(state) if "quality" in each.vars):
        solutions = population.vars["solution"]
        again += [solutions] if _is_living(population, search, solutions) else []
        stale.void(population, np.arange(len(population)), problem)
    for cursor in state.cursor.walk():
        if (batch := cursor.batch) is not None:
            cursor.batch = Batch(
                batch.source, batch.solutions, state.requested, len(batch.solutions)
            )
            state.requested += len(batch.solutions)
    search.known, search.recorder.arrivals = {}, {}
    state.asked, state.attempts = {}, {}
    _settle_best(search, None)
    stale.request(state, again)
    _set_up_again(search, forgets=True)
    count = len(state.stale.solutions) if state.stale else 0
    some = "1 solution is" if count == 1 else f"{count:,} solutions are"
    state.note("values", f"{some} evaluated again{_new_journal(search)}")


def _new_journal(search: Search) -> str:
    """Leave the journal as it is, since its entries mean something else now, and begin another."""
    recorder = search.recorder
    if not recorder.keeps_all:
        return ""
    recorder.header = header_of(search.problem, search.seed, search.identity)
    if recorder.path is None:
        recorder.chunks = []
        return "; the journal begins anew"
    recorder.header |= mark_of(search.problem)
    recorder.path = next(path for path in successors(recorder.path) if not path.exists())
    recorder.size = 0
    return f"; the journal goes on in {recorder.path.name}"
