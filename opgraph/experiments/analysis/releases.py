"""Which release and which code have made a run, and saying so in tables that mix them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

import attrs

from opgraph.experiments.analysis.records import Configuration, RunRecord
from opgraph.experiments.analysis.table import Table

#: The columns that tell which runs a table's row stands for.
_SELECTORS = ("group", "problem", "algorithm", "repetition")


@attrs.frozen(kw_only=True, order=True)
class Release:
    """The releases of opgraph under which a run has `started` and `finished`.

    With `earlier_graph`, its algorithm has changed between then and the study's last start.
    """

    started: str
    finished: str
    earlier_graph: bool

    def __str__(self) -> str:
        text = " to ".join(dict.fromkeys((self.started, self.finished)))
        return f"{text} (earlier graph)" if self.earlier_graph else text


def notes(
    configurations: Sequence[Configuration], releases: Mapping[RunRecord, Release]
) -> list[str]:
    """Say how many runs each release has made, if that matters."""
    counts = Counter(releases.values())
    is_mixed = _is_mixed(configurations, releases)
    if not is_mixed and not any(release.earlier_graph for release in counts):
        return []
    start = (
        "These results mix releases"
        if is_mixed
        else "A built-in algorithm has changed since these results were made"
    )
    runs = ", ".join(f"{count:,} from {release}" for release, count in sorted(counts.items()))
    return [f"{start}. Runs: {runs}. To redo the older ones, start the study with --rerun-older."]


def annotated(
    table: Table, configurations: Sequence[Configuration], releases: Mapping[RunRecord, Release]
) -> Table:
    """Add the notes to a table, and if it mixes releases a last column that names them."""
    table = attrs.evolve(table, notes=(*table.notes, *notes(configurations, releases)))
    if not _is_mixed(configurations, releases):
        return table
    return _with_column(
        table, configurations, "release", lambda runs: _listed({releases[run] for run in runs})
    )


def with_changed_code(
    table: Table, configurations: Sequence[Configuration], changed: frozenset[RunRecord]
) -> Table:
    """Add a note if runs stem from code that has `changed`, and a column if not all of them do."""

    def mark(runs: set[RunRecord]) -> str:
        return "no" if not runs & changed else "yes" if runs <= changed else "in part"

    if not changed:
        return table
    every = {run for c in configurations for run in c.runs}
    note = (
        f"Your code has changed since {len(changed):,} of {len(every):,} runs were made. Start the "
        "study with --rerun-changed or --accept-changed."
    )
    table = attrs.evolve(table, notes=(*table.notes, note))
    return table if every == changed else _with_column(table, configurations, "code changed", mark)


def _with_column(
    table: Table,
    configurations: Sequence[Configuration],
    column: str,
    cell: Callable[[set[RunRecord]], str | None],
) -> Table:
    """Add a last column, which says something of the runs that each row stands for."""
    names = [name for name in _SELECTORS if name in table.columns]
    found: dict[tuple[object, ...], set[RunRecord]] = defaultdict(set)
    for c in configurations:
        for run in c.runs:
            labels = dict(
                zip(_SELECTORS, (c.group, c.problem, c.algorithm, run.repetition), strict=True)
            )
            found[tuple(labels[name] for name in names)].add(run)
    places = [table.columns.index(name) for name in names]
    rows = ((*row, cell(found[tuple(row[i] for i in places)])) for row in table.rows)
    return attrs.evolve(table, columns=(*table.columns, column), rows=tuple(rows))


def _listed(releases: Iterable[Release]) -> str | None:
    return "; ".join(map(str, sorted(releases))) or None


def _is_mixed(
    configurations: Sequence[Configuration], releases: Mapping[RunRecord, Release]
) -> bool:
    """Tell whether several releases have taken part, or two graphs under one algorithm's label."""
    found = set(releases.values())
    if len({name for release in found for name in (release.started, release.finished)}) > 1:
        return True
    graphs = {
        (c.group, c.algorithm, releases[run].earlier_graph)
        for c in configurations
        for run in c.runs
        if run in releases  # A pickle of 1.0.0 knows of none.
    }
    return len(graphs) > len({graph[:2] for graph in graphs})
