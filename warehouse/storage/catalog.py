"""Publishing ``warehouse.duckdb``: a new file each time, renamed into place, so that no reader blocks a writer."""

import json
import os
import shutil
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import duckdb

from ..errors import TailhouseError
from ..home import Home
from .database import OFFLINE, Connection, identifier, literal, macro_text, open_database, select_files
from .digests import digest, fingerprint
from .records import StoredFile
from .store import Store
from .tables import ANALYSTS, Column, Table, tables

MACROS = ("analysts", "lookups")
NATIVE_ROWS = 20_000
NATIVE_FILES = 20
"""A table within both limits is copied into the catalog; a larger one is a view of its files."""


class _Relation(NamedTuple):
    table: Table
    kind: str
    """``TABLE`` for a copy of its files' rows, or ``VIEW``."""
    query: str

    @property
    def name(self) -> str:
        return f"{self.kind} {self.table.name}"

    @property
    def digest(self) -> str:
        """Files never change, so the same query gives the same rows."""
        return digest(self.query)


def publish(home: Home) -> None:
    """Bring the catalog level with the manifest. Does nothing if it is already."""
    store = Store(home)
    with home.lock("publish"):
        if home.catalog_file.exists() and store.fact("published") == _state(home, store.generation()):
            return
        generation = store.generation()
        relations = _relations(store, _is_small)
        if not _amend_catalog(store, relations):
            with _draft_of(home, home.catalog_file) as connection:
                _create_all(connection, relations)
        listed = json.dumps({_state(home): {each.name: each.digest for each in relations}})
        with store.transaction(write=True) as db:
            db.executemany(
                "INSERT OR REPLACE INTO facts VALUES (?, ?)",
                [("published", _state(home, generation)), ("published_in", _setting(home)), ("relations", listed)],
            )
            db.execute(
                "UPDATE retired SET unpublished_at = ? WHERE unpublished_at IS NULL AND generation <= ?",
                (time.time(), generation),
            )


def follow_move(home: Home) -> None:
    """Views hold absolute paths and one release's columns, so a home that was moved or upgraded is published again."""
    if Store(home).fact("published_in") not in (None, _setting(home)):
        publish(home)


def connect(home: str | os.PathLike[str] | Home | None = None) -> Connection:
    """A read-only connection to a home's warehouse, as last published. It never holds up a run."""
    home = (home if isinstance(home, Home) else Home.find(home)).require()
    follow_move(home)
    try:
        return _attach(home)
    except duckdb.Error:
        publish(home)  # The catalog is missing or damaged.
        return _attach(home)


def _attach(home: Home) -> Connection:
    # duckdb.connect(path) would hand back an older catalog that this process still has open.
    connection = duckdb.connect(config=OFFLINE)
    connection.execute(f"ATTACH {literal(str(home.catalog_file))} AS warehouse (READ_ONLY)")
    connection.execute("USE warehouse; DETACH memory; SET TimeZone = 'UTC'")
    return connection


def _setting(home: Home) -> str:
    declared = [(table.name, table.description, table.columns) for table in tables().values()]
    return fingerprint(home.root, declared, macro_text(*MACROS))


def _state(home: Home, generation: int | None = None) -> str:
    stat = home.catalog_file.stat()
    return fingerprint(_setting(home), generation, stat.st_size, stat.st_mtime_ns)


def write_snapshot(home: Home, target: Path) -> None:
    """One file that holds every table and needs nothing else."""
    store, target = Store(home), target.resolve()
    if target == home.catalog_file or target.is_dir() or not target.parent.is_dir():
        raise TailhouseError(f"Cannot write a snapshot to {target}. Name a new file in a folder that exists.")
    if target.exists():
        with target.open("rb") as file:
            if file.read(12)[8:] != b"DUCK":
                raise TailhouseError(f"{target} exists and is not a DuckDB file. Choose another name.")
    if store.damaged(store.files(outline=True)):
        raise TailhouseError("Some stored files are missing or damaged. Run `tailhouse run` first.")
    publish(home)
    with home.lock("publish"), _draft_of(home, target) as connection:
        create_tables(connection, store, lambda files: True)


def _amend_catalog(store: Store, relations: list[_Relation]) -> bool:
    """Most tables are as they were, so start from a copy of the catalog, if it is still the one last published."""
    home, listed = store.home, json.loads(store.fact("relations") or "{}")
    before = listed.get(_state(home), {}) if home.catalog_file.exists() else {}
    if list(before) != [each.name for each in relations]:
        return False
    try:
        with _draft_of(home, home.catalog_file, amending=True) as connection:
            for each in (each for each in relations if each.digest != before[each.name]):
                _create(connection, each)
    except duckdb.Error:
        return False
    return True


@contextmanager
def _draft_of(home: Home, target: Path, *, amending: bool = False) -> Iterator[Connection]:
    """A database that takes the target's place if all goes well. It starts empty, or as a copy if ``amending``."""
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}.draft")
    try:
        if amending:
            shutil.copyfile(target, draft)
        with open_database(home) as connection:
            connection.execute(f"ATTACH {literal(str(draft))} AS draft (STORAGE_VERSION 'v1.0.0'); USE draft; BEGIN")
            yield connection
            connection.execute("COMMIT; CHECKPOINT draft; USE memory; DETACH draft")
        target.with_name(f"{target.name}.wal").unlink(missing_ok=True)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
        draft.with_name(f"{draft.name}.wal").unlink(missing_ok=True)


def _is_small(files: list[StoredFile]) -> bool:
    return 0 < len(files) <= NATIVE_FILES and sum(file.rows for file in files) <= NATIVE_ROWS


def create_tables(connection: Connection, store: Store, is_copied: Callable[[list[StoredFile]], bool]) -> None:
    """Every table, as a copy or as a view of its files, with comments and macros."""
    _create_all(connection, _relations(store, is_copied))


def _relations(store: Store, is_copied: Callable[[list[StoredFile]], bool]) -> list[_Relation]:
    files: dict[str, list[StoredFile]] = defaultdict(list)
    current = store.files(outline=True)
    # A damaged file would break its whole table. Its rows are missing until a run rebuilds them; status says so.
    damaged = {file.path for file in store.damaged(current)}
    for file in current:
        if file.path not in damaged:
            files[file.table].append(file)
    found = ((table, files[table.name]) for table in [*tables().values(), *_analysts_tables(current)])
    return [
        _Relation(table, "TABLE" if is_copied(own) else "VIEW", select_files(table, store.folder, own))
        for table, own in found
    ]


def _create_all(connection: Connection, relations: list[_Relation]) -> None:
    for each in relations:
        _create(connection, each)
    connection.execute(macro_text(*MACROS))


def _analysts_tables(files: list[StoredFile]) -> Iterator[Table]:
    """As each was declared when it was built, which its part's variant records."""
    for file in files:
        if file.step == ANALYSTS and file.table not in tables():
            description, columns = json.loads(file.parts()[0].variant)
            yield Table(file.table, description, ANALYSTS, tuple(Column(*column) for column in columns))


def _create(connection: Connection, relation: _Relation) -> None:
    table, kind, query = relation
    name = identifier(table.name)
    comments = "".join(
        f"COMMENT ON COLUMN {name}.{identifier(column.name)} IS {literal(column.description)};"
        for column in table.columns
        if column.description
    )
    connection.execute(f"CREATE OR REPLACE {kind} {name} AS {query}")
    connection.execute(f"COMMENT ON {kind} {name} IS {literal(table.description)}; {comments}")
