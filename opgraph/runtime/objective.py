"""Calling the objective under a failure policy: the same code in the main process and in workers."""

from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import BadReturn
from opgraph.model.outcome import Values, blank, part_of, stacked
from opgraph.model.problem import Problem, compute, compute_one, shape_of
from opgraph.model.ranking import failed
from opgraph.model.stop import OnFailure


class Report(NamedTuple):
    """What became of one row or of a slice of rows. With an `error` there is no result."""

    rows: int | slice
    values: Values = (None, None, None)
    retries: int = 0
    error: BaseException | None = None


@attrs.frozen
class Objective:
    """A problem, with the run's seed and failure policy."""

    problem: Problem
    seed: int
    policy: OnFailure

    def reports(self, rows: Array, serials: Array, spent: int = 0) -> Iterator[Report]:
        """Evaluate rows lazily and in order. `spent` attempts have failed before."""
        problem = self.problem
        if problem.vectorized and not problem.noisy and len(rows) > 1:
            try:
                values = compute(problem, rows)
            except Exception as error:
                if self.gives_up(error):
                    yield Report(slice(None), error=error)
                    return
            else:
                yield self._retried(rows, serials, spent, values)
                return
        # After a failed batch the rows go one by one, so that no row's fate depends on the others.
        for i in range(len(rows)):
            yield self._one(i, rows[i], serials[i], spent)

    def gives_up(self, error: BaseException) -> bool:
        """Tell whether this error ends the evaluation at once."""
        return isinstance(error, BadReturn) or (self.policy.then, self.policy.retries) == (
            "raise",
            0,
        )

    def lost(self, i: int, retries: int, error: BaseException) -> Report:
        """Return the report of a row that has no attempt left."""
        if self.policy.then == "raise" or isinstance(error, BadReturn):
            return Report(i, retries=retries, error=error)
        quality, g = blank(shape_of(self.problem), 1)
        return Report(i, (quality[0], None if g is None else g[0], None), retries)

    def _one(self, i: int, row: Array, serial: int, attempt: int) -> Report:
        while True:
            rng, last = None, attempt >= self.policy.retries
            if self.problem.noisy:
                key = (int(serial), attempt)
                rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
            try:
                quality, g, _ = values = compute_one(self.problem, row, rng)
            except Exception as error:
                if last or isinstance(error, BadReturn):
                    return self.lost(i, attempt, error)
            else:
                if last or not (np.isnan(quality).any() or (g is not None and np.isnan(g).any())):
                    return Report(i, values, attempt)
            attempt += 1

    def _retried(self, rows: Array, serials: Array, spent: int, values: Values) -> Report:
        """Return the report of a whole batch, after further attempts at its failed rows."""
        quality, g, _ = values
        if spent >= self.policy.retries or not (bad := failed(quality, g)).any():
            return Report(slice(None), values)
        results, retries = [part_of(values, i) for i in range(len(rows))], 0
        for i in np.flatnonzero(bad).tolist():
            again = self._one(i, rows[i], serials[i], spent + 1)
            retries += again.retries
            if again.error is None:
                results[i] = again.values
        return Report(slice(None), stacked(shape_of(self.problem), results), retries)
