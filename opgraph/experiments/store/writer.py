"""Writing to a study's folder, which one process at a time may do."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs

from opgraph.base import locking, versions
from opgraph.base.names import arguments
from opgraph.experiments.errors import StudyError
from opgraph.experiments.planning.identity import digest, run_seed
from opgraph.experiments.planning.plan import Cell, Plan
from opgraph.experiments.store import reader, schema
from opgraph.experiments.store.lineage import Lineage, Tracer, entry_key
from opgraph.experiments.store.outcomes import Failed, Finished
from opgraph.experiments.store.run_files import RunFiles, RunKey
from opgraph.model.fingerprint import joined

#: Results are committed this often, which spares tiny runs a sync of the disk each.
COMMIT_SECONDS = 0.25


@contextlib.contextmanager
def opened(folder: Path) -> Iterator["Store"]:
    """Lock a folder, creating it if need be, and commit what is recorded however the block ends."""
    try:
        (folder / "checkpoints").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StudyError(
            f"Cannot create the folder {str(folder)!r}: {error.strerror}. Choose another one."
        ) from error
    with _locked(folder), schema.connected(folder, write=True) as database:
        store = Store(folder, database)
        with contextlib.closing(store.files):
            try:
                yield store
            finally:
                store.commit()


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(locking.locked(folder / "lock", seconds=0.2, required=True))
        except locking.Taken:
            raise StudyError(
                f"Another process is running the study in {str(folder)!r}. Wait for it, stop "
                "it, or choose another folder. Its results can be read meanwhile."
            ) from None
        except OSError as error:
            raise StudyError(
                f"Cannot lock {str(folder / 'lock')!r}: {error.strerror}. Choose a folder that you "
                "can write to, on a file system with locks."
            ) from error
        yield


class Store:
    """The writer. Records wait in memory until `commit`, which writes them all or none."""

    def __init__(self, folder: Path, database: sqlite3.Connection) -> None:
        self.folder, self._database = folder, database
        self._waiting: list[tuple[RunKey, Finished | Failed]] = []
        self.files = RunFiles(folder)

    def set_plan(self, plan: Plan, rerun_changed: bool = False) -> list[Lineage]:
        """Make these configurations the ones that readers see. Other results stay in the store."""
        with self._database as database:
            for (quick,) in database.execute("SELECT quick FROM study").fetchall():
                if quick != plan.quick:
                    raise StudyError(
                        f"{str(self.folder)!r} holds {'quick' if quick else 'full'} results, which "
                        "must not be mixed with these. Choose another folder."
                    )
            tracer = Tracer(database)
            lineages = tracer.trace(plan.cells)
            if rerun_changed:
                lineages = [tracer.renewed(lineage) for lineage in lineages]
            for table in ("study", "plan", "shown"):
                database.execute(f"DELETE FROM {table}")
            built_ins = None
            if any(cell.algorithm.recipe.key is None for cell in plan.cells):
                built_ins = digest(tracer.today)
                self._put("built_ins", key=built_ins, graphs=tracer.today)
            self._put("study", title=plan.title, seed=str(plan.seed), quick=plan.quick)
            for algorithm in {cell.algorithm for cell in plan.cells}:
                outline = algorithm.outline and attrs.asdict(algorithm.outline)
                self._put(
                    "algorithms", key=algorithm.key, identity=algorithm.canonical, outline=outline
                )
            for problem in {cell.problem for cell in plan.cells}:
                flags, count = problem.thing.maximize, problem.thing.objectives
                maximize = flags if isinstance(flags, tuple) else (flags,) * count
                self._put(
                    "problems", key=problem.key, identity=problem.canonical, maximize=maximize
                )
            for position, (cell, lineage) in enumerate(zip(plan.cells, lineages, strict=True)):
                key, source = cell.problem.key, lineage.cell.source
                if source != cell.source:
                    self._put("sources", problem=key, fingerprint=cell.source, source=source)
                if parts := joined([cell.algorithm.source, cell.problem.source]).parts:
                    self._put("parts", problem=key, source=source, hashes=parts)
                self._put_cell(position, lineage.cell, lineage.editions[0])
                self._put_lineage(position, lineage, built_ins)
        self.files.sweep(self._is_finished)
        return lineages

    def add(self, run_key: RunKey, outcome: Finished | Failed) -> None:
        """Record how a run has ended."""
        self._waiting.append((run_key, outcome))

    def commit(self) -> None:
        """Write the waiting records to disk, and only then drop the files of the finished runs."""
        waiting, self._waiting = self._waiting, []
        with self._database:
            for run_key, outcome in waiting:
                if isinstance(outcome, Finished):
                    self._put_run(run_key, outcome)
                else:
                    self._put(
                        "failures",
                        configuration=run_key.edition,
                        repetition=run_key.repetition,
                        seed=run_seed(run_key.lineage.origin, run_key.repetition),
                        **outcome._asdict(),
                    )
        for run_key, outcome in waiting:
            if isinstance(outcome, Finished):
                self.files.drop(run_key.name)

    def forget_failures(self, lineages: Sequence[Lineage]) -> None:
        """Make the failed runs of these lineages pending again."""
        with self._database as database:
            database.executemany(
                "DELETE FROM failures WHERE configuration = ? AND repetition <= ?",
                [(key, its.cell.repetitions) for its in lineages for key in its.editions],
            )

    def accept_changed(self) -> None:
        """Count the shown runs of other code as runs of today's."""
        with self._database as database:
            database.executemany(
                "UPDATE runs SET source = ? WHERE id = ?",
                [
                    (planned.row["source"], run["id"])
                    for planned in reader.planned(database)
                    for run in planned.changed_runs()
                ],
            )

    def set_reference_point(self, position: int, point: tuple[float, ...]) -> None:
        """Record the default reference point that the fronts of a planned cell have led to."""
        with self._database as database:
            database.execute(
                "UPDATE plan SET reference_point = ? WHERE position = ?",
                (json.dumps(point), position),
            )

    def add_hypervolumes(self, rows: Sequence[tuple[int, tuple[float, ...], float]]) -> None:
        """Record rows of a run's id, a reference point and the hypervolume."""
        with self._database:
            for run, point, value in rows:
                self._put("hypervolumes", run=run, reference_point=point, value=value)

    def _is_finished(self, edition: str, repetition: str) -> bool:
        query = "SELECT 1 FROM runs WHERE configuration = ? AND repetition = ?"
        return bool(self._database.execute(query, [edition, repetition]).fetchall())

    def _put_lineage(self, position: int, lineage: Lineage, built_ins: str | None) -> None:
        cell, today = lineage.cell, lineage.editions[0]
        self._database.execute(
            "INSERT OR IGNORE INTO editions VALUES (NULL, ?, ?, ?, ?)",
            (today, lineage.origin, cell.key, versions.__version__),
        )
        self._database.execute("DELETE FROM entries WHERE key = ?", [lineage.claims])
        self._put(
            "entries",
            key=entry_key(cell),
            editions=lineage.editions,
            label=cell.algorithm.label,
            parameters=cell.algorithm.parameters,
            source=cell.source,
            built_ins=built_ins if cell.algorithm.recipe.key is None else None,
        )
        for age, edition in enumerate(lineage.editions):
            self._put("shown", position=position, age=age, configuration=edition)

    def _put_cell(self, position: int, cell: Cell, edition: str) -> None:
        self._put(
            "configurations",
            key=edition,
            algorithm=cell.algorithm.key,
            problem=cell.problem.key,
            settings=cell.settings,
        )
        self._put(
            "plan",
            position=position,
            configuration=edition,
            group_name=cell.group,
            algorithm_label=cell.algorithm.label,
            problem_label=cell.problem.label,
            algorithm_parameters=cell.algorithm.parameters,
            problem_parameters=cell.problem.parameters,
            stop=arguments(cell.stop, defaults=False),
            repetitions=cell.repetitions,
            reference_point=cell.reference_point,
            source=cell.source,
        )

    def _put_run(self, run_key: RunKey, outcome: Finished) -> None:
        cell = run_key.lineage.cell
        known = self._database.execute(
            "SELECT id FROM environments WHERE versions = ?", [json.dumps(outcome.versions)]
        ).fetchall()
        run = self._put(
            "runs",
            configuration=run_key.edition,
            repetition=run_key.repetition,
            source=cell.source,
            environment=known[0][0]
            if known
            else self._put("environments", versions=outcome.versions),
            **outcome.values,
        )
        self._put("arrays", run=run, history_columns=outcome.history_columns, **outcome.arrays)
        for name, value in outcome.details.items():
            self._put("details", run=run, name=name, value=value)
        if outcome.hypervolume is not None:
            point = cell.reference_point
            self._put("hypervolumes", run=run, reference_point=point, value=outcome.hypervolume)

    def _put(self, table: str, /, **row: Any) -> int | None:
        """Write a row and return its id. Names come from this module, and values are bound."""
        verb = "INSERT" if table == "runs" else "REPLACE"  # A result is never overwritten.
        statement = f"{verb} INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        return self._database.execute(
            statement, [schema.storable(v) for v in row.values()]
        ).lastrowid
