"""All that `auto` chooses by."""

import attrs

from opgraph import Problem


@attrs.frozen
class Situation:
    """A problem, the evaluations to plan for if they are known, and the workers to keep busy."""

    problem: Problem
    horizon: int | None
    batch: int

    @property
    def budget(self) -> int:
        """The horizon, or without one what schedules and shares assume: 1,000 per variable."""
        return self.horizon or 1000 * self.problem.space.n

    @property
    def constrained(self) -> bool:
        """Whether there are constraints or equalities."""
        return bool(self.problem.constraints or self.problem.equalities)

    def in_batches(self, size: int) -> int:
        """Round a number of children up to whole batches."""
        return -(-size // self.batch) * self.batch
