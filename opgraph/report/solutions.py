"""What the algorithms have found on one problem, under the variables' names."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from opgraph.experiments import Configuration, RunRecord
from opgraph.experiments.analysis.tables import by_row
from opgraph.report.markup import Html, keyed, table, tag

#: Of more names than this, half as many are shown from each end.
_MOST_NAMES = 40


def solutions(rivals: Mapping[int, Configuration]) -> Iterator[Html]:
    """Yield a table with a column per solution, unfolded if the variables have names."""
    found = [
        (tag("span", keyed(c.algorithm, index), role and tag("small", f" {role}")), values)
        for index, c in rivals.items()
        for role, values in _chosen(c)
    ]
    if not found:
        return
    names = list(dict.fromkeys(name for _, values in found for name in values))
    note = "The best run of each algorithm."
    if next(iter(rivals.values())).objectives > 1:
        note = "The ends of the front of each algorithm's median run."
    if (hidden := len(names) - _MOST_NAMES) > 0:
        del names[_MOST_NAMES // 2 : -_MOST_NAMES // 2]
        note += f" {hidden:,} rows are left out; `--table solutions` has all."
    rows = ([name, *(_cell(values.get(name)) for _, values in found)] for name in names)
    yield tag(
        "details",
        tag("summary", "Solutions"),
        tag("p", note, class_="note"),
        table(["", *(head for head, _ in found)], rows),
        open="x0" not in names,
    )


def median_run(configuration: Configuration) -> RunRecord | None:
    """Return the run with the median value, if there is any."""
    order = configuration.values.argsort(kind="stable")
    return configuration.runs[order[len(order) // 2]] if len(order) else None


def _chosen(c: Configuration) -> Iterator[tuple[str, dict[str, Any]]]:
    if c.objectives > 1:
        run = median_run(c)
    else:
        sign = -1 if c.maximize else 1
        runs = (run for run in c.runs if not math.isnan(run.best_quality))
        run = min(runs, key=lambda run: (run.violation, sign * run.best_quality), default=None)
    if run is None or not (rows := by_row(run.to_columns())):
        return
    missed = ", ".join(f"{name} by {amount:.3g}" for name, amount in run.violated.items())
    status = {} if run.feasible else {"infeasible": missed or "yes"}
    for k, column in enumerate(run.front.T):
        best = np.argmax(column) if c.directions[k] else np.argmin(column)
        yield (
            (f"best f{k + 1}" * (c.objectives > 1) if run.feasible else "infeasible"),
            rows[best] | status,
        )
    for values in by_row(run.to_columns(recommended=True)):
        yield "recommended", values


def _cell(value: object) -> object:
    return str(value) if isinstance(value, bool) else value
