"""Parquet files that are never overwritten, and the SQLite manifest that says which of them are current."""

import hashlib
import json
import sqlite3
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from ..errors import TailhouseError
from ..home import Home, safe_name

FORMAT_VERSION = 1
GRACE_HOURS = 24.0
"""How long a superseded file is kept for connections that are still open."""
LOAD = "load"
"""The ``step`` of the parts that hold users' data. All others are derived, and can be rebuilt."""

_SCHEMA = """
CREATE TABLE IF NOT EXISTS facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS parts (
    "table" TEXT NOT NULL, symbol TEXT NOT NULL, month TEXT NOT NULL, variant TEXT NOT NULL, step TEXT NOT NULL,
    fingerprint TEXT NOT NULL, path TEXT NOT NULL, digest TEXT NOT NULL, rows INTEGER NOT NULL, stat TEXT NOT NULL,
    first_ns INTEGER, last_ns INTEGER,
    PRIMARY KEY (symbol, "table", month, variant, step)
);
CREATE TABLE IF NOT EXISTS retired (path TEXT PRIMARY KEY, generation INTEGER NOT NULL, unpublished_at REAL);
CREATE TABLE IF NOT EXISTS failures (
    symbol TEXT NOT NULL, step TEXT NOT NULL, message TEXT NOT NULL, PRIMARY KEY (symbol, step)
);
"""
_KEY = '"table" = ? AND symbol = ? AND month = ? AND variant = ? AND step = ?'


class Key(NamedTuple):
    table: str
    symbol: str
    month: str = ""
    """``2019-06``, or empty for a part that is not a month's."""
    variant: str = ""
    """What else divides the table: a source file, a frequency, a study and model."""
    step: str = LOAD


class Part(NamedTuple):
    """One piece of a table. A part with no rows has no file."""

    key: Key
    fingerprint: str
    """Of everything the part was computed from."""
    path: str
    """Relative to the store, so that a home can move."""
    digest: str
    rows: int
    stat: str
    """The file's size and change time when its digest was last confirmed."""
    first_ns: int | None = None
    last_ns: int | None = None


def fingerprint(*inputs: object) -> str:
    return hashlib.sha256(json.dumps(inputs, sort_keys=True, default=str).encode()).hexdigest()[:32]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def _stat(path: Path) -> str:
    stat = path.stat()
    return f"{stat.st_size}:{stat.st_ctime_ns}"


class Store:
    """Opening a store makes it if it is new."""

    def __init__(self, home: Home) -> None:
        self.home = home
        if not home.exists():
            self._create()
        version = int(self.fact("format_version") or 0)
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
            draft = self.home.store_folder / f"manifest-{uuid.uuid4().hex}.draft"
            with closing(sqlite3.connect(draft)) as db, db:
                db.executescript(_SCHEMA)
                db.executemany(
                    "INSERT INTO facts VALUES (?, ?)", [("format_version", FORMAT_VERSION), ("generation", 0)]
                )
            draft.replace(self.home.manifest_file)

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.home.manifest_file, timeout=120, isolation_level=None)) as db, db:
                db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                yield db
        except sqlite3.DatabaseError as error:
            raise TailhouseError(
                f"The manifest {self.home.manifest_file} cannot be used: {error}. If the disk is full, free some "
                "space; if the file is damaged, restore it from a backup or load the data into a new home."
            ) from error

    def fact(self, name: str) -> str | None:
        with self.transaction() as db:
            rows = db.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchall()
        return rows[0][0] if rows else None

    def facts(self, prefix: str) -> dict[str, str]:
        with self.transaction() as db:
            return {name: value for name, value in db.execute("SELECT * FROM facts") if name.startswith(prefix)}

    def set_fact(self, name: str, value: str) -> None:
        with self.transaction(write=True) as db:
            db.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, value))

    def generation(self) -> int:
        """Grows with each commit."""
        return int(self.fact("generation") or 0)

    def symbols(self) -> list[str]:
        """Those that have loaded rows."""
        with self.transaction() as db:
            found = db.execute("""SELECT DISTINCT symbol FROM parts WHERE "table" GLOB 'raw_*' AND rows > 0""")
            return sorted(symbol for (symbol,) in found)

    def parts(self, table: str | None = None, symbol: str | None = None) -> list[Part]:
        """Current parts, in order of symbol, table, month and variant."""
        wanted = {column: value for column, value in (('"table"', table), ("symbol", symbol)) if value is not None}
        where = " AND ".join(f"{column} = ?" for column in wanted) or "true"
        with self.transaction() as db:
            rows = db.execute(
                f'SELECT * FROM parts WHERE {where} ORDER BY symbol, "table", month, variant, step', [*wanted.values()]
            ).fetchall()
        return [Part(Key(*row[:5]), *row[5:]) for row in rows]

    def rows(self, table: str) -> int:
        with self.transaction() as db:
            return db.execute('SELECT coalesce(sum(rows), 0) FROM parts WHERE "table" = ?', (table,)).fetchone()[0]

    def file(self, part: Part) -> Path:
        return self.home.store_folder / part.path

    def files(self, parts: Iterable[Part]) -> list[Path]:
        return [self.file(part) for part in parts if part.path]

    def symbol_folder(self, symbol: str) -> Path:
        return self.home.store_folder / "data" / safe_name(symbol)

    def new_file(self, table: str, symbol: str) -> Path:
        """A name that has never been used. The file is nobody's until a part that holds it is committed."""
        folder = self.symbol_folder(symbol)
        folder.mkdir(parents=True, exist_ok=True)
        return folder / f"{table}-{uuid.uuid4().hex}.parquet"

    def part(
        self,
        key: Key,
        file: Path | None,
        rows: int,
        fingerprint: str = "",
        first_ns: int | None = None,
        last_ns: int | None = None,
    ) -> Part:
        """Describe a finished file, ready to commit. Several parts may hold the same file."""
        if file is None:
            return Part(key, fingerprint, "", "", 0, "")
        path = file.relative_to(self.home.store_folder).as_posix()
        return Part(key, fingerprint, path, file_digest(file), rows, _stat(file), first_ns, last_ns)

    def commit(self, put: Iterable[Part] = (), drop: Iterable[Key] = ()) -> None:
        """Make these changes, all or none."""
        put, drop = list(put), list(drop)
        if not put and not drop:
            return
        gone = [*drop, *(part.key for part in put)]
        with self.transaction(write=True) as db:
            db.execute("UPDATE facts SET value = value + 1 WHERE name = 'generation'")
            db.executemany(
                "INSERT OR REPLACE INTO retired SELECT path, (SELECT value FROM facts WHERE name = 'generation'), NULL "
                f"FROM parts WHERE path != '' AND {_KEY}",
                gone,
            )
            db.executemany(f"DELETE FROM parts WHERE {_KEY}", gone)
            db.executemany(
                "INSERT INTO parts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", [(*p.key, *p[1:]) for p in put]
            )

    def drop_derived(self, symbol: str, from_month: str = "") -> None:
        """Forget what was computed from this month on, and from the whole history. Hold the symbol's lock."""
        keys = (part.key for part in self.parts(symbol=symbol) if part.key.step != LOAD)
        self.commit(drop=[key for key in keys if not key.month or key.month >= from_month])

    def damaged(self, parts: Iterable[Part], *, thorough: bool = False) -> list[Part]:
        """Those whose file is missing or not as written. Unless thorough, only files touched since are read."""
        bad, confirmed = [], []
        for part in (part for part in parts if part.path):
            try:
                stat = _stat(self.file(part))
                if (thorough or stat != part.stat) and file_digest(self.file(part)) != part.digest:
                    bad.append(part)
                elif stat != part.stat:
                    confirmed.append((stat, part.path, *part.key))
            except FileNotFoundError:
                bad.append(part)
        if confirmed:
            with self.transaction(write=True) as db:
                db.executemany(f"UPDATE parts SET stat = ? WHERE path = ? AND {_KEY}", confirmed)
        return bad

    def failures(self) -> dict[tuple[str, str], str]:
        """The message of each (symbol, step) whose last attempt failed."""
        with self.transaction() as db:
            return {(symbol, step): text for symbol, step, text in db.execute("SELECT * FROM failures ORDER BY 1, 2")}

    def record_failure(self, symbol: str, step: str, message: str) -> None:
        with self.transaction(write=True) as db:
            db.execute("INSERT OR REPLACE INTO failures VALUES (?, ?, ?)", (symbol, step, message))

    def clear_failures(self, symbol: str, step: str | None = None) -> None:
        if stale := [key for key in self.failures() if key[0] == symbol and step in (None, key[1])]:
            with self.transaction(write=True) as db:
                db.executemany("DELETE FROM failures WHERE symbol = ? AND step = ?", stale)
