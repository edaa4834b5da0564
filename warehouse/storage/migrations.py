"""The manifest's formats, and the steps from each to the next.

A migration changes the manifest alone, in the transaction that also records the new format. So a process that is
killed leaves the old format or the new one, and nothing between. Stored files are never rewritten for an upgrade: their
columns are read by name, and derived ones are replaced when a run finds them stale.
"""

import json
import sqlite3
from collections.abc import Callable
from pathlib import Path

FORMAT_1 = """
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE parts (
    "table" TEXT NOT NULL, symbol TEXT NOT NULL, month TEXT NOT NULL, variant TEXT NOT NULL, step TEXT NOT NULL,
    fingerprint TEXT NOT NULL, path TEXT NOT NULL, digest TEXT NOT NULL, rows INTEGER NOT NULL, stat TEXT NOT NULL,
    first_ns INTEGER, last_ns INTEGER,
    PRIMARY KEY (symbol, "table", month, variant, step)
);
CREATE TABLE retired (path TEXT PRIMARY KEY, generation INTEGER NOT NULL, unpublished_at REAL);
CREATE TABLE failures (symbol TEXT NOT NULL, step TEXT NOT NULL, message TEXT NOT NULL, PRIMARY KEY (symbol, step));
INSERT INTO facts VALUES ('format_version', 1), ('generation', 0);
"""
"""A new home starts from this and takes every migration, so there is one way to reach each format."""


def _let_a_file_hold_many_parts(db: sqlite3.Connection, folder: Path) -> None:
    """Format 2. Each old part becomes a file that holds one part. Old fingerprints are kept, and match no new one."""
    db.execute("""
        CREATE TABLE files (
            symbol TEXT NOT NULL, "table" TEXT NOT NULL, step TEXT NOT NULL, path TEXT NOT NULL, digest TEXT NOT NULL,
            stat TEXT NOT NULL, rows INTEGER NOT NULL, columns TEXT NOT NULL, contents TEXT NOT NULL,
            PRIMARY KEY (symbol, "table", path)
        )""")
    db.execute("CREATE INDEX files_by_path ON files (path)")
    db.execute('CREATE INDEX files_by_table ON files ("table", symbol)')
    db.execute("""
        CREATE TABLE marks (
            symbol TEXT NOT NULL, step TEXT NOT NULL, variant TEXT NOT NULL, spans TEXT NOT NULL,
            PRIMARY KEY (symbol, step, variant)
        )""")
    db.execute("CREATE TABLE notes (symbol TEXT, name TEXT, value TEXT NOT NULL, PRIMARY KEY (name, symbol))")
    layouts: dict[str, str] = {}
    marks: dict[tuple[str, str, str], dict[str, str]] = {}
    for table, symbol, month, variant, step, mark, path, digest, rows, stat, *times in db.execute(
        "SELECT * FROM parts"
    ).fetchall():
        if table == "e_backtest":  # It has become a step of its own.
            step = table
        if step != "load":
            marks.setdefault((symbol, step, variant), {})[month] = mark
        if path:
            # In format 1 a table's files all have the same columns.
            layouts[table] = layouts.get(table) or _columns_of(folder / path)
            contents = json.dumps([[variant, [month], [rows], [digest], *([time] for time in times)]])
            db.execute(
                "INSERT INTO files VALUES (?, ?, ?, ?, ?, ?, ?, '[]', ?)",
                (symbol, table, step, path, digest, stat, rows, contents),
            )
    db.executemany('UPDATE files SET columns = ? WHERE "table" = ?', [(c, t) for t, c in layouts.items() if c])
    # No file of such a table could be read. They stay damaged even if restored, as their columns are not known.
    db.execute("UPDATE files SET digest = '', stat = '' WHERE columns = '[]'")
    db.executemany("INSERT INTO marks VALUES (?, ?, ?, ?)", [(*key, json.dumps(s)) for key, s in marks.items()])
    db.execute("""INSERT INTO notes SELECT DISTINCT symbol, 'partitions', '"month"' FROM parts WHERE symbol != ''""")
    db.execute("DROP TABLE parts")


def _columns_of(file: Path) -> str:
    """Empty if the file is damaged, which the next run finds out."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pa.OSFile(str(file)) as opened:
            return json.dumps([[column.name, str(column.type)] for column in pq.read_schema(opened)])
    except (OSError, pa.ArrowException):
        return ""


MIGRATIONS: list[Callable[[sqlite3.Connection, Path], None]] = [_let_a_file_hold_many_parts]
FORMAT_VERSION = 1 + len(MIGRATIONS)


def format_of(db: sqlite3.Connection) -> int:
    return int(db.execute("SELECT value FROM facts WHERE name = 'format_version'").fetchone()[0])


def migrate_once(db: sqlite3.Connection, folder: Path) -> int:
    """Take the next step, unless another process took the last, and return the format. Hold a write transaction."""
    if (version := format_of(db)) < FORMAT_VERSION:
        MIGRATIONS[version - 1](db, folder)
        version += 1
        db.execute("UPDATE facts SET value = ? WHERE name = 'format_version'", (version,))
    return version
