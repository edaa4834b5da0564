"""Putting rows in time order: one bar for each stamp, and ticks numbered within theirs."""

import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

import polars as pl

from ..parts import GROUP_ROWS, PartWriter, as_time, time_ns


def runs_backwards(forwards: int, backwards: int) -> bool:
    """Whether rows with so many steps each way in time are newest first."""
    return backwards > 4 * forwards


class Ordered:
    """Writes rows as they come, and sorts them afterwards only if they came out of order."""

    def __init__(self, kind: str, scratch: Path, constants: dict[str, object]) -> None:
        self.kind, self.scratch, self.constants = kind, scratch, constants
        self.writer = self._new_writer()
        self.forwards = self.backwards = self.repeats = 0
        self._last: int | None = None
        self._last_seq = 0
        self._only: pl.DataFrame | None = None
        """The rows, while they are one batch and so can be sorted in memory."""

    def _new_writer(self) -> PartWriter:
        return PartWriter(self.scratch / f"{uuid.uuid4().hex}.parquet", f"raw_{self.kind}", **self.constants)

    def write(self, rows: pl.DataFrame) -> None:
        """Rows with ``ts_ns``."""
        if rows.is_empty():
            return
        steps = rows["ts_ns"].diff()
        if self._last is not None:
            steps = steps.scatter(0, rows["ts_ns"][0] - self._last)
        self.forwards += int((steps > 0).sum())
        self.backwards += int((steps < 0).sum())
        self.repeats += int((steps == 0).sum())
        self._last = rows["ts_ns"][-1]
        rows = rows.with_columns(ts=as_time(pl.col("ts_ns")))
        if self.kind != "bars":
            number = pl.int_range(pl.len(), dtype=pl.Int64)
            start = pl.when((steps != 0).fill_null(True)).then(number).otherwise(-1 - self._last_seq).cum_max()
            rows = rows.with_columns(seq=number - start)
            self._last_seq = rows["seq"][-1]
        self._only = None if self.writer.rows or len(rows) >= GROUP_ROWS else rows
        self.writer.write(rows)

    @property
    def newest_first(self) -> bool:
        return runs_backwards(self.forwards, self.backwards)

    def finish(self, duplicate: Callable[[pl.DataFrame], None]) -> PartWriter:
        """Of bars with one stamp the last stays. The others go to ``duplicate``, with ``differs`` set if they do."""
        if self.backwards or (self.kind == "bars" and self.repeats):
            again = Ordered(self.kind, self.scratch, self.constants)
            held = None
            for rows in self._sorted():
                if self.kind == "bars" and (self.repeats or (self.backwards and self.forwards)):
                    rows = rows if held is None else pl.concat([held, rows])
                    superseded = pl.col("ts_ns") == pl.col("ts_ns").shift(-1)
                    differs = pl.col("close") != pl.col("close").shift(-1)
                    duplicate(rows.with_columns(differs=differs).filter(superseded))
                    rows, held = rows.filter(~superseded), rows.tail(1)
                again.write(rows)
            if held is not None:
                again.write(held)
            self.writer = again.writer
        self._only = None
        self.writer.close()
        return self.writer

    def _sorted(self) -> Iterator[pl.DataFrame]:
        if self._only is not None:
            rows = self._only.reverse() if self.newest_first else self._only
            yield rows.sort("ts" if self.kind == "bars" else "ts_ns", maintain_order=True)
        elif file := self.writer.close():
            yield from self._sorted_on_disk(file)
            file.unlink()

    def _sorted_on_disk(self, file: Path) -> Iterator[pl.DataFrame]:
        from ...storage.database import literal, open_database, without_wildcards

        with open_database(memory_limit="700MB") as database:
            database.execute(f"SET temp_directory = {literal(str(self.scratch / uuid.uuid4().hex))}")
            query = (
                "SELECT * EXCLUDE (file_row_number, symbol, source) "
                f"FROM read_parquet({literal(without_wildcards(file))}, "
                "file_row_number = true, hive_partitioning = false) "
                f"ORDER BY {'ts' if self.kind == 'bars' else 'ts_ns'}, file_row_number {'DESC' * self.newest_first}"
            )
            for batch in database.sql(query).to_arrow_reader(GROUP_ROWS):
                yield pl.DataFrame(batch).with_columns(time_ns(self.kind))
