"""Ask and tell: a run whose evaluations happen outside."""

import numpy as np
from numpy.typing import ArrayLike

from opgraph.base.arrays import Array
from opgraph.base.errors import BadReturn
from opgraph.model.outcome import parse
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


def ask(driver: Driver, run: object) -> Array:
    """Advance to the next open rows, and return them."""
    search = driver.search
    state, space = search.state, search.problem.space
    if not search.finished:
        driver.drive(run, _until_rows_are_open)
    jobs = granted(state, search.stop.evaluations) if state.reason == "ask" else []
    rows = [np.zeros((0, space.n), space.dtype), *(batch.solutions[rows] for batch, rows in jobs)]
    state.asked = sum(map(len, rows))
    return np.concatenate(rows)


def tell(driver: Driver, run: object, qualities: ArrayLike, constraints: ArrayLike | None) -> None:
    """Record the values of the asked rows, and advance so that `run.finished` is up to date."""
    search = driver.search
    state, problem = search.state, search.problem
    if not state.asked or state.reason != "ask":
        if search.finished and not np.size(qualities):
            return
        raise ValueError("There is nothing to tell about. Call run.ask() before each run.tell().")
    if (constraints is None) != (not problem.constraints):
        raise ValueError(
            f"The problem has constraints={problem.constraints}, so tell() "
            f"{'needs their values too' if problem.constraints else 'takes none'}."
        )
    try:
        answer = (qualities, constraints) if problem.constraints else qualities
        if state.asked == 1 and problem.objectives == 1 and np.ndim(qualities) == 0:
            answer = ([qualities], constraints) if problem.constraints else [qualities]  # type: ignore[assignment]
        quality, g = parse(problem, answer, (state.asked,))
    except BadReturn as error:
        raise ValueError(
            f"tell() needs the values of the {state.asked} rows from ask(), in their order, and "
            f"has recorded nothing. {error}"
        ) from None
    start = 0
    for batch, rows in granted(state, state.evaluations + state.asked):
        part = slice(start, start + len(rows))
        batch.record(problem, rows, quality[part], None if g is None else g[part])
        start = part.stop
    state.evaluations, state.asked = state.evaluations + start, 0
    driver.drive(run, _until_rows_are_open)
