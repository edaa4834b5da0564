"""A part of a symbol's loaded data, wherever its rows are just now."""

import uuid
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import polars as pl

from ..readers.parts import PartWriter
from ..storage.digests import file_digest
from ..storage.parquet import Slice, gather, read_file
from ..storage.records import Part, StoredFile
from ..storage.store import Store


class Piece:
    """A Parquet file in the scratch folder."""

    def __init__(self, path: Path, rows: int, first_ns: int = 0, last_ns: int = 0) -> None:
        self._path, self.rows, self.first_ns, self.last_ns = path, rows, first_ns, last_ns

    @classmethod
    def of(cls, writer: PartWriter) -> "Piece | None":
        path = writer.close()
        return Piece(path, writer.rows, writer.first_ns or 0, writer.last_ns or 0) if path else None

    @property
    def path(self) -> Path:
        """A file that holds its rows and no others."""
        return self._path

    @cached_property
    def digest(self) -> str:
        """Of the file that its rows were first written to. The same rows always give the same bytes."""
        return file_digest(self.path)

    def read(self, columns: Sequence[str]) -> pl.DataFrame:
        return pl.read_parquet(self.path.read_bytes(), columns=list(columns), parallel="none")

    def overlaps(self, other: "Piece") -> bool:
        return self.first_ns <= other.last_ns and other.first_ns <= self.last_ns


class StoredPiece(Piece):
    """A part in the store. If it shares its file, its rows are copied out when a file of their own is asked for."""

    def __init__(self, store: Store, file: StoredFile, part: Part, scratch: Path) -> None:
        self.is_packed = part.rows < file.rows
        path = scratch / f"{uuid.uuid4().hex}.parquet" if self.is_packed else store.path(file)
        super().__init__(path, part.rows, part.first_ns or 0, part.last_ns or 0)
        self.store, self.file, self.part, self.digest = store, file, part, part.digest

    @property
    def path(self) -> Path:
        if self.is_packed and not self._path.exists():
            read_file(self.store, self.file).slice(self.part.offset, self.rows).write_parquet(self._path)
        return self._path

    def read(self, columns: Sequence[str]) -> pl.DataFrame:
        return read_file(self.store, self.file, columns).slice(self.part.offset, self.rows)


def scan_pieces(pieces: Sequence[Piece], schema: pl.Schema | None = None) -> pl.LazyFrame:
    """Their rows. Packed ones are small, and each file of them is read once."""
    packed = [piece for piece in pieces if isinstance(piece, StoredPiece) and piece.is_packed]
    frames = {file: read_file(packed[0].store, file) for file in {piece.file for piece in packed}}
    found = [gather(Slice(piece.part, frames[piece.file]) for piece in packed).lazy()] if packed else []
    if alone := [piece.path for piece in pieces if not (isinstance(piece, StoredPiece) and piece.is_packed)]:
        by_name = {"schema": schema, "missing_columns": "insert", "extra_columns": "ignore"} if schema else {}
        found.append(pl.scan_parquet(alone, glob=False, hive_partitioning=False, **by_name))  # type: ignore[arg-type]
    return found[0] if len(found) == 1 else pl.concat(found, how="diagonal_relaxed")
