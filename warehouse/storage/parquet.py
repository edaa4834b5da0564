"""Reading parts out of their files, and writing them into new ones."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from .digests import content_digest, file_digest
from .records import Part, StoredFile, contents_text
from .store import Store, stat_text
from .tables import Table, layout_text, tables

ROW_GROUP = 250_000
FEW_ROWS = 2000
"""Below this, setting up a writer costs more than the rows do, and PyArrow's has less to set up than Polars'."""


class Slice(NamedTuple):
    """A part's rows in memory: those of ``frame`` from ``part.offset`` on."""

    part: Part
    frame: pl.DataFrame


def gather(slices: Iterable[Slice]) -> pl.DataFrame:
    """Their rows in order. Neighbours in one frame are taken together, so that the result has few chunks."""
    runs: list[tuple[pl.DataFrame, int, int]] = []
    for part, frame in slices:
        if runs and runs[-1][0] is frame and runs[-1][2] == part.offset:
            runs[-1] = (frame, runs[-1][1], part.offset + part.rows)
        else:
            runs.append((frame, part.offset, part.offset + part.rows))
    frames = [frame.slice(start, stop - start) for frame, start, stop in runs]
    if len(frames) == 2 and frames[0].columns == frames[1].columns and frames[0].dtypes == frames[1].dtypes:
        return frames[0].vstack(frames[1])  # The closed months and the open one, at a tenth of the cost.
    return frames[0] if len(frames) == 1 else pl.concat(frames, how="diagonal_relaxed", parallel=False)


def read_file(store: Store, file: StoredFile, columns: Sequence[str] | None = None) -> pl.DataFrame:
    """By name, as the table is declared now: a column that the file lacks is NULL, and an undeclared one is left."""
    held, table = file.column_names(), tables().get(file.table)
    wanted = list(columns or (table.names if table else held))
    rows = pl.read_parquet(
        store.path(file).read_bytes(), columns=[name for name in wanted if name in held] or None, parallel="none"
    )
    if table is None or (rows.columns == wanted and file.columns == table.layout):
        return rows
    kinds = table.polars_schema
    return rows.with_columns(pl.lit(None).alias(n) for n in wanted if n not in held).select(
        pl.col(name).cast(kinds[name]) for name in wanted
    )


def describe_file(
    store: Store, path: Path, parts: Sequence[Part], columns: str | None = None, digest: str | None = None
) -> StoredFile:
    """The record of a finished file in the store, ready to commit. What is not given is read from it."""
    if columns is None:
        with pa.OSFile(str(path)) as opened:
            columns = layout_text(pq.read_schema(opened))
    first, relative, rows = parts[0], "/".join(path.parts[-3:]), sum(part.rows for part in parts)
    about = digest or file_digest(path), stat_text(path), rows, columns, contents_text(parts)
    return StoredFile(first.symbol, first.table, first.step, relative, *about)


def write_file(store: Store, path: Path, rows: pl.DataFrame, parts: Sequence[Part]) -> StoredFile:
    table = tables().get(parts[0].table)
    content = encoded(rows) if table else _encoded_by_polars(rows)
    path.write_bytes(content)
    return describe_file(store, path, parts, table.layout if table else None, content_digest(content))


def encoded(rows: pl.DataFrame) -> memoryview:
    """Rows of a declared table, as the bytes of a Parquet file."""
    if rows.height >= FEW_ROWS:
        return _encoded_by_polars(rows)
    sink, columns = pa.BufferOutputStream(), pa.RecordBatchReader.from_stream(rows).read_all()
    pq.write_table(columns, sink, compression="none", use_dictionary=False, store_schema=False)
    return memoryview(sink.getvalue())


def _encoded_by_polars(rows: pl.DataFrame) -> memoryview:
    buffer = io.BytesIO()
    rows.write_parquet(buffer, compression="snappy", row_group_size=ROW_GROUP)
    return buffer.getbuffer()


class LargeFile:
    """A new file of one part. Its rows are added a batch at a time, so it may be larger than memory."""

    def __init__(self, store: Store, path: Path, table: Table) -> None:
        self.store, self.path, self.table = store, path, table
        repeating = [column.name for column in table.columns if column.type in ("VARCHAR", "DATE")]
        self._writer = pq.ParquetWriter(path, table.schema, use_dictionary=repeating, store_schema=False)

    def write(self, rows: pl.DataFrame) -> None:
        self._writer.write_table(rows.to_arrow().cast(self.table.schema), ROW_GROUP)

    def close(self, part: Part) -> StoredFile:
        self._writer.close()
        return describe_file(self.store, self.path, [part])
