"""The checksums of a study's tables. SQLite itself checks only the structure of its pages.

A table's checksum is the sum of a CRC-32 of its definition and one of each row. So triggers keep it
up to date at the cost of the changed rows, and within their transaction.
"""

import sqlite3
import zlib

_TABLES = "SELECT name, sql FROM sqlite_master WHERE type = 'table' AND name != 'checksums'"


class Damaged(sqlite3.DatabaseError):
    """The database does not hold what was written."""


def verify(database: sqlite3.Connection) -> None:
    """Read all, and raise unless the pages are sound and every stored checksum holds."""
    (finding,) = database.execute("PRAGMA integrity_check(1)").fetchone()
    if finding != "ok":
        raise Damaged(f"it is damaged ({finding.splitlines()[-1]})")
    stored = dict(database.execute("SELECT name, value FROM checksums").fetchall())
    for table, definition in database.execute(_TABLES).fetchall():
        if table in stored and stored[table] != _sum(database, table, definition):
            raise Damaged(
                f"its table {table!r} is damaged or was edited. To accept it as it is, run "
                "`DELETE FROM checksums` on it"
            )


def maintain(database: sqlite3.Connection) -> None:
    """Give each table a checksum if it has none, and let this connection's writes update it."""
    database.create_function("row_checksum", -1, _of_row, deterministic=True)
    database.execute("PRAGMA recursive_triggers = ON")  # So that a replaced row counts as deleted.
    stored = {name for (name,) in database.execute("SELECT name FROM checksums")}
    for table, definition in database.execute(_TABLES).fetchall():
        if table not in stored:
            value = _sum(database, table, definition)
            database.execute("INSERT INTO checksums VALUES (?, ?)", (table, value))
        name = _quoted(table)
        columns = [_quoted(column[1]) for column in database.execute(f"PRAGMA table_info({name})")]
        new, old = (", ".join(f"{row}.{column}" for column in columns) for row in ("NEW", "OLD"))
        more, less = f"+ row_checksum({new})", f"- row_checksum({old})"
        literal = database.execute("SELECT quote(?)", [table]).fetchone()[0]
        for event, change in {"INSERT": more, "DELETE": less, "UPDATE": f"{more} {less}"}.items():
            database.execute(
                f"CREATE TEMP TRIGGER {_quoted(event + table)} AFTER {event} ON main.{name} BEGIN "
                f"UPDATE checksums SET value = value {change} WHERE name = {literal}; END"
            )


def _sum(database: sqlite3.Connection, table: str, definition: str) -> int:
    rows = database.execute(f"SELECT * FROM {_quoted(table)}")
    return _of_row(definition) + sum(_of_row(*row) for row in rows)


def _of_row(*values: object) -> int:
    checksum = 0
    for value in values:
        if isinstance(value, float) and value.is_integer():  # SQLite may store it as an integer.
            value = int(value)
        data = value if isinstance(value, bytes) else str(value).encode()
        checksum = zlib.crc32(data, zlib.crc32(type(value).__name__.encode(), checksum))
    return checksum


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
