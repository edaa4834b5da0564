"""Parquet and Arrow files, whose columns have types."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import TailhouseError
from .. import limits
from ..columns.vocabulary import is_known
from .grid import SAMPLE_ROWS, Batch, Grid, check_width, typed_batch
from .unpacking import check_expansion

_BATCH_ROWS = 240_000
_Batches = Callable[[Sequence[str], int], Iterator[pa.RecordBatch]]


def open_parquet(path: Path) -> Grid:
    with path.open("rb") as file:
        metadata = pq.read_metadata(file)
    size = path.stat().st_size
    check_width(metadata.num_columns)
    check_expansion(sum(metadata.row_group(at).total_byte_size for at in range(metadata.num_row_groups)), size)
    if metadata.num_rows > max(1_000_000, size * limits.ROWS_PER_BYTE):
        raise TailhouseError(f"it has over {limits.ROWS_PER_BYTE} rows to a byte, which is the limit. Check the file.")

    def batches(names: Sequence[str], rows: int) -> Iterator[pa.RecordBatch]:
        with pa.OSFile(str(path)) as file:
            parquet = pq.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20, page_checksum_verification=True)
            yield from parquet.iter_batches(rows, columns=list(names))

    return _grid("Parquet", metadata.schema.to_arrow_schema(), batches)


def open_arrow(path: Path, *, stream: bool) -> Grid:
    opener = pa.ipc.open_stream if stream else pa.ipc.open_file

    def batches(names: Sequence[str], rows: int) -> Iterator[pa.RecordBatch]:
        with pa.OSFile(str(path)) as file:
            reader, unpacked = opener(file), 0
            for batch in reader if stream else map(reader.get_batch, range(reader.num_record_batches)):
                batch.validate(full=True)
                check_expansion(unpacked := unpacked + batch.nbytes, file.size())
                for start in range(0, batch.num_rows, rows):
                    yield batch.select(names).slice(start, rows)

    with pa.OSFile(str(path)) as file:
        schema = opener(file).schema
    check_width(len(schema))
    return _grid("Arrow", schema, batches)


def _grid(form: str, schema: pa.Schema, batches: _Batches) -> Grid:
    names = [column.name for column in schema if not pa.types.is_nested(column.type) or _lists_codes(column)]
    if len(set(names)) < len(names):
        raise TailhouseError("two of its columns have the same name. Rename one.")
    first: list[pa.RecordBatch] = []
    for batch in batches(names, SAMPLE_ROWS):
        first.append(batch)
        if sum(map(len, first)) >= SAMPLE_ROWS:
            break
    if not sum(map(len, first)):
        raise TailhouseError("it has no rows. Check that the export finished.")

    def pieces(wanted: Sequence[int], floats: Sequence[int]) -> Iterator[Callable[[], Batch]]:
        for batch in batches([names[at] for at in wanted], _BATCH_ROWS):
            yield partial(_batch, batch, wanted)

    sample = _batch(pa.Table.from_batches(first), range(len(names))).cells
    return Grid(form, [[name] for name in names], sample, pieces)


def _lists_codes(column: pa.Field) -> bool:
    """Such as a trade's conditions. Other nested columns are passed over."""
    listed = pa.types.is_list(column.type) or pa.types.is_large_list(column.type)
    return listed and not pa.types.is_nested(column.type.value_type) and is_known(column.name)


def _batch(data: pa.RecordBatch | pa.Table, positions: Sequence[int]) -> Batch:
    frame = pl.DataFrame(data.rename_columns([str(at) for at in positions]))
    frame = frame.with_columns(pl.selectors.list().cast(pl.List(pl.String)).list.join(","))
    # Through text, a 32-bit 1.1 stays 1.1, and a decimal gives the same float as its digits do in a CSV file.
    inexact = pl.selectors.by_dtype(pl.Float32) | pl.selectors.decimal()
    words = pl.selectors.categorical() | pl.selectors.enum() | pl.selectors.by_dtype(pl.Null, pl.Binary)
    return typed_batch(frame.with_columns(inexact.cast(pl.String).cast(pl.Float64), words.cast(pl.String)))
