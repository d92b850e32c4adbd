"""Calling the objective under a failure policy: the same code in the main process and in workers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.errors import BadReturn
from opgraph.model.outcome import blank
from opgraph.model.problem import Problem, compute, compute_one
from opgraph.model.ranking import failed
from opgraph.model.stop import OnFailure


class Outcome(NamedTuple):
    """What became of one row or of a slice of rows. With an `error` there is no result."""

    rows: int | slice
    quality: Any
    g: Array | None
    retries: int = 0
    error: BaseException | None = None


@attrs.frozen
class Objective:
    """A problem, with the run's seed and failure policy."""

    problem: Problem
    seed: int
    policy: OnFailure

    def outcomes(self, rows: Array, serials: Array, spent: int = 0) -> Iterator[Outcome]:
        """Evaluate rows lazily and in order. `spent` attempts have failed before."""
        problem = self.problem
        if problem.vectorized and not problem.noisy and len(rows) > 1:
            try:
                quality, g = compute(problem, rows)
            except Exception as error:
                if self.gives_up(error):
                    yield Outcome(slice(None), None, None, 0, error)
                    return
            else:
                yield self._retried(rows, serials, spent, quality, g)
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

    def lost(self, i: int, retries: int, error: BaseException) -> Outcome:
        """Return the outcome of a row that has no attempt left."""
        if self.policy.then == "raise" or isinstance(error, BadReturn):
            return Outcome(i, None, None, retries, error)
        quality, g = blank(self.problem, 1)
        return Outcome(i, quality[0], None if g is None else g[0], retries)

    def _one(self, i: int, row: Array, serial: int, attempt: int) -> Outcome:
        while True:
            rng, last = None, attempt >= self.policy.retries
            if self.problem.noisy:
                key = (int(serial), attempt)
                rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
            try:
                quality, g = compute_one(self.problem, row, rng)
            except Exception as error:
                if last or isinstance(error, BadReturn):
                    return self.lost(i, attempt, error)
            else:
                if last or not (np.isnan(quality).any() or (g is not None and np.isnan(g).any())):
                    return Outcome(i, quality, g, attempt)
            attempt += 1

    def _retried(
        self, rows: Array, serials: Array, spent: int, quality: Array, g: Array | None
    ) -> Outcome:
        """Return the outcome of a whole batch, after further attempts at its failed rows."""
        retries = 0
        for i in np.flatnonzero(failed(quality, g)).tolist() if spent < self.policy.retries else ():
            again = self._one(i, rows[i], serials[i], spent + 1)
            retries += again.retries
            if again.error is None:
                quality[i] = again.quality
                if g is not None:
                    g[i] = again.g
        return Outcome(slice(None), quality, g, retries)
