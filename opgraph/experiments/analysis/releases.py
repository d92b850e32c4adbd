"""Which release has made a run, and saying so in tables that mix releases."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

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
    names = [name for name in _SELECTORS if name in table.columns]
    found: dict[tuple[object, ...], set[Release]] = defaultdict(set)
    for c in configurations:
        for run in c.runs:
            labels = dict(
                zip(_SELECTORS, (c.group, c.problem, c.algorithm, run.repetition), strict=True)
            )
            found[tuple(labels[name] for name in names)].add(releases[run])
    places = [table.columns.index(name) for name in names]
    rows = ((*row, _listed(found[tuple(row[i] for i in places)])) for row in table.rows)
    return attrs.evolve(table, columns=(*table.columns, "release"), rows=tuple(rows))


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
