"""The format of a study's folder.

- `study.sqlite` holds all results, without pickles.
- `checkpoints/KEY.REPETITION[.SOURCE].ckpt` is an ordinary checkpoint of a run that is under way or
  has failed. Resuming loads it, which runs code: resume only folders that you trust.
- `logs/` holds the slow evaluations since each run's checkpoint, in the journal's format. Workers
  write here, and pause once the stop file `*.beacon` is filled or gone.
- `journals/KEY.REPETITION[.SOURCE].journal` is a run's journal. It grows with each checkpoint.
- `lock` is an empty file that the running process locks. The file system must support locks.

The database's `application_id` is `0x6f706772`, and its `user_version` is the format, now 3. A
newer format is refused. Format 1 lacks the last eight tables, and format 2 the last three. Either is
read as it is, and a start adds them in one transaction, after which earlier releases refuse the
folder. Structured values are JSON, arrays are `.npy` bytes, and NaN is `NULL`. The tables are:

- `study`, with one row: `title`, `seed`, `quick`.
- `algorithms`, with a row per graph: `key`, the `identity` that is hashed, `outline`.
- `problems`: `key`, `identity`, `maximize` per objective.
- `configurations`, with a row per edition, which is a configuration under one release and graph:
  `key`, `algorithm`, `problem`, `settings` (seed, stop, failure policy).
- `plan`, with a row per configuration and group of the last start: `position`, `configuration`,
  `group_name`, `algorithm_label`, `problem_label`, `algorithm_parameters`, `problem_parameters`,
  `stop`, `repetitions`, `reference_point`, `source`.
- `runs`, with a row per finished run: `id`, `configuration`, `repetition`, `seed`, `best_quality`,
  `violation`, `evaluations`, `generations`, `failures`, `seconds`, `stop_reason`, `source`,
  `environment`.
- `arrays`, with a row per finished run: `run`, `front`, `history_columns`, `history` (a row per
  column), `solutions`.
- `hypervolumes`: `run`, `reference_point`, `value`.
- `failures`, with a row per failed run: `configuration`, `repetition`, `seed`, `error`,
  `traceback`.
- `environments`, with a row per set of library versions: `id`, `versions`.
- `editions`: `id`, `key`, the configuration's key `origin`, the hash of its contents `build`,
  `release`.
- `entries`, with a row per entry ever planned, problem and stop: `id`, `key`, `editions`, `label`,
  `parameters`, `source`, `built_ins`.
- `shown`, with a row per row of `plan` and edition that counts for it: `position`, `age` (0 is the
  newest), `configuration`.
- `built_ins`, with a row per state of the built-in algorithms: `key`, `graphs`.
- `details`, with a row per finished run and finding that `arrays` cannot hold: `run`, `name`
  (`solutions`, `columns`, `recommended`, `recommended_columns`, `violated`, `extras`), `value`.
- `sources`, with a row per state of your code that formats 1 and 2 knew by another hash: `problem`,
  today's `fingerprint`, and that hash, which goes on as its `source`.
- `parts`, with a row per `problem` and `source`: `hashes`, with a pair of a name and a hash for each
  function and variable in it.
- `checksums`, with a row per other table: `name`, `value`. They are verified when a study is opened.
  After editing a table yourself, delete its row, and the next start writes a new one.

`source` is the fingerprint of your own code. Join `runs` with `shown` to leave out superseded
results; of each repetition, the lowest `age` counts. In a detail's JSON, NaN is `NaN`, and each
object has one key: `dict` with a list of pairs, `tuple`, or `array` with NumPy's type, the shape
and the values.
"""

import contextlib
import io
import json
import sqlite3
import tokenize
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from opgraph.base.arrays import Array
from opgraph.base.text import printable
from opgraph.experiments.errors import StudyError
from opgraph.experiments.store import checksums

FORMAT = 3
#: The one release that wrote format 1.
FIRST_RELEASE = "1.0.0"
DATABASE = "study.sqlite"
_APPLICATION_ID = int.from_bytes(b"opgr")
#: The errors that come from the folder or the disk, and not from what the database holds.
_OF_THE_SYSTEM = tuple(
    f"SQLITE_{name}"
    for name in ("BUSY", "CANTOPEN", "FULL", "IOERR", "LOCKED", "NOMEM", "PERM", "READONLY")
)
_RESTORE = "Restore it from a copy, or choose another folder."

_TABLES = """
CREATE TABLE study (title TEXT NOT NULL, seed TEXT NOT NULL, quick INTEGER NOT NULL);
CREATE TABLE algorithms (key TEXT PRIMARY KEY, identity TEXT NOT NULL, outline TEXT NOT NULL);
CREATE TABLE problems (key TEXT PRIMARY KEY, identity TEXT NOT NULL, maximize TEXT NOT NULL);
CREATE TABLE configurations (
    key TEXT PRIMARY KEY,
    algorithm TEXT NOT NULL REFERENCES algorithms,
    problem TEXT NOT NULL REFERENCES problems,
    settings TEXT NOT NULL
);
CREATE TABLE plan (
    position INTEGER PRIMARY KEY,
    configuration TEXT NOT NULL REFERENCES configurations,
    group_name TEXT NOT NULL,
    algorithm_label TEXT NOT NULL,
    problem_label TEXT NOT NULL,
    algorithm_parameters TEXT NOT NULL,
    problem_parameters TEXT NOT NULL,
    stop TEXT NOT NULL,
    repetitions INTEGER NOT NULL,
    reference_point TEXT,
    source TEXT NOT NULL
);
CREATE TABLE environments (id INTEGER PRIMARY KEY, versions TEXT NOT NULL UNIQUE);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    configuration TEXT NOT NULL REFERENCES configurations,
    repetition INTEGER NOT NULL,
    seed INTEGER NOT NULL,
    best_quality REAL,
    violation REAL,
    evaluations INTEGER NOT NULL,
    generations INTEGER NOT NULL,
    failures INTEGER NOT NULL,
    seconds REAL NOT NULL,
    stop_reason TEXT NOT NULL,
    source TEXT NOT NULL,
    environment INTEGER NOT NULL REFERENCES environments,
    UNIQUE (configuration, repetition)
);
CREATE TABLE arrays (
    run INTEGER PRIMARY KEY REFERENCES runs,
    front BLOB NOT NULL,
    history_columns TEXT NOT NULL,
    history BLOB NOT NULL,
    solutions BLOB
);
CREATE TABLE hypervolumes (
    run INTEGER NOT NULL REFERENCES runs,
    reference_point TEXT NOT NULL,
    value REAL,
    PRIMARY KEY (run, reference_point)
);
CREATE TABLE failures (
    configuration TEXT NOT NULL REFERENCES configurations,
    repetition INTEGER NOT NULL,
    seed INTEGER NOT NULL,
    error TEXT NOT NULL,
    traceback TEXT NOT NULL,
    PRIMARY KEY (configuration, repetition)
);
"""
#: Later formats only add tables. Each has its columns, and the query for its rows in an older folder.
_ADDED = {
    "editions": (
        "id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE REFERENCES configurations, "
        "origin TEXT NOT NULL, build TEXT NOT NULL, release TEXT NOT NULL",
        f"SELECT rowid AS id, key, key AS origin, key AS build, '{FIRST_RELEASE}' AS release "
        "FROM configurations",
    ),
    "entries": (
        "id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, editions TEXT NOT NULL, "
        "label TEXT NOT NULL, parameters TEXT NOT NULL, source TEXT NOT NULL, built_ins TEXT",
        """SELECT position AS id, 'plan ' || position AS key, '["' || configuration || '"]' """
        "AS editions, algorithm_label AS label, algorithm_parameters AS parameters, source, "
        f"'{FIRST_RELEASE}' AS built_ins FROM plan",
    ),
    "shown": (
        "position INTEGER NOT NULL REFERENCES plan, age INTEGER NOT NULL, "
        "configuration TEXT NOT NULL REFERENCES configurations, PRIMARY KEY (position, age)",
        "SELECT position, 0 AS age, configuration FROM plan",
    ),
    "built_ins": (
        "key TEXT PRIMARY KEY, graphs TEXT NOT NULL",
        "SELECT '' AS key, '' AS graphs WHERE 0",
    ),
    "details": (
        "run INTEGER NOT NULL REFERENCES runs, name TEXT NOT NULL, value TEXT NOT NULL, "
        "PRIMARY KEY (run, name)",
        "SELECT 0 AS run, '' AS name, '' AS value WHERE 0",
    ),
    "sources": (
        "problem TEXT NOT NULL REFERENCES problems, fingerprint TEXT NOT NULL, "
        "source TEXT NOT NULL, PRIMARY KEY (problem, fingerprint)",
        "SELECT '' AS problem, '' AS fingerprint, '' AS source WHERE 0",
    ),
    "parts": (
        "problem TEXT NOT NULL REFERENCES problems, source TEXT NOT NULL, hashes TEXT NOT NULL, "
        "PRIMARY KEY (problem, source)",
        "SELECT '' AS problem, '' AS source, '' AS hashes WHERE 0",
    ),
    "checksums": (
        "name TEXT PRIMARY KEY, value INTEGER NOT NULL",
        "SELECT '' AS name, 0 AS value WHERE 0",
    ),
}


@contextlib.contextmanager
def connected(
    folder: Path, *, write: bool = False, verify: bool = True
) -> Iterator[sqlite3.Connection]:
    """Open a study's database and check its format. A reader sees one state throughout.

    A writer gets an older format within a transaction that has migrated it, and must commit that. A
    reader gets views in memory in place of the newer tables. To `verify` it takes reading all of it.
    """
    path = folder / DATABASE
    if not write and not path.is_file():
        quick = (folder / "quick" / DATABASE).is_file()
        hint = f"The quick results are in {str(folder / 'quick')!r}." if quick else "Run it first."
        raise StudyError(f"There is no study in {str(folder)!r}. {hint}")
    # Even a reader must be able to roll back what a killed writer left half done.
    uri = f"{file_uri(path.absolute())}?mode={'rwc' if write else 'rw'}"
    try:
        with contextlib.closing(sqlite3.connect(uri, timeout=600, uri=True)) as database:
            database.row_factory = sqlite3.Row
            database.executescript("PRAGMA temp_store = MEMORY; BEGIN;")
            if _format(database, path, write) < FORMAT:
                _add_tables(database, write)
            if verify:
                checksums.verify(database)
            if write:
                checksums.maintain(database)
            database.execute(f"PRAGMA query_only = {not write}")
            yield database
    except (sqlite3.DatabaseError, json.JSONDecodeError, UnicodeDecodeError) as error:
        remedy = (
            "Check the folder's permissions and free space; what is recorded stays whole."
            if getattr(error, "sqlite_errorname", "").startswith(_OF_THE_SYSTEM)
            else _RESTORE
        )
        raise StudyError(f"Cannot use {str(path)!r}: {printable(str(error))}. {remedy}") from error


def file_uri(path: PurePath) -> str:
    """SQLite takes no host in a URI, so that of a Windows share becomes part of the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file:", "file://", 1)


def run_name(edition: str, repetition: int, source: str) -> str:
    """Return the stem of a run's files. Those from before an edit of the code must not be found."""
    return ".".join(filter(None, (edition, str(repetition), source)))


def journal_path(folder: Path, name: str) -> Path:
    """Return where the run of this name keeps its journal."""
    return folder / "journals" / f"{name}.journal"


def _add_tables(database: sqlite3.Connection, write: bool) -> None:
    present = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    for name, (columns, rows) in _ADDED.items():
        if name in present:
            continue
        if write:
            database.execute(f"CREATE TABLE {name} ({columns})")
            database.execute(f"INSERT INTO {name} {rows}")
        else:
            database.execute(f"CREATE TEMP VIEW {name} AS {rows}")
    if write:
        database.execute(f"PRAGMA user_version = {FORMAT}")


def _format(database: sqlite3.Connection, path: Path, write: bool) -> int:
    if database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0:
        if not write:
            raise StudyError(f"The study in {str(path.parent)!r} has not started yet.")
        for statement in f"PRAGMA application_id = {_APPLICATION_ID}; {_TABLES}".split(";"):
            database.execute(statement)
        return 1
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise StudyError(f"{str(path)!r} belongs to another program. Choose another folder.")
    if (found := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
        raise StudyError(
            f"{str(path)!r} has the newer format {found}; this opgraph reads formats up to "
            f"{FORMAT}. Upgrade opgraph."
        )
    return int(found)


def storable(value: Any) -> Any:
    """Return a value as a column holds it."""
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()
    return json.dumps(value) if isinstance(value, dict | list | tuple) else value


def encode_array(array: Array) -> bytes:
    """Return the bytes of a .npy file."""
    stream = io.BytesIO()
    np.save(stream, array, allow_pickle=False)
    return stream.getvalue()


def decode_array(data: bytes) -> Array:
    """Undo `encode_array`. No code runs."""
    try:
        return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise StudyError(f"An array in {DATABASE} is damaged. {_RESTORE}") from error
