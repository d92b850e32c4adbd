"""Reading a study's folder. Nothing is written and no pickle is loaded."""

import json
import math
import os
import sqlite3
from collections import defaultdict
from pathlib import Path
from typing import Any

from opgraph.base.errors import suggest
from opgraph.base.validation import check_choice, checked
from opgraph.experiments import schema, statistics, tabulate
from opgraph.experiments.errors import StudyError
from opgraph.experiments.fingerprint import changed
from opgraph.experiments.outline import Outline
from opgraph.experiments.records import Configuration, Failure, Rivals, RunRecord
from opgraph.experiments.statistics import Comparison
from opgraph.experiments.table import Table

TABLES = ("summary", "runs", "tests", "pairs", "scores", "failures")

_PLAN = """
SELECT plan.*, configurations.algorithm, maximize FROM plan
JOIN configurations ON configurations.key = plan.configuration
JOIN problems ON problems.key = configurations.problem
ORDER BY position
"""
_PLANNED = "WHERE configuration IN (SELECT configuration FROM plan) ORDER BY repetition"


class Results:
    """The study in a folder as it is now, which may be while it runs.

    It holds the configurations and repetitions with which the study was last started.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()
        with schema.connected(self.folder) as database:
            study = database.execute("SELECT * FROM study").fetchone()
            if study is None:
                raise StudyError(f"The study in {str(folder)!r} has not started yet.")
            self.title: str = study["title"]
            self.seed = int(study["seed"])
            self.quick = bool(study["quick"])
            self.configurations = _configurations(database, self.folder)

    @property
    def runs(self) -> tuple[RunRecord, ...]:
        """The finished runs, each once even if groups share it."""
        return tuple(dict.fromkeys(run for c in self.configurations for run in c.runs))

    @property
    def failures(self) -> tuple[Failure, ...]:
        """The failed runs, each once."""
        failures = (failure for c in self.configurations for failure in c.failures)
        return tuple({(f.configuration, f.repetition): f for f in failures}.values())

    @property
    def pending(self) -> int:
        """The number of runs that have neither finished nor failed."""
        ordered = sorted(self.configurations, key=lambda c: c.repetitions)
        planned = sum({c.key: c.repetitions for c in ordered}.values())
        return planned - len(self.runs) - len(self.failures)

    @property
    def versions(self) -> dict[str, tuple[str, ...]]:
        """For opgraph, Python and each library, the versions under which runs have finished."""
        found: dict[str, dict[str, None]] = defaultdict(dict)
        for versions in {id(run.versions): run.versions for run in self.runs}.values():
            for name, version in versions.items():
                found[name][version] = None
        return {name: tuple(versions) for name, versions in found.items()}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt that all runs of a configuration are alike."""
        notes = [
            f"The source of {c.algorithm} on {c.problem} has changed since {count:,} of its runs "
            "were recorded, but its version has not. If the change matters, raise the entry's "
            "version, and they run again."
            for c in self.configurations
            if (count := sum(changed(run._source, c._source) for run in c.runs))
        ]
        mixed = [f"{k} {', '.join(found)}" for k, found in self.versions.items() if len(found) > 1]
        if mixed:
            notes.append(f"The runs were made under different versions: {'; '.join(mixed)}.")
        return tuple(dict.fromkeys(notes))

    def by_problem(self) -> dict[tuple[str, str], tuple[Configuration, ...]]:
        """Return the configurations that are compared with each other, by group and problem."""
        found = defaultdict(list)
        for configuration in self.configurations:
            found[configuration.group, configuration.problem].append(configuration)
        return {key: tuple(rivals) for key, rivals in found.items()}

    @checked
    def find(
        self, algorithm: str | None = None, problem: str | None = None, *, group: str | None = None
    ) -> Configuration:
        """Return the one configuration with these labels."""
        found = list(self.configurations)
        for field, label in {"group": group, "algorithm": algorithm, "problem": problem}.items():
            known = [getattr(c, field) for c in found]
            found = [c for c in found if label in (None, getattr(c, field))]
            if not found:
                raise ValueError(f"There is no {field} {label!r}. {suggest(label, known)}")
        if len(found) > 1:
            raise ValueError(f"{len(found)} configurations fit. Name algorithm, problem and group.")
        return found[0]

    @checked
    def compare(self, *, alpha: float = 0.01) -> dict[tuple[str, str], Comparison]:
        """Test the algorithms against each other, by group and problem. This needs scipy."""
        return {
            key: statistics.compare(
                {c.algorithm: c.values for c in rivals}, maximize=rivals[0].maximize, alpha=alpha
            )
            for key, rivals in self.by_problem().items()
        }

    @checked
    def table(self, kind: str = "summary", *, alpha: float = 0.01) -> Table:
        """Return the "summary", "runs", "tests", "pairs", "scores" or "failures"."""
        make = getattr(tabulate, check_choice("kind", kind, TABLES))
        if kind in ("tests", "pairs", "scores"):
            table: Table = make(self.compare(alpha=alpha))
        else:
            table = make(self.configurations)
        return table

    def __repr__(self) -> str:
        counts = f"{len(self.runs):,} finished, {len(self.failures):,} failed"
        return f"Results({str(self.folder)!r}: {counts}, {self.pending:,} pending)"


def _configurations(database: sqlite3.Connection, folder: Path) -> tuple[Configuration, ...]:
    runs, failures = _runs(database, folder), defaultdict(list)
    for row in database.execute(f"SELECT * FROM failures {_PLANNED}"):
        failures[row["configuration"]].append(dict(row))
    stored = dict(database.execute("SELECT key, outline FROM algorithms").fetchall())
    plan = database.execute(_PLAN).fetchall()
    used = {row["algorithm"] for row in plan}
    outlines = {key: Outline.from_data(json.loads(stored[key])) for key in used}
    found = []
    rivals: dict[tuple[str, str], Rivals] = {}
    for row in plan:
        key, count, point = row["configuration"], row["repetitions"], row["reference_point"]
        labels = {
            "group": row["group_name"],
            "algorithm": row["algorithm_label"],
            "problem": row["problem_label"],
        }
        directions = tuple(json.loads(row["maximize"]))
        own = tuple(run for run in runs[key] if run.repetition <= count)
        its_rivals = rivals.setdefault((labels["group"], labels["problem"]), Rivals(directions))
        its_rivals.runs += own
        found.append(
            Configuration(
                key=key,
                **labels,
                algorithm_parameters=json.loads(row["algorithm_parameters"]),
                problem_parameters=json.loads(row["problem_parameters"]),
                stop=json.loads(row["stop"]),
                repetitions=count,
                directions=directions,
                graph=outlines[row["algorithm"]],
                runs=own,
                failures=tuple(
                    Failure(**labels, **f) for f in failures[key] if f["repetition"] <= count
                ),
                source=row["source"],
                reference_point=None if point is None else tuple(json.loads(point)),
                rivals=its_rivals,
            )
        )
    return tuple(found)


def _runs(database: sqlite3.Connection, folder: Path) -> dict[str, list[RunRecord]]:
    versions = {i: json.loads(text) for i, text in database.execute("SELECT * FROM environments")}
    volumes: dict[int, dict[tuple[float, ...], float]] = defaultdict(dict)
    for run, point, value in database.execute("SELECT * FROM hypervolumes"):
        volumes[run][tuple(json.loads(point))] = _number(value)
    runs = defaultdict(list)
    for row in database.execute(f"SELECT * FROM runs {_PLANNED}"):
        fields = {name: _number(value) for name, value in dict(row).items()}
        fields["versions"] = versions[fields.pop("environment")]
        record = RunRecord(**fields, folder=folder, hypervolumes=volumes[row["id"]])
        runs[record.configuration].append(record)
    return runs


def _number(value: Any) -> Any:
    """SQLite keeps NaN as NULL."""
    return math.nan if value is None else value
