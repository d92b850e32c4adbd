"""The record of what was changed in a run that had begun."""

from typing import NamedTuple


class Change(NamedTuple):
    """A change that took effect after so many `evaluations` and `generations`.

    Its `kind` is "graph", "problem", "values", "code", "seed" or "edit".
    """

    kind: str
    evaluations: int
    generations: int
    text: str

    def __str__(self) -> str:
        return f"after {self.evaluations:,} evaluations: {self.text}"
