"""A symbol's loaded data as they will be once a load or unload is committed."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import TailhouseError
from ..home import Home
from ..readers.parts import PartWriter
from ..storage.store import LOAD, Key, Part, Store
from ..storage.tables import tables

KINDS = ("bars", "trades", "quotes")


class Piece(NamedTuple):
    """A Parquet file in the store or in the scratch folder."""

    path: Path
    rows: int
    first_ns: int = 0
    last_ns: int = 0

    @classmethod
    def of(cls, writer: PartWriter) -> "Piece | None":
        path = writer.close()
        return cls(path, writer.rows, writer.first_ns or 0, writer.last_ns or 0) if path else None

    def overlaps(self, other: "Piece") -> bool:
        return self.first_ns <= other.last_ns and other.first_ns <= self.last_ns


@dataclass(frozen=True)
class Entry:
    """A row of ``loaded_files``, without what follows from the other rows."""

    source: str
    kind: str
    file_name: str
    digest: str
    ticker: str | None
    bar_seconds: int | None
    first_ts: datetime
    last_ts: datetime
    rows_read: int
    rows_rejected: int
    understood: str

    @property
    def parsed(self) -> tuple[str, str]:
        """All its usable rows, kept so that a later file can be taken back out."""
        return f"_{self.kind}", self.source

    @property
    def raw(self) -> tuple[str, str]:
        return f"raw_{self.kind}", self.source

    def part_of(self, table: str) -> tuple[str, str]:
        return table, f"{self.kind}/{self.source}"


@contextmanager
def scratch_folder(home: Home | None) -> Iterator[Path]:
    """In the home if one is given, so that finished files are renamed into the store rather than copied."""
    if home:
        home.scratch_folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(
        prefix="tailhouse-", ignore_cleanup_errors=True, dir=home.scratch_folder if home else None
    ) as folder:
        yield Path(folder)


class Draft:
    def __init__(self, store: Store | None, symbol: str, scratch: Path) -> None:
        self.symbol, self.scratch = symbol, scratch
        parts = [part for part in store.parts(symbol=symbol) if part.key.step == LOAD] if store else []
        self.stored = {(part.key.table, part.key.variant): part for part in parts}
        self.pieces: dict[tuple[str, str], Piece] = {
            name: Piece(store.file(part), part.rows, part.first_ns or 0, part.last_ns or 0)
            for name, part in self.stored.items()
            if store and part.path
        }
        self.damaged = {(part.key.table, part.key.variant) for part in store.damaged(parts)} if store else set()
        self.lost = {name for name in self.damaged if name[0].removeprefix("raw").removeprefix("_") in KINDS}
        """Damaged parts that only the user's file can restore. They stay in the manifest, so that they are noticed."""
        for name in self.damaged:
            del self.pieces[name]
        if ("loaded_files", "") in self.damaged:
            raise TailhouseError(
                f"The list of {symbol}'s loaded files is damaged. Restore the home from a backup, or load the files "
                "into a new home."
            )
        rows = self.read("loaded_files").to_dicts()
        self.entries = [Entry(**{name: row[name] for name in Entry.__dataclass_fields__}) for row in rows]

    def new_file(self) -> Path:
        return self.scratch / f"{uuid.uuid4().hex}.parquet"

    def put(self, name: tuple[str, str], piece: Piece | None) -> None:
        self.lost.discard(name)
        if piece:
            self.pieces[name] = piece
        else:
            self.pieces.pop(name, None)

    def put_table(self, name: tuple[str, str], table: pa.Table) -> None:
        pq.write_table(table, file := self.new_file())
        self.put(name, Piece(file, len(table)) if len(table) else None)

    def put_rows(self, table: str, rows: list[dict[str, Any]]) -> None:
        rows = [row | {"symbol": self.symbol} for row in rows]
        self.put_table((table, ""), pl.DataFrame(rows, _schema(table)).to_arrow().cast(tables()[table].schema))

    def scan(self, table: str) -> pl.LazyFrame:
        files = [piece.path for (name, _), piece in self.pieces.items() if name == table]
        return scan(files) if files else pl.LazyFrame(schema=_schema(table))

    def read(self, table: str) -> pl.DataFrame:
        return self.scan(table).collect()

    def rows_used(self, entry: Entry) -> int:
        return self.pieces[entry.raw].rows if entry.raw in self.pieces else 0

    def bar_seconds(self) -> int | None:
        return next((entry.bar_seconds for entry in self.entries if entry.bar_seconds), None)

    def source_name(self, file_name: str, digest: Callable[[], str], taken: Iterable[str]) -> str:
        """A file is known by its name and its bytes, so each day's ``export.csv`` is a new one."""
        for entry in self.entries:
            if entry.file_name == file_name and entry.digest == digest():
                return entry.source
        taken = {*taken, *(entry.source for entry in self.entries)}
        names = (f"{file_name} ({number})" if number > 1 else file_name for number in range(1, len(taken) + 2))
        return next(name for name in names if name not in taken)

    def changes(self, store: Store) -> tuple[dict[tuple[str, str], Part], list[Key]]:
        """Move new files into the store. Returns every part that the symbol will have, and the keys to drop."""
        rows = [
            asdict(entry) | {"position": position, "rows_used": self.rows_used(entry)}
            for position, entry in enumerate(self.entries, 1)
        ]
        self.put_rows("loaded_files", rows)
        parts: dict[tuple[str, str], Part] = {}
        by_path = {store.file(part): part for name, part in self.stored.items() if name not in self.damaged}
        for name, piece in sorted(self.pieces.items()):
            key = Key(name[0], self.symbol, "", name[1])
            if piece.path not in by_path:
                by_path[piece.path] = self.stored_copy(store, key, piece)
            parts[name] = by_path[piece.path]._replace(key=key, fingerprint="")
        parts |= {name: self.stored[name] for name in self.lost}
        if os.name == "posix" and parts:
            for folder in (store.symbol_folder(self.symbol), store.symbol_folder(self.symbol).parent):
                _sync(folder)
        return parts, [part.key for name, part in self.stored.items() if name not in parts]

    def stored_copy(self, store: Store, key: Key, piece: Piece) -> Part:
        file = Path(shutil.move(piece.path, store.new_file(key.table, self.symbol)))
        timed = key.table.removeprefix("raw").removeprefix("_") in KINDS
        part = store.part(key, file, piece.rows, "", *((piece.first_ns, piece.last_ns) if timed else ()))
        name = key.table, key.variant
        if name in self.stored and name not in self.damaged and self.stored[name].digest == part.digest:
            file.unlink()
            return self.stored[name]
        _sync(file)
        return part


def scan(files: list[Path]) -> pl.LazyFrame:
    return pl.scan_parquet(files, glob=False, hive_partitioning=False)


def _schema(table: str) -> pl.Schema:
    return pl.Schema(tables()[table].schema)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
