"""Dagster's SQLite event log, keeping its connections open and writing in batches.

The stock one builds an engine, opens two files and syncs the disk for every event, which would cost more than the rest
of a day's update. Dagster has no public way to write many events, so this file alone reaches into its insides. Homes
name this class in their ``dagster.yaml``, so it must keep its name.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.events import ASSET_EVENTS
from dagster._core.storage.event_log import SqlEventLogStorageTable, SqliteEventLogStorage
from dagster._core.storage.event_log.sqlite.sqlite_event_log import INDEX_SHARD_NAME

OPEN_SHARDS = 4
HELD_EVENTS = 1000


class EventLog(SqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        self._known_tables: set[str] = set()
        self._held: list[dg.EventLogEntry] = []
        super().__init__(base_dir, inst_data)

    @classmethod
    def config_type(cls) -> dict[str, Any]:
        return {}

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "EventLog":
        # Found from the environment rather than written down, so that a home can move.
        return cls(str(Path(os.environ["DAGSTER_HOME"]) / "history" / "runs"), inst_data)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        with self._db_lock:
            engine = self._engines[shard] = self._engines.pop(shard) if shard in self._engines else self._open(shard)
            if len(self._engines) > OPEN_SHARDS:
                self._engines.pop(next(iter(self._engines))).dispose()
            with engine.begin() as connection:
                yield connection

    def _open(self, shard: str) -> sqlalchemy.Engine:
        engine = sqlalchemy.create_engine(
            self.conn_string_for_shard(shard), connect_args={"timeout": 120, "check_same_thread": False}
        )
        # In WAL mode this cannot corrupt the file; a power cut may lose the last events.
        sqlalchemy.event.listen(
            engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous=NORMAL")
        )
        if shard not in self._initialized_dbs:
            self._initdb(engine, for_index_shard=shard == INDEX_SHARD_NAME)
            self._initialized_dbs.add(shard)
        return engine

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._known_tables and super().has_table(table_name):
            self._known_tables.add(table_name)
        return table_name in self._known_tables

    def store_event(self, event: dg.EventLogEntry) -> None:
        """A step's materializations wait for the next event of another kind, which at the latest is the step's end."""
        if event.step_key and event.dagster_event_type == dg.DagsterEventType.ASSET_MATERIALIZATION:
            self._held.append(event)
            if len(self._held) >= HELD_EVENTS:
                self._store_held()
        else:
            self._store_held()
            super().store_event(event)

    def _store_held(self) -> None:
        held, self._held = self._held, []
        for _, events in groupby(held, lambda event: event.run_id):
            self._store_asset_events(list(events))

    def store_event_batch(self, events: Sequence[dg.EventLogEntry]) -> None:
        self._store_held()
        for is_asset_event, group in groupby(events, lambda event: event.dagster_event_type in ASSET_EVENTS):
            if is_asset_event:
                self._store_asset_events(list(group))
            else:
                super().store_event_batch(list(group))

    def _store_asset_events(self, events: list[dg.EventLogEntry]) -> None:
        """What ``store_event`` does for each, in two transactions. A batch is of one run."""
        rows, insert = [self._event_to_row(event) for event in events], SqlEventLogStorageTable.insert()
        with self.run_connection(events[0].run_id) as connection:
            connection.execute(insert, rows)
        with self.index_transaction() as connection:
            ids = [connection.execute(insert, row).lastrowid for row in rows]
            self._store_asset_event_tags(connection, events, ids)
            latest = {(row["asset_key"], row["dagster_event_type"]): i for i, row in enumerate(rows)}
            for i in sorted(latest.values()):
                self._store_asset_event(connection, events[i], ids[i])

    def dispose(self) -> None:
        self._store_held()
        while self._engines:
            self._engines.popitem()[1].dispose()
        super().dispose()
