"""The planned configurations of a folder with the runs that count for them, as plain rows."""

import json
import sqlite3
from collections import defaultdict
from typing import NamedTuple

from opgraph.model.fingerprint import changed

_PLAN = """
SELECT plan.*, origin, build, algorithm, problem, maximize FROM plan
JOIN editions ON editions.key = plan.configuration
JOIN configurations ON configurations.key = plan.configuration
JOIN problems ON problems.key = configurations.problem
ORDER BY position
"""
_RUNS = """
SELECT runs.*, release, build, algorithm FROM runs
JOIN editions ON editions.key = runs.configuration
JOIN configurations ON configurations.key = runs.configuration
"""
_SHOWN = "WHERE configuration IN (SELECT configuration FROM shown)"


class Planned(NamedTuple):
    """A row of the plan. Of each repetition, the newest finished run counts, or else a failure."""

    row: sqlite3.Row
    runs: list[sqlite3.Row]
    failures: list[sqlite3.Row]
    #: Failures of today's edition behind which an older run is shown.
    failed_reruns: list[sqlite3.Row]

    def changed_runs(self) -> list[sqlite3.Row]:
        """Return the runs that other code of the user's has made."""
        return [run for run in self.runs if changed(run["source"], self.row["source"])]


def planned(database: sqlite3.Connection) -> list[Planned]:
    """Return the plan with which the study was last started."""
    editions = defaultdict(list)
    for position, key in database.execute("SELECT position, configuration FROM shown ORDER BY age"):
        editions[position].append(key)
    all_runs = _by_edition(database, _RUNS)
    all_failures = _by_edition(database, "SELECT * FROM failures")
    found = []
    for row in database.execute(_PLAN).fetchall():
        runs, failures = (
            _newest([rows[key] for key in editions[row["position"]]], row["repetitions"])
            for rows in (all_runs, all_failures)
        )
        hidden = [failures.pop(repetition) for repetition in runs if repetition in failures]
        today = row["configuration"]
        reruns = [f for f in hidden if f["configuration"] == today]
        found.append(Planned(row, list(runs.values()), list(failures.values()), reruns))
    return found


def hypervolumes(database: sqlite3.Connection) -> dict[int, dict[tuple[float, ...], float]]:
    """Return the stored hypervolumes by the run's id and the reference point."""
    found: dict[int, dict[tuple[float, ...], float]] = defaultdict(dict)
    for run, point, value in database.execute("SELECT * FROM hypervolumes"):
        found[run][tuple(json.loads(point))] = float("nan") if value is None else value
    return found


def _by_edition(database: sqlite3.Connection, query: str) -> dict[str, list[sqlite3.Row]]:
    found = defaultdict(list)
    for row in database.execute(f"{query} {_SHOWN}"):
        found[row["configuration"]].append(row)
    return found


def _newest(editions: list[list[sqlite3.Row]], repetitions: int) -> dict[int, sqlite3.Row]:
    rows = {row["repetition"]: row for edition in reversed(editions) for row in edition}
    return {number: rows[number] for number in sorted(rows) if number <= repetitions}
