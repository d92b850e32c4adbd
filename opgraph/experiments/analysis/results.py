"""Reading a study's folder. Nothing is written and no pickle is loaded."""

import functools
import json
import math
import os
import sqlite3
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

from opgraph.base.errors import suggest
from opgraph.base.validation import check_choice, checked
from opgraph.experiments.analysis import releases, tables, targets
from opgraph.experiments.analysis.records import Configuration, Failure, Rivals, RunRecord
from opgraph.experiments.analysis.releases import Release
from opgraph.experiments.analysis.statistics import Comparison
from opgraph.experiments.analysis.table import Table
from opgraph.experiments.errors import StudyError
from opgraph.experiments.planning.outline import Outline
from opgraph.experiments.store import reader, schema
from opgraph.experiments.store.reader import Planned
from opgraph.model.fingerprint import differences

TABLES = ("summary", "runs", "solutions", "tests", "pairs", "scores", "failures")


class Results:
    """The study in a folder as it is now, which may be while it runs.

    It holds the `title`, `configurations` and repetitions with which the study was last started.

    Reading needs none of your code, and loads no pickle. Solutions come back as the objective got
    them, but an object of your own comes back as its text. A stored history has the columns that
    hold one number per generation, at up to 200 generations: half evenly spaced and half
    geometrically, with the first and the last. `releases` tells for each run under which releases
    it ran.

    With one objective, runs are compared by their best quality. A run without a feasible solution
    is left out of the summary, with a note, and ranks last in the tests. Failed runs count in
    neither.

    Where the algorithms stop at one `target`, the tests rank the runs that reach it by their
    evaluations, and after them the others by their quality. Where their targets differ, all runs
    that reach the easiest are tied.

    With several objectives, they are compared by the hypervolume of the final front, or 0 if that
    is infeasible. It is exact up to five objectives, and above that estimated from a million
    samples with a fixed seed. It is stored, and a new `reference_point` is applied to the stored
    fronts without running anything again. The default point lies a tenth of their joint extent
    beyond all fronts on that problem in that group.
    """

    #: For each finished run, the release of opgraph that has made it.
    releases: Mapping[RunRecord, Release] = MappingProxyType({})
    _doubts: tuple[str, ...] = ()
    _changed: frozenset[RunRecord] = frozenset()

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()
        with schema.connected(self.folder) as database:
            study = database.execute("SELECT * FROM study").fetchone()
            if study is None:
                raise StudyError(f"The study in {str(folder)!r} has not started yet.")
            self.title: str = study["title"]
            self.seed = int(study["seed"])
            self.quick = bool(study["quick"])
            plan = reader.planned(database)
            records = _records(database, plan, self.folder)
            self.configurations = _configurations(database, plan, records)
            self._doubts = tuple(it for planned in plan for it in _doubts(database, planned))
        self._changed = frozenset(records[run["id"]] for it in plan for run in it.changed_runs())
        self.releases = {
            records[run["id"]]: Release(
                started=run["release"],
                finished=records[run["id"]].versions["opgraph"],
                earlier_graph=run["build"] != planned.row["build"],
            )
            for planned in plan
            for run in planned.runs
        }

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
        pending: dict[str, set[int]] = defaultdict(set)
        for c in self.configurations:
            ended = {run.repetition for run in c.runs} | {f.repetition for f in c.failures}
            pending[c.key] |= set(range(1, c.repetitions + 1)) - ended
        return sum(map(len, pending.values()))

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
        notes = list(self._doubts)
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
        return {key: targets.compare(rivals, alpha) for key, rivals in self.by_problem().items()}

    @checked
    def table(self, kind: str = "summary", *, alpha: float = 0.01) -> Table:
        """Return the "summary", "runs", "solutions", "tests", "pairs", "scores" or "failures".

        - "summary" has for each configuration the best, mean, median and worst value, the sample
          standard deviation, the interquartile range and the mean evaluations.
        - "runs" has each run's seed, value, evaluations, generations, seconds and stop reason.
        - "solutions" has each best solution, point of a front, or recommendation under noise, with
          its variables by name, qualities, constraints, equalities and extras.
        - "tests" has Kruskal-Wallis for each problem, and "pairs" Conover-Inman for each pair.
        - "scores" has the performance score and mean rank of each algorithm on each problem, and
          its mean score over a group's problems.
        - "failures" has each failed run's seed and error.
        """
        make = getattr(tables, check_choice("kind", kind, TABLES))
        if kind in ("tests", "pairs", "scores"):
            table: Table = make(self.compare(alpha=alpha))
        else:
            table = make(self.configurations)
        if kind == "failures":
            return table
        table = releases.with_changed_code(table, self.configurations, self._changed)
        return releases.annotated(table, self.configurations, self.releases)

    def __repr__(self) -> str:
        counts = f"{len(self.runs):,} finished, {len(self.failures):,} failed"
        return f"Results({str(self.folder)!r}: {counts}, {self.pending:,} pending)"


def _doubts(database: sqlite3.Connection, planned: Planned) -> list[str]:
    def parts(source: str) -> list[list[str]]:
        query = "SELECT hashes FROM parts WHERE problem = ? AND source = ?"
        rows = database.execute(query, [row["problem"], source])
        return [part for (hashes,) in rows for part in json.loads(hashes)]

    row, found = planned.row, []
    name = f"{row['algorithm_label']} on {row['problem_label']}"
    if old := [run["source"] for run in planned.changed_runs()]:
        before = [part for source in set(old) for part in parts(source)]
        found.append(
            f"The source of {name} has changed since {len(old):,} of its runs were recorded, but "
            f"its version has not.{differences(before, parts(row['source']))} If the change "
            "matters, start the study with --rerun-changed, and else with --accept-changed."
        )
    if failures := planned.failed_reruns:
        flag = "--rerun-changed" if old else "--rerun-older"
        found.append(
            f"Of {name}, {len(failures):,} reruns have failed, so their older results are shown. "
            f"Try again with {flag} --retry. The first error: {failures[0]['error']}"
        )
    return found


def _configurations(
    database: sqlite3.Connection, plan: Sequence[Planned], records: Mapping[int, RunRecord]
) -> tuple[Configuration, ...]:
    @functools.cache
    def outline(key: str) -> Outline:
        (text,) = database.execute("SELECT outline FROM algorithms WHERE key = ?", [key]).fetchone()
        return Outline.from_data(json.loads(text))

    found = []
    rivals: dict[tuple[str, str], Rivals] = {}
    for row, runs, failures, _ in plan:
        key, count, point = row["origin"], row["repetitions"], row["reference_point"]
        labels = {
            "group": row["group_name"],
            "algorithm": row["algorithm_label"],
            "problem": row["problem_label"],
        }
        directions = tuple(json.loads(row["maximize"]))
        own = tuple(records[run["id"]] for run in runs)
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
                graph=outline(max(runs, key=lambda run: run["id"], default=row)["algorithm"]),
                runs=own,
                failures=tuple(
                    Failure(**labels, **dict(f) | {"configuration": key}) for f in failures
                ),
                source=row["source"],
                reference_point=None if point is None else tuple(json.loads(point)),
                rivals=its_rivals,
            )
        )
    return tuple(found)


def _records(
    database: sqlite3.Connection, plan: Sequence[Planned], folder: Path
) -> dict[int, RunRecord]:
    versions = {i: json.loads(text) for i, text in database.execute("SELECT * FROM environments")}
    volumes, records = reader.hypervolumes(database), {}
    for planned in plan:
        for row in planned.runs:
            fields = {name: _number(value) for name, value in dict(row).items()}
            del fields["release"], fields["build"], fields["algorithm"]
            fields["configuration"] = planned.row["origin"]
            fields["versions"] = versions[fields.pop("environment")]
            records[row["id"]] = RunRecord(**fields, folder=folder, hypervolumes=volumes[row["id"]])
    return records


def _number(value: Any) -> Any:
    """SQLite keeps NaN as NULL."""
    return math.nan if value is None else value
