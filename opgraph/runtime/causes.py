"""Why evaluations have failed, by kind."""

import re
from collections.abc import Callable, Iterable

_MOST_KINDS = 100
#: Numbers and evaluations' folders, which differ between errors of one kind.
_VARYING = re.compile(r"opgraph-\w+|-?\d[\d.]*(e[-+]?\d+)?")


class Causes:
    """Counts errors under the first of their kind. `on_first` is told of the very first."""

    def __init__(self, errors: Iterable[str] = ()) -> None:
        self.on_first: Callable[[str], None] | None = None
        self._kinds: dict[str, tuple[str, int]] = {}
        for error in errors:
            self.add(error)

    def add(self, error: str) -> None:
        """Count an error. Its first and last lines decide its kind."""
        lines = error.partition("\nIts folder is kept")[0].split("\n")
        kind = _VARYING.sub("", lines[0] + lines[-1])
        if self.on_first is not None and not self._kinds:
            self.on_first(error)
        if kind not in self._kinds and len(self._kinds) >= _MOST_KINDS:
            kind = error = "Errors of further kinds."
        first, count = self._kinds.get(kind, (error, 0))
        self._kinds[kind] = first, count + 1

    def counts(self) -> dict[str, int]:
        """Return how often each kind has occurred, the most frequent first."""
        return dict(sorted(self._kinds.values(), key=lambda kind: -kind[1]))
