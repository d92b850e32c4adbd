"""The tables of a study."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from opgraph.base.arrays import Array
from opgraph.experiments.analysis.records import Configuration
from opgraph.experiments.analysis.statistics import Comparison
from opgraph.experiments.analysis.table import Table
from opgraph.experiments.analysis.targets import reached

Comparisons = Mapping[tuple[str, str], Comparison]


def summary(configurations: Sequence[Configuration]) -> Table:
    """One row per configuration. `std` is the sample's, and `evaluations` a mean."""
    rows, notes = [], []
    for c in configurations:
        values = c.values[~np.isnan(c.values)]
        spent = round(sum(run.evaluations for run in c.runs) / len(c.runs)) if c.runs else None
        figures = _figures(values, c.maximize)
        rows.append((c.group, c.problem, c.algorithm, c.measure, len(values), *figures, spent))
        missing = {
            "found no feasible solution": sum(not run.feasible for run in c.runs),
            "stopped at the target (compare their evaluations, not their quality)": int(
                reached(c, c.stop.get("target")).sum()
            ),
            "failed": len(c.failures),
            "pending": c.repetitions - len(c.runs) - len(c.failures),
        }
        if counts := ", ".join(f"{count:,} {what}" for what, count in missing.items() if count):
            notes.append(f"{_place(c.group, c.problem)}, {c.algorithm}: {counts}.")
    columns = "problem algorithm measure runs best mean median worst std iqr evaluations"
    return _table(columns, rows, notes)


def runs(configurations: Sequence[Configuration]) -> Table:
    """One row per finished run."""
    fields = ("feasible", "evaluations", "generations", "seconds", "stop_reason")
    rows = [
        (
            *(c.group, c.problem, c.algorithm, run.repetition, run.seed, c.measure, _plain(value)),
            *(getattr(run, field) for field in fields),
        )
        for c in configurations
        for run, value in zip(c.runs, c.values, strict=True)
    ]
    return _table(f"problem algorithm repetition seed measure value {' '.join(fields)}", rows)


def solutions(configurations: Sequence[Configuration]) -> Table:
    """One row per best solution, point of a front or recommendation, with all problems' columns."""
    fixed = ("group", "problem", "algorithm", "repetition", "kind", "feasible", "release")
    found: list[tuple[tuple[object, ...], dict[str, Any]]] = []
    for c in configurations:
        for run in c.runs:
            start = (c.group, c.problem, c.algorithm, run.repetition)
            kind = "best" if c.objectives == 1 else "front"
            found += [((*start, kind, run.feasible), row) for row in by_row(run.to_columns())]
            advised = by_row(run.to_columns(recommended=True))
            found += [((*start, "recommended", None), row) for row in advised]
    names = list(dict.fromkeys(name for _, row in found for name in row))
    table = _table(" ".join(fixed[1:-1]), [(*start, *map(row.get, names)) for start, row in found])
    taken = {*fixed, *names}
    for i, name in enumerate(names):
        while name in fixed and names[i] in taken:
            names[i] += "_"
    return attrs.evolve(table, columns=(*table.columns, *names))


def by_row(columns: Mapping[str, Array]) -> list[dict[str, Any]]:
    """Return each row by name, as numbers, text and None."""

    def cell(value: object) -> object:
        value = value.tolist() if isinstance(value, np.ndarray) else value
        if isinstance(value, float):
            return _plain(value)
        return value if isinstance(value, int | None) else str(value)

    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, map(cell, row), strict=True)) for row in rows]


def failures(configurations: Sequence[Configuration]) -> Table:
    """One row per failed run."""
    rows = [
        (c.group, c.problem, c.algorithm, failure.repetition, failure.seed, failure.error)
        for c in configurations
        for failure in c.failures
    ]
    return _table("problem algorithm repetition seed error", rows)


def tests(comparisons: Comparisons) -> Table:
    """Kruskal-Wallis, with one row per problem."""
    rows = [
        (*key, c.statistic, c.p_value, f"{'Significant. ' * c.differ}{c.note}".strip())
        for key, c in comparisons.items()
    ]
    return _table("problem H p_value verdict", rows, _measures(comparisons))


def pairs(comparisons: Comparisons) -> Table:
    """Conover-Inman, with one row per problem and pair of algorithms."""
    rows = [
        (*key, pair.first, pair.second, pair.p_value, pair.better)
        for key, comparison in comparisons.items()
        for pair in comparison.pairs
    ]
    return _table("problem first second p_value better", rows, _notes(comparisons))


def scores(comparisons: Comparisons) -> Table:
    """How many algorithms are significantly better, per problem and as a mean over a group's."""
    rows: list[tuple[Any, ...]] = []
    found: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for (group, problem), comparison in comparisons.items():
        for algorithm, score in comparison.scores.items():
            rows.append((group, problem, algorithm, score, comparison.mean_ranks[algorithm]))
            found[group][algorithm].append(score)
    rows += [
        (group, f"mean of {len(its)} problems", algorithm, sum(its) / len(its), None)
        for group, algorithms in found.items()
        for algorithm, its in algorithms.items()
        if len(its) > 1
    ]
    order = {group: i for i, group in enumerate(found)}
    rows.sort(key=lambda row: order[row[0]])
    return _table("problem algorithm score mean_rank", rows, _notes(comparisons))


def _figures(values: Any, maximize: bool) -> list[float | None]:
    if not len(values):
        return [None] * 6
    ends = [values.min(), values.max()][:: -1 if maximize else 1]
    # A power of two scales exactly, and keeps the squares of 1e-200 or 1e200 in range.
    scale = 2.0 ** (math.frexp(np.abs(values[np.isfinite(values)]).max(initial=0.0))[1] - 1)
    with np.errstate(all="ignore"):
        spread = [math.nan, math.nan]
        if len(values) > 1:
            spread = [(values / scale).std(ddof=1) * scale, np.ptp(np.percentile(values, [25, 75]))]
        figures = [ends[0], (values / scale).mean() * scale, np.median(values), ends[1], *spread]
    return [_plain(figure) for figure in figures]


def _plain(value: Any) -> float | None:
    return None if math.isnan(value) else float(value)


def _place(group: str, problem: str) -> str:
    return f"{group}, {problem}" if group else problem


def _notes(comparisons: Comparisons) -> list[str]:
    notes = [f"{_place(*key)}: {c.note}" for key, c in comparisons.items() if c.note]
    return [*_measures(comparisons), *notes]


def _measures(comparisons: Comparisons) -> list[str]:
    return [
        f"{_place(*key)}: Runs are ranked by their {c.measure}."
        for key, c in comparisons.items()
        if c.measure
    ]


def _table(columns: str, rows: Sequence[tuple[Any, ...]], notes: Iterable[str] = ()) -> Table:
    """Make a table of rows that start with their group, a column only if the study has groups."""
    start = 0 if any(row[0] for row in rows) else 1
    return Table(
        columns=("group", *columns.split())[start:],
        rows=tuple(row[start:] for row in rows),
        notes=tuple(notes),
    )
