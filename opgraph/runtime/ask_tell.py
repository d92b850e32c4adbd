"""Ask and tell: a run whose evaluations happen outside."""

import contextlib
from typing import Any

import numpy as np

from opgraph.base.errors import BadReturn
from opgraph.model.outcome import Outcome, Shape, Values, parse, part_of, stacked
from opgraph.model.problem import shape_of
from opgraph.runtime.driver import Driver
from opgraph.runtime.evaluation import Evaluator, Job, granted
from opgraph.runtime.session import Session
from opgraph.runtime.state import Batch, Suspend


class _Outside(Evaluator):
    def try_whole(self, batch: Batch) -> None:
        pass

    def work(self, jobs: list[Job]) -> None:
        raise Suspend("ask")


def _until_rows_are_open(session: Session) -> None:
    session.evaluator = _Outside(session)
    session.proceed()


def ask(driver: Driver, run: object) -> Any:
    """Advance to the next open rows, and return them."""
    search = driver.search
    state, space = search.state, search.problem.space
    if not search.finished:
        driver.drive(run, _until_rows_are_open)
    jobs = granted(state, search.stop.evaluations) if state.reason == "ask" else []
    rows = [np.zeros((0, space.n), space.dtype), *(batch.solutions[rows] for batch, rows in jobs)]
    state.asked = sum(map(len, rows))
    return space.to_values(np.concatenate(rows))


def tell(driver: Driver, run: object, qualities: Any, constraints: Any, equalities: Any) -> None:
    """Record the values of the asked rows, and advance so that `run.finished` is up to date."""
    search = driver.search
    state, problem = search.state, search.problem
    if not state.asked or state.reason != "ask":
        if search.finished and not np.size(qualities):
            return
        raise ValueError("There is nothing to tell about. Call run.ask() before each run.tell().")
    try:
        values = _told(shape_of(problem), state.asked, qualities, constraints, equalities)
    except BadReturn as error:
        raise ValueError(
            f"tell() needs the values of the {state.asked} rows from ask(), in their order, and "
            f"has recorded nothing. {error}"
        ) from None
    start = 0
    for batch, rows in granted(state, state.evaluations + state.asked):
        part = slice(start, start + len(rows))
        batch.record(problem, rows, part_of(values, part))
        start = part.stop
    state.evaluations, state.asked = state.evaluations + start, 0
    driver.drive(run, _until_rows_are_open)


def _told(shape: Shape, count: int, qualities: Any, g: Any, h: Any) -> Values:
    """Check what `tell` was given: its three arguments, one `Outcome`, or one for each row."""
    is_sequence = isinstance(qualities, list | tuple)
    whole = isinstance(qualities, Outcome) or (is_sequence and Outcome in map(type, qualities))
    lost = qualities is None or (is_sequence and all(entry is None for entry in qualities))
    for name, given in (("constraints", g), ("equalities", h)):
        wanted = 0 if whole else getattr(shape, name)
        if (given is None and wanted and not lost) or (
            not wanted and given is not None and np.size(given)
        ):
            raise ValueError(
                f"The problem has {name}={getattr(shape, name)}, so tell() "
                f"{'needs their values too' if wanted else 'takes none beside these qualities'}."
            )
    answer = qualities if whole or lost else Outcome(qualities, g, h)
    try:
        return parse(shape, answer, (count,))
    except BadReturn:
        if count == 1:  # One row needs no list around its values.
            with contextlib.suppress(BadReturn):
                return stacked(shape, [parse(shape, answer, ())])
        raise
