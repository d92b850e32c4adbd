"""Writing to a study's folder, which one process at a time may do."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs

from opgraph.base.names import arguments
from opgraph.experiments import schema
from opgraph.experiments.errors import StudyError
from opgraph.experiments.failure import Failed
from opgraph.experiments.identity import run_seed
from opgraph.experiments.plan import Cell, Plan
from opgraph.experiments.worker import Finished
from opgraph.persistence.container import write_atomically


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
        self._waiting: list[tuple[Cell, int, Finished | Failed]] = []
        self._checkpoints = {path.name for path in (folder / "checkpoints").iterdir()}

    def set_plan(self, plan: Plan) -> None:
        """Make these configurations the ones that readers see. Other results stay in the store."""
        with self._database as database:
            for (quick,) in database.execute("SELECT quick FROM study").fetchall():
                if quick != plan.quick:
                    raise StudyError(
                        f"{str(self.folder)!r} holds {'quick' if quick else 'full'} results, which "
                        "must not be mixed with these. Choose another folder."
                    )
            database.execute("DELETE FROM study")
            database.execute("DELETE FROM plan")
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
            for position, cell in enumerate(plan.cells):
                self._put_cell(position, cell)
        self._sweep()

    def add(self, cell: Cell, repetition: int, outcome: Finished | Failed) -> None:
        """Record how a run has ended."""
        self._waiting.append((cell, repetition, outcome))

    def commit(self) -> None:
        """Write the waiting records to disk, and only then drop the checkpoints that they end."""
        waiting, self._waiting = self._waiting, []
        with self._database:
            for cell, repetition, outcome in waiting:
                if isinstance(outcome, Finished):
                    self._put_run(cell, repetition, outcome)
                else:
                    self._put(
                        "failures",
                        configuration=cell.key,
                        repetition=repetition,
                        seed=run_seed(cell.key, repetition),
                        **outcome._asdict(),
                    )
        for cell, repetition, outcome in waiting:
            if isinstance(outcome, Finished):
                self._drop(_checkpoint_name(cell, repetition))

    def forget_failures(self, cells: Sequence[Cell]) -> None:
        """Make the failed runs of these cells pending again."""
        with self._database as database:
            database.executemany(
                "DELETE FROM failures WHERE configuration = ? AND repetition <= ?",
                [(cell.key, cell.repetitions) for cell in cells],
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

    def checkpoint(self, cell: Cell, repetition: int) -> bytes | None:
        """Return a run's checkpoint, if it has one."""
        if (name := _checkpoint_name(cell, repetition)) in self._checkpoints:
            with contextlib.suppress(FileNotFoundError):
                return (self.folder / "checkpoints" / name).read_bytes()
        return None

    def save_checkpoint(self, cell: Cell, repetition: int, data: bytes) -> None:
        """Replace a run's checkpoint, atomically."""
        path = self.folder / "checkpoints" / _checkpoint_name(cell, repetition)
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

    def _put_cell(self, position: int, cell: Cell) -> None:
        self._put(
            "configurations",
            key=cell.key,
            algorithm=cell.algorithm.key,
            problem=cell.problem.key,
            settings=cell.settings,
        )
        self._put(
            "plan",
            position=position,
            configuration=cell.key,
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

    def _put_run(self, cell: Cell, repetition: int, outcome: Finished) -> None:
        known = self._database.execute(
            "SELECT id FROM environments WHERE versions = ?", [json.dumps(outcome.versions)]
        ).fetchall()
        run = self._put(
            "runs",
            configuration=cell.key,
            repetition=repetition,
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
        return self._database.execute(statement, [_storable(v) for v in row.values()]).lastrowid


def _storable(value: Any) -> Any:
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()
    return json.dumps(value) if isinstance(value, dict | list | tuple) else value


def _checkpoint_name(cell: Cell, repetition: int) -> str:
    """A checkpoint holds the user's code, so one from before an edit must not be found."""
    return ".".join(filter(None, (cell.key, str(repetition), cell.source, "ckpt")))
