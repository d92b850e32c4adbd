"""Ask and tell: a run whose evaluations happen outside."""

import time
from collections import deque
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from opgraph.base.arrays import Array, as_array
from opgraph.base.errors import BadReturn
from opgraph.base.names import brief
from opgraph.model.outcome import Outcome, Shape, Values, parse_rows, part_of
from opgraph.model.problem import shape_of
from opgraph.runtime.budget import Job, jobs_within_budget
from opgraph.runtime.driver import Driver
from opgraph.runtime.evaluation import Evaluator
from opgraph.runtime.known import keys_of
from opgraph.runtime.objective import Report, has_failed
from opgraph.runtime.search import Search
from opgraph.runtime.session import Session
from opgraph.runtime.state import Batch, Suspend


class _Row(NamedTuple):
    batch: Batch
    row: int


class _Outside(Evaluator):
    def try_whole(self, batch: Batch) -> None:
        pass

    def work(self, jobs: list[Job]) -> None:
        raise Suspend("ask")


def ask(driver: Driver, run: object, count: int | None) -> Any:
    """Advance to the next open rows. Return all, or `count` that were not handed out before."""
    search = driver.search
    state = search.state
    if not search.finished:
        driver.drive(run, _until_rows_are_open)
    jobs = jobs_within_budget(search) if state.reason == "ask" else []
    rows = {batch.serial + i: _Row(batch, i) for batch, places in jobs for i in places.tolist()}
    asked = {serial: state.asked[serial] for serial in _awaited(search)}
    # As `tell` takes them: in the order in which they were handed out.
    chosen = [*(s for s in asked if s in rows)] if count is None else []
    chosen += [serial for serial in rows if serial not in asked][:count]
    now = time.time()
    kept = {} if count is None and not search.finished else asked
    state.asked = kept | {serial: asked.get(serial, now) for serial in chosen}
    return search.problem.space.to_values(_solutions(search, [rows[s] for s in chosen]))


def tell(driver: Driver, run: object, answer: tuple[Any, Any, Any], solutions: Any) -> None:
    """Record the values of asked rows, and advance so that `run.finished` is up to date."""
    search = driver.search
    awaited = _awaited(search)
    if (search.finished or solutions is not None) and _is_empty(answer[0]) and _is_empty(solutions):
        return
    if not awaited:
        raise ValueError("There is nothing to tell about. Call run.ask() before each run.tell().")
    rows = list(awaited.values()) if solutions is None else _matched(search, awaited, solutions)
    try:
        values = _told(shape_of(search.problem), len(rows), *answer)
    except BadReturn as error:
        which = "from ask(), in their order," if solutions is None else "that it was given,"
        raise ValueError(
            f"tell() needs the values of the {len(rows)} rows {which} and has recorded nothing. "
            f"{error}{' To tell only some, name them with rows=.' * (solutions is None)}"
        ) from None

    def work(session: Session) -> None:
        session.evaluator = _Outside(session)
        _keep(session, rows, values)
        rows.clear()  # After a change of graph, the work is taken up again.
        session.proceed()

    driver.drive(run, work)


def _until_rows_are_open(session: Session) -> None:
    session.evaluator = _Outside(session)
    session.proceed()


def _is_empty(values: Any) -> bool:
    return values is None or (hasattr(values, "__len__") and as_array(values).size == 0)


def _awaited(search: Search) -> dict[int, _Row]:
    """Return the rows that were handed out and still lack a result, by serial number."""
    state, arrived = search.state, search.recorder.arrivals
    if not state.asked:
        return {}
    flights = [child for child in state.flights() if child.serial not in arrived]
    batches = (*flights, *state.batches())
    rows = {b.serial + i: _Row(b, i) for b in batches for i in b.open_rows().tolist()}
    return {serial: rows[serial] for serial in state.asked if serial in rows}


def _solutions(search: Search, rows: list[_Row]) -> Array:
    space = search.problem.space
    solutions = np.empty((len(rows), space.n), space.dtype)
    for i, (batch, row) in enumerate(rows):
        solutions[i] = batch.solutions[row]
    return solutions


def _matched(search: Search, awaited: dict[int, _Row], solutions: Any) -> list[_Row]:
    """Find the awaited rows that hold these solutions. Equal solutions are taken oldest first."""
    space, rows = search.problem.space, list(awaited.values())
    try:
        given = space.to_rows(solutions)
    except ValueError as error:
        raise ValueError(f"rows must be solutions from ask(), so it {error}") from None
    # Both sides make the same trip through values, which need not give a row its bits back.
    handed = space.to_rows(space.to_values(_solutions(search, rows)))
    waiting: dict[Hashable, deque[_Row]] = {}
    for key, row in zip(keys_of(handed.astype(given.dtype)), rows, strict=True):
        waiting.setdefault(key, deque()).append(row)
    matched = []
    for i, key in enumerate(keys_of(given)):
        if not waiting.get(key):
            raise ValueError(
                f"Row {i} of rows, {brief(given[i])}, awaits no result: it was not asked for, or "
                "is told already. Nothing was recorded. Pass solutions exactly as ask() gave them; "
                "run.ask() lists all that are open."
            )
        matched.append(waiting[key].popleft())
    return matched


def _keep(session: Session, rows: list[_Row], values: Values) -> None:
    """Record the results. A failed row with a retry left stays open, to be asked for again."""
    state, retries, now = session.state, session.search.on_failure.retries, time.time()
    asked, attempts = dict(state.asked), dict(state.attempts)
    state.asked, state.attempts = asked, attempts
    for i, (batch, row) in enumerate(rows):
        serial, result = batch.serial + row, part_of(values, i)
        start, spent = asked.pop(serial), attempts.pop(serial, 0)
        if spent < retries and has_failed(result):
            attempts[serial] = spent + 1
        else:
            report = Report(0, result, spent, None, "", start, now - start, "outside")
            session.evaluator.keep(Job(batch, np.array([row])), report)


def _told(shape: Shape, count: int, qualities: Any, g: Any, h: Any) -> Values:
    """Check what `tell` was given: its three arguments, one `Outcome`, or one for each row."""
    is_sequence = isinstance(qualities, list | tuple)
    whole = isinstance(qualities, Outcome) or (is_sequence and Outcome in map(type, qualities))
    lost = qualities is None or (is_sequence and all(entry is None for entry in qualities))
    for name, given in (("constraints", g), ("equalities", h)):
        wanted = 0 if whole else getattr(shape, name)
        if (given is None and wanted and not lost) or (
            not wanted and given is not None and as_array(given).size
        ):
            raise ValueError(
                f"The problem has {name}={getattr(shape, name)}, so tell() "
                f"{'needs their values too' if wanted else 'takes none beside these qualities'}."
            )
    answer = qualities if whole or lost else Outcome(qualities, g, h)
    return parse_rows(shape, answer, count)
