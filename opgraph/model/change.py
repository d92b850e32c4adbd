"""The record of what was changed in a run that had begun."""

from collections.abc import Iterable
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


def kinds_by_evaluations(changes: Iterable[Change]) -> dict[int, str]:
    """Return a label for each point at which there were changes."""
    kinds: dict[int, dict[str, None]] = {}
    for change in changes:
        kinds.setdefault(change.evaluations, {})[change.kind] = None
    return {at: ", ".join(its) for at, its in kinds.items()}
