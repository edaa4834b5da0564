"""Running the pages' queries in bounded memory, without opening every symbol's files for each page."""

import re
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from ...warehouse.home import Home
from ...warehouse.settings.study import Study
from ...warehouse.storage.database import Connection, literal
from ..subjects import Page

PAGE_TABLES = (
    *("loaded_files", "bars"),
    *("sessions", "returns", "durations", "event_thresholds", "seasonal_volatility", "seasonal_durations"),
    *("forecasts", "event_forecasts", "next_forecasts", "fit_parameters", "backtests", "leaderboard", "hit_rates"),
    *("autocorrelations", "quantile_pairs", "tail_profiles"),
)
BATCH_ROWS = 3_000_000


@dataclass(frozen=True)
class PageQueries:
    """Any query may use ``$symbol``, ``$study``, ``$frequency`` and ``$zone``."""

    warehouse: Connection
    subject: Page

    @property
    def settings(self) -> Study:
        return self.subject.symbol.studies[self.subject.study]

    def read(self, query: str, **more: Any) -> pl.DataFrame:
        return self.warehouse.sql(query, params=self._bound(query, more)).pl()

    def run(self, statement: str, **more: Any) -> None:
        self.warehouse.execute(statement, self._bound(statement, more)).fetchall()

    def _bound(self, query: str, more: dict[str, Any]) -> dict[str, Any]:
        subject, symbol = self.subject, self.subject.symbol
        known = {"symbol": symbol.name, "study": subject.study, "frequency": subject.frequency, "zone": symbol.zone}
        # DuckDB refuses a parameter that the query does not use.
        return {name: (known | more)[name] for name in re.findall(r"\$(\w+)", query)}


def prepare(warehouse: Connection, home: Home) -> None:
    """Bound the connection's memory, and sum up ``fits``, which has many small files, once as ``fit_counts``."""
    home.scratch_folder.mkdir(exist_ok=True)
    spill = literal(str(home.scratch_folder / uuid.uuid4().hex))
    warehouse.execute(f"SET memory_limit = '1GB'; SET temp_directory = {spill}; SET enable_progress_bar = false")
    warehouse.execute("""
        CREATE TEMP TABLE fit_counts AS
        SELECT
            symbol, study, model, status, fallback, count(*) AS n, max(session) AS latest,
            arg_max(fits.n, (session, observation)) AS observations
        FROM fits GROUP BY ALL
    """)


def pages(warehouse: Connection, subjects: list[Page], rows: Mapping[str, int]) -> Iterator[PageQueries]:
    """Each subject's queries, good until the next is asked for. ``rows`` is each symbol's size.

    A query for one symbol opens the files of all. So small symbols are copied in batches to temporary tables, which
    take the place of the warehouse's while they last.
    """
    for batch in _batches(subjects, rows):
        symbols = sorted({subject.symbol.name for subject in batch})
        among = ", ".join("?" * len(symbols))
        copied = PAGE_TABLES if rows[symbols[0]] <= BATCH_ROWS else ()
        for table in copied:
            copy = f"CREATE TEMP TABLE {table} AS FROM warehouse.main.{table} WHERE symbol IN ({among})"
            warehouse.execute(copy, symbols).fetchall()
        yield from (PageQueries(warehouse, subject) for subject in batch)
        for table in copied:
            warehouse.execute(f"DROP TABLE temp.main.{table}")


def _batches(subjects: list[Page], rows: Mapping[str, int]) -> list[list[Page]]:
    batches: list[list[Page]] = []
    room = 0
    for subject in subjects:
        size = rows[subject.symbol.name]
        if size > room or not batches:
            batches.append([])
            room = BATCH_ROWS
        batches[-1].append(subject)
        room -= size
    return batches
