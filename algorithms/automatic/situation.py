"""All that `auto` chooses by."""

import attrs

from opgraph import Problem, Space
from opgraph.toolkit import Coordinates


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

    @property
    def own_spaces(self) -> list[Space]:
        """The space or those of its parts that are the user's own."""
        axes = Coordinates.of(self.problem.space)
        return [part for part, at in axes.parts.values() if axes.kinds[at.start] == "own"]

    @property
    def can_cross(self) -> bool:
        """Whether each of these brings a crossover. Any other might leave the space."""
        return all(part.default_crossover() is not None for part in self.own_spaces)

    def in_batches(self, size: int) -> int:
        """Round a number of children up to whole batches."""
        return -(-size // self.batch) * self.batch
