"""Parquet files that are never overwritten, and the SQLite manifest that says which of them are current."""

import json
import os
import sqlite3
import uuid
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ..errors import TailhouseError
from ..home import Home, safe_name
from .digests import file_digest
from .migrations import FORMAT_1, FORMAT_VERSION, format_of, migrate_once
from .records import LOAD, Marks, Part, StoredFile

GRACE_HOURS = 24.0
"""How long a superseded file is kept for connections that are still open."""


class Store:
    """Opening a store makes it if it is new, and migrates it if it is old."""

    def __init__(self, home: Home) -> None:
        self.home, self.folder, self._manifest = home, home.store_folder, str(home.manifest_file)
        self._made: dict[str, Path] = {}
        self._idle: list[sqlite3.Connection] = []
        """Opening a connection costs more than most queries, so each is kept for the next transaction."""
        weakref.finalize(self, _close_all, self._idle)
        if not home.exists():
            self._create()
        with self.transaction() as db:
            version = format_of(db)
        while version < FORMAT_VERSION:
            with self.transaction(write=True) as db:
                version = migrate_once(db, self.folder)
        if version > FORMAT_VERSION:
            raise TailhouseError(
                f"The home {home.root} is in format {version}, and this Tailhouse reads formats up to "
                f"{FORMAT_VERSION}. Upgrade Tailhouse."
            )

    def _create(self) -> None:
        self.home.create()
        with self.home.lock("create"):
            if self.home.exists():
                return
            draft = self.folder / f"manifest-{uuid.uuid4().hex}.draft"
            with closing(sqlite3.connect(draft)) as db, db:
                db.executescript(FORMAT_1)
            draft.replace(self.home.manifest_file)

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            db = self._connection()
            try:
                with db:
                    db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                    yield db
            except BaseException:
                db.close()
                raise
            self._idle.append(db)
        except sqlite3.DatabaseError as error:
            raise TailhouseError(
                f"The manifest {self.home.manifest_file} cannot be used: {error}. If the disk is full, free some "
                "space; if the file is damaged, restore it from a backup or load the data into a new home."
            ) from error

    def _connection(self) -> sqlite3.Connection:
        try:
            return self._idle.pop()
        except IndexError:
            return sqlite3.connect(self._manifest, timeout=120, isolation_level=None, check_same_thread=False)

    def _select(self, query: str, *values: object) -> list[Any]:
        with self.transaction() as db:
            return db.execute(query, values).fetchall()

    def fact(self, name: str) -> str | None:
        """Something known of the whole home."""
        rows = self._select("SELECT value FROM facts WHERE name = ?", name)
        return rows[0][0] if rows else None

    def facts(self, prefix: str) -> dict[str, str]:
        return {name: value for name, value in self._select("SELECT * FROM facts") if name.startswith(prefix)}

    def set_fact(self, name: str, value: str) -> None:
        with self.transaction(write=True) as db:
            db.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, value))

    def notes(self, name: str, symbol: str | None = None) -> dict[str, Any]:
        """Something known of each symbol, or of the one."""
        query = "SELECT symbol, value FROM notes WHERE name = ?1 AND (?2 IS NULL OR symbol = ?2)"
        return {symbol: json.loads(value) for symbol, value in self._select(query, name, symbol)}

    def set_notes(self, name: str, values: Mapping[str, Any]) -> None:
        if values:
            rows = [(symbol, name, json.dumps(value)) for symbol, value in values.items()]
            with self.transaction(write=True) as db:
                db.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?, ?)", rows)

    def generation(self) -> int:
        """Grows whenever a table's rows change."""
        return int(self.fact("generation") or 0)

    def symbols(self) -> list[str]:
        """Those that have loaded rows."""
        return [
            row[0]
            for row in self._select("""SELECT DISTINCT symbol FROM files WHERE "table" GLOB 'raw_*' ORDER BY 1""")
        ]

    def files(self, table: str | None = None, symbol: str | None = None, *, outline: bool = False) -> list[StoredFile]:
        """Current files, by symbol and table, and then oldest first.

        An ``outline`` leaves out the built-in steps' lists of parts, which are most of the manifest.
        """
        wanted = {column: value for column, value in (('"table"', table), ("symbol", symbol)) if value is not None}
        where = " AND ".join(f"{column} = ?" for column in wanted) or "true"
        contents = f"CASE WHEN symbol = '' OR step = '{LOAD}' THEN contents END" if outline else "contents"
        query = f"""
            SELECT symbol, "table", step, path, digest, stat, rows, columns, {contents}
            FROM files WHERE {where} ORDER BY symbol, "table", rowid
        """
        return [StoredFile(*row) for row in self._select(query, *wanted.values())]

    def parts(self, table: str | None = None, symbol: str | None = None) -> list[Part]:
        return [part for file in self.files(table, symbol) for part in file.parts()]

    def marks(self, symbol: str, step: str | None = None) -> list[Marks]:
        query = "SELECT * FROM marks WHERE symbol = ?"
        rows = self._select(f"{query} AND step = ?", symbol, step) if step else self._select(query, symbol)
        return [Marks(symbol, row[1], row[2], json.loads(row[3])) for row in rows]

    def rows(self, table: str) -> int:
        return self._select('SELECT coalesce(sum(rows), 0) FROM files WHERE "table" = ?', table)[0][0]

    def path(self, held: StoredFile | Part) -> Path:
        return self.folder / held.path

    def symbol_folder(self, symbol: str) -> Path:
        return self.folder / "data" / safe_name(symbol)

    def new_path(self, table: str, symbol: str) -> Path:
        """A name that has never been used. The file is nobody's until it is committed."""
        if symbol not in self._made:
            self._made[symbol] = self.symbol_folder(symbol)
            self._made[symbol].mkdir(parents=True, exist_ok=True)
        return self._made[symbol] / f"{table}-{uuid.uuid4().hex}.parquet"

    def commit(
        self, put: Iterable[StoredFile] = (), drop: Iterable[StoredFile] = (), marks: Iterable[Marks] = ()
    ) -> None:
        """Make these changes, all or none. Marks replace those of their variant."""
        put, drop, marks = list(put), list(drop), list(marks)
        if not (put or drop or marks):
            return
        with self.transaction(write=True) as db:
            if put or drop:
                db.execute("UPDATE facts SET value = value + 1 WHERE name = 'generation'")
            db.executemany(
                "INSERT OR REPLACE INTO retired SELECT ?, value, NULL FROM facts WHERE name = 'generation'",
                [(file.path,) for file in drop],
            )
            db.executemany(
                'DELETE FROM files WHERE symbol = ? AND "table" = ? AND path = ?',
                [(file.symbol, file.table, file.path) for file in drop],
            )
            db.executemany("INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", put)
            db.executemany("DELETE FROM marks WHERE symbol = ? AND step = ? AND variant = ?", [m[:3] for m in marks])
            db.executemany(
                "INSERT INTO marks VALUES (?, ?, ?, ?)", [(*m[:3], json.dumps(m.spans)) for m in marks if m.spans]
            )

    def damaged(self, files: Iterable[StoredFile], *, thorough: bool = False) -> list[StoredFile]:
        """Those that are missing or not as written. Unless thorough, only files touched since are read."""
        bad, confirmed = [], []
        for file in files:
            try:
                stat = stat_text(f"{self.folder}/{file.path}")
                if (thorough or stat != file.stat) and file_digest(self.path(file)) != file.digest:
                    bad.append(file)
                elif stat != file.stat:
                    confirmed.append((stat, file.symbol, file.table, file.path))
            except FileNotFoundError:
                bad.append(file)
        if confirmed:
            with self.transaction(write=True) as db:
                db.executemany('UPDATE files SET stat = ? WHERE symbol = ? AND "table" = ? AND path = ?', confirmed)
        return bad

    def distrust(self, files: Iterable[StoredFile]) -> None:
        """Have their contents read again at the next look, even if their size and times are as recorded."""
        with self.transaction(write=True) as db:
            db.executemany("UPDATE files SET stat = '' WHERE path = ?", [(file.path,) for file in files])

    def failures(self) -> dict[tuple[str, str], str]:
        """The message of each (symbol, step) whose last attempt failed."""
        return {(symbol, step): text for symbol, step, text in self._select("SELECT * FROM failures ORDER BY 1, 2")}

    def record_failure(self, symbol: str, step: str, message: str) -> None:
        with self.transaction(write=True) as db:
            db.execute("INSERT OR REPLACE INTO failures VALUES (?, ?, ?)", (symbol, step, message))

    def clear_failures(self, keys: Iterable[tuple[str, str]]) -> None:
        if keys := list(keys):
            with self.transaction(write=True) as db:
                db.executemany("DELETE FROM failures WHERE symbol = ? AND step = ?", keys)


def _close_all(connections: list[sqlite3.Connection]) -> None:
    for connection in connections:
        connection.close()


def stat_text(path: str | Path) -> str:
    stat = os.stat(path)
    return f"{stat.st_size}:{stat.st_ctime_ns}"
