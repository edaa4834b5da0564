"""A symbol's loaded data as they will be once a load or unload is committed."""

import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import TailhouseError
from ..home import Home
from ..storage.parquet import encoded
from ..storage.records import LOAD, Part, StoredFile
from ..storage.store import Store
from ..storage.tables import tables
from .pieces import Piece, StoredPiece, scan_pieces

KINDS = ("bars", "trades", "quotes")


Name = tuple[str, str]
"""A part's table and variant."""


def is_rows(table: str) -> bool:
    """Whether the table holds the rows of a user's file, which nothing else can restore."""
    return table.removeprefix("raw").removeprefix("_") in KINDS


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
    def parsed(self) -> Name:
        """All its usable rows, kept so that a later file can be taken back out."""
        return f"_{self.kind}", self.source

    @property
    def raw(self) -> Name:
        return f"raw_{self.kind}", self.source

    def part_of(self, table: str) -> Name:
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


def loaded_files(store: Store, symbol: str) -> list[StoredFile]:
    return [file for file in store.files(symbol=symbol, outline=True) if file.step == LOAD]


class Draft:
    def __init__(self, store: Store | None, symbol: str, scratch: Path, files: list[StoredFile] | None = None) -> None:
        """It starts from the symbol's loaded ``files``; by default, those that are current."""
        self.store, self.symbol, self.scratch = store, symbol, scratch
        if files is None:
            files = loaded_files(store, symbol) if store else []
        self.files, self.damaged_files = files, store.damaged(files) if store else []
        self.stored: dict[Name, Part] = {}
        self.pieces: dict[Name, Piece] = {}
        self.damaged: set[Name] = set()
        for file in files:
            for part in file.parts():
                self.stored[part.table, part.variant] = part
                if store and file not in self.damaged_files:
                    self.pieces[part.table, part.variant] = StoredPiece(store, file, part, scratch)
                else:
                    self.damaged.add((part.table, part.variant))
        self.lost = {name for name in self.damaged if is_rows(name[0])}
        """Damaged parts that only the user's file can restore. They stay in the manifest, so that they are noticed."""
        if ("loaded_files", "") in self.damaged:
            raise TailhouseError(
                f"The list of {symbol}'s loaded files is damaged. Restore the home from a backup, or load the files "
                "into a new home."
            )
        self.entries = [Entry(**row) for row in self.rows("loaded_files", Entry.__dataclass_fields__)]

    def new_file(self) -> Path:
        return self.scratch / f"{uuid.uuid4().hex}.parquet"

    def put(self, name: Name, piece: Piece | None) -> None:
        self.lost.discard(name)
        if piece:
            self.pieces[name] = piece
        else:
            self.pieces.pop(name, None)

    def put_table(self, name: Name, table: pa.Table) -> None:
        pq.write_table(table, file := self.new_file())
        self.put(name, Piece(file, len(table)) if len(table) else None)

    def put_rows(self, table: str, rows: list[dict[str, Any]]) -> None:
        if not rows:
            self.put((table, ""), None)
            return
        rows = [row | {"symbol": self.symbol} for row in rows]
        (file := self.new_file()).write_bytes(encoded(pl.DataFrame(rows, tables()[table].polars_schema)))
        self.put((table, ""), Piece(file, len(rows)))

    def scan(self, table: str) -> pl.LazyFrame:
        pieces, schema = (
            [piece for name, piece in self.pieces.items() if name[0] == table],
            tables()[table].polars_schema,
        )
        return scan_pieces(pieces, schema) if pieces else pl.LazyFrame(schema=schema)

    def rows(self, table: str, columns: Iterable[str]) -> list[dict[str, Any]]:
        """Of a small table that has one part."""
        return self.pieces[table, ""].read(list(columns)).to_dicts() if (table, "") in self.pieces else []

    def read_bars(self, table: str, columns: Sequence[str]) -> pl.DataFrame:
        """Of ``raw_bars``, or of ``_bars``, which has all of each file's."""
        pieces, schema = [piece for name, piece in self.pieces.items() if name[0] == table], tables()["raw_bars"]
        rows = scan_pieces(pieces, schema.polars_schema) if pieces else pl.LazyFrame(schema=schema.polars_schema)
        return rows.select(columns).collect()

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

    def list_files(self) -> None:
        """Put ``loaded_files`` as the entries now have it."""
        rows = [
            asdict(entry) | {"position": position, "rows_used": self.rows_used(entry)}
            for position, entry in enumerate(self.entries, 1)
        ]
        self.put_rows("loaded_files", rows)
