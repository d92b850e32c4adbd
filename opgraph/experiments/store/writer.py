"""Writing to a study's folder, which one process at a time may do."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs

from opgraph.base import versions
from opgraph.base.names import arguments
from opgraph.experiments.errors import StudyError
from opgraph.experiments.planning.identity import digest, run_seed
from opgraph.experiments.planning.plan import Cell, Plan
from opgraph.experiments.store import schema
from opgraph.experiments.store.lineage import Lineage, Tracer, entry_key
from opgraph.experiments.store.outcomes import Failed, Finished
from opgraph.persistence.container import write_atomically

#: Results are committed this often, which spares tiny runs a sync of the disk each.
COMMIT_SECONDS = 0.25


class Slot(NamedTuple):
    """Where a run is kept: a repetition in one of a lineage's editions."""

    lineage: Lineage
    edition: str
    repetition: int

    @property
    def checkpoint_name(self) -> str:
        """A checkpoint holds the user's code, so one from before an edit must not be found."""
        parts = (self.edition, str(self.repetition), self.lineage.cell.source, "ckpt")
        return ".".join(filter(None, parts))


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
        try:
            yield store
        finally:
            store.commit()


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold SQLite's lock on an empty file. The system lifts it when this process dies."""
    with contextlib.ExitStack() as stack:
        try:
            lock = sqlite3.connect(folder / "lock", timeout=0.2)
            stack.callback(lock.close)
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE;")
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname.startswith("SQLITE_BUSY"):
                raise StudyError(
                    f"Another process is running the study in {str(folder)!r}. Wait for it, stop "
                    "it, or choose another folder. Its results can be read meanwhile."
                ) from None
            raise StudyError(
                f"Cannot lock {str(folder / 'lock')!r}: {error}. Choose a folder that you can "
                "write to, on a file system with locks."
            ) from error
        yield


class Store:
    """The writer. Records wait in memory until `commit`, which writes them all or none."""

    def __init__(self, folder: Path, database: sqlite3.Connection) -> None:
        self.folder, self._database = folder, database
        self._waiting: list[tuple[Slot, Finished | Failed]] = []
        self._checkpoints = {path.name for path in (folder / "checkpoints").iterdir()}

    def set_plan(self, plan: Plan) -> list[Lineage]:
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
            for position, lineage in enumerate(lineages):
                self._put_cell(position, lineage.cell, lineage.editions[0])
                self._put_lineage(position, lineage, built_ins)
        self._sweep()
        return lineages

    def add(self, slot: Slot, outcome: Finished | Failed) -> None:
        """Record how a run has ended."""
        self._waiting.append((slot, outcome))

    def commit(self) -> None:
        """Write the waiting records to disk, and only then drop the checkpoints that they end."""
        waiting, self._waiting = self._waiting, []
        with self._database:
            for slot, outcome in waiting:
                if isinstance(outcome, Finished):
                    self._put_run(slot, outcome)
                else:
                    self._put(
                        "failures",
                        configuration=slot.edition,
                        repetition=slot.repetition,
                        seed=run_seed(slot.lineage.origin, slot.repetition),
                        **outcome._asdict(),
                    )
        for slot, outcome in waiting:
            if isinstance(outcome, Finished):
                self._drop(slot.checkpoint_name)

    def forget_failures(self, lineages: Sequence[Lineage]) -> None:
        """Make the failed runs of these lineages pending again."""
        with self._database as database:
            database.executemany(
                "DELETE FROM failures WHERE configuration = ? AND repetition <= ?",
                [(key, its.cell.repetitions) for its in lineages for key in its.editions],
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

    def has_checkpoint(self, slot: Slot) -> bool:
        """Tell whether a run is under way."""
        return slot.checkpoint_name in self._checkpoints

    def checkpoint(self, slot: Slot) -> bytes | None:
        """Return a run's checkpoint, if it has one."""
        if self.has_checkpoint(slot):
            with contextlib.suppress(FileNotFoundError):
                return (self.folder / "checkpoints" / slot.checkpoint_name).read_bytes()
        return None

    def save_checkpoint(self, slot: Slot, data: bytes) -> None:
        """Replace a run's checkpoint, atomically."""
        path = self.folder / "checkpoints" / slot.checkpoint_name
        try:
            write_atomically(path, [data])
        except OSError as error:
            raise StudyError(
                f"Cannot write {str(path)!r}: {error.strerror}. Check the folder and its free "
                "space, and start the study again; what is recorded stays whole."
            ) from error
        self._checkpoints.add(path.name)

    def _sweep(self) -> None:
        """Delete what a kill has left: half-written checkpoints, and those of finished runs."""
        query = "SELECT 1 FROM runs WHERE configuration = ? AND repetition = ?"
        for name in list(self._checkpoints):
            run = [*name.split("."), ""][:2]
            if name.endswith(".tmp") or self._database.execute(query, run).fetchall():
                self._drop(name)

    def _drop(self, name: str) -> None:
        if name in self._checkpoints:
            self._checkpoints.remove(name)
            (self.folder / "checkpoints" / name).unlink(missing_ok=True)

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

    def _put_run(self, slot: Slot, outcome: Finished) -> None:
        cell = slot.lineage.cell
        known = self._database.execute(
            "SELECT id FROM environments WHERE versions = ?", [json.dumps(outcome.versions)]
        ).fetchall()
        run = self._put(
            "runs",
            configuration=slot.edition,
            repetition=slot.repetition,
            source=cell.source,
            environment=known[0][0]
            if known
            else self._put("environments", versions=outcome.versions),
            **outcome.values,
        )
        self._put("arrays", run=run, history_columns=outcome.history_columns, **outcome.arrays)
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
