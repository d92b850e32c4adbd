"""Which of the open rows are to be evaluated now."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from opgraph.base.arrays import Array
from opgraph.runtime.known import keys_of
from opgraph.runtime.search import Search
from opgraph.runtime.state import Batch


class Job(NamedTuple):
    """Rows of a batch that the budget covers."""

    batch: Batch
    rows: Array

    @property
    def in_flight(self) -> bool:
        """Whether its result joins the arrivals, to be collected in its turn."""
        return self.batch.columns is not None


def jobs_within_budget(search: Search) -> list[Job]:
    """Return the rows without a result that the budget covers: those in flight, then the batches.

    Under a cache, a solution comes up once, and its repeats wait for that result.
    """
    state, budget, arrived = search.state, search.stop.evaluations, search.recorder.arrivals
    room = None if budget is None else max(0, budget - state.evaluations)
    # A batch cannot wait for a child in flight, whose result enters only when it is collected.
    waiting: dict[bool, set[Hashable]] = {True: set(), False: set()}
    jobs = []
    for batch in (*state.flights(), *state.batches()):
        rows, seen = batch.open_rows(), waiting[batch.columns is None]
        if search.problem.cache is True:
            first = dict(
                zip(keys_of(batch.solutions[rows])[::-1], rows[::-1].tolist(), strict=True)
            )
            new = [row for key, row in first.items() if key not in seen and key not in search.known]
            rows = np.array(sorted(new), dtype=np.intp)
            seen.update(first)
        if len(rows := rows[:room]):
            room = None if room is None else room - len(rows)
            if batch.columns is None or batch.serial not in arrived:
                jobs.append(Job(batch, rows))
    return jobs
