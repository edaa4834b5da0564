"""Writing and reading the Parquet files that hold raw rows."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from ..storage.tables import tables

GROUP_ROWS = 120_000
_COUNTERS = ("ts", "ts_ns", "seq")


def time_ns(kind: str) -> pl.Expr:
    """A raw row's time in nanoseconds."""
    return (pl.col("ts").cast(pl.Int64) * 1000 if kind == "bars" else pl.col("ts_ns")).alias("ts_ns")


def as_time(nanoseconds: pl.Expr) -> pl.Expr:
    """Rounded up, so that nothing is known before it happened."""
    return ((nanoseconds + 999) // 1000).cast(pl.Datetime("us", "UTC"))


class PartWriter:
    """Rows of one table, in row groups of a fixed size, so that the same rows always give the same bytes."""

    def __init__(self, path: Path, table: str, **constants: object) -> None:
        self.path, self.schema, self.constants = path, tables()[table].schema, constants
        self.rows = 0
        self.first_ns: int | None = None
        self.last_ns: int | None = None
        self._held: list[pl.DataFrame] = []
        self._writer: pq.ParquetWriter | None = None
        self._background = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None

    def write(self, frame: pl.DataFrame) -> None:
        """Columns that the frame lacks are the constants, or null."""
        if frame.is_empty():
            return
        self.rows += len(frame)
        times = frame["ts_ns"] if "ts_ns" in frame.columns else frame["ts"].cast(pl.Int64) * 1000
        ends = [time for time in (self.first_ns, self.last_ns, times.min(), times.max()) if isinstance(time, int)]
        self.first_ns, self.last_ns = min(ends, default=None), max(ends, default=None)
        self._held.append(frame.select(name for name in self.schema.names if name in frame.columns))
        if sum(map(len, self._held)) >= GROUP_ROWS:
            self._flush(last=False)

    def _flush(self, *, last: bool) -> None:
        held = pl.concat(self._held, how="diagonal_relaxed")
        size = len(held) if last else len(held) // GROUP_ROWS * GROUP_ROWS
        self._held = [held.slice(size)]
        if self._writing:
            self._writing.result()
        if last:
            self._write_groups(held)
        else:  # Encoding takes as long as parsing, so it goes on while the next rows are made ready.
            self._writing = self._background.submit(self._write_groups, held.head(size))

    def _write_groups(self, rows: pl.DataFrame) -> None:
        for group in rows.iter_slices(GROUP_ROWS):
            given = group.to_dict()
            columns = [self._column(given.get(column.name), column, len(group)) for column in self.schema]
            table = pa.Table.from_arrays(columns, self.schema.names)
            self._writer = self._writer or pq.ParquetWriter(
                self.path,
                table.schema,
                use_dictionary=[name for name in self.schema.names if name not in _COUNTERS],
                column_encoding={name: "DELTA_BINARY_PACKED" for name in self.schema.names if name in _COUNTERS},
                write_statistics=[name for name in self.schema.names if name in _COUNTERS],
                write_batch_size=16_384,
                store_schema=False,
            )
            self._writer.write_table(table)

    def _column(self, values: pl.Series | None, column: pa.Field, rows: int) -> pa.Array:
        """Text goes as a dictionary, so that a name on every row is not hashed for each."""
        kind = pa.dictionary(pa.int32(), column.type) if column.type == pa.string() else column.type
        if values is not None:
            array = values.rechunk().to_arrow()
            return array if array.type == kind else array.cast(column.type).cast(kind)
        if (constant := self.constants.get(column.name)) is None:
            return pa.nulls(rows, kind)
        one = pl.Series([constant]).to_arrow().cast(column.type)
        zeros = pa.Array.from_buffers(pa.int32(), rows, [None, pa.py_buffer(bytes(4 * rows))])
        repeated = pa.DictionaryArray.from_arrays(zeros, one, safe=False)
        return repeated.cast(kind)

    def close(self) -> Path | None:
        """The file, or None if there were no rows."""
        if self._held:
            self._flush(last=True)
            self._held = []
        self._background.shutdown()
        if self._writer:
            self._writer.close()
        return self.path if self.rows else None


def read_groups(path: Path, columns: list[str] | None = None) -> Iterator[pl.DataFrame]:
    with pa.OSFile(str(path)) as file:
        parquet = pq.ParquetFile(file)
        for group in range(parquet.num_row_groups):
            yield pl.DataFrame(parquet.read_row_group(group, columns))
