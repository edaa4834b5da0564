"""Partitions: symbol × month, and symbol alone for what is computed from a whole history."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from urllib.parse import quote, unquote

import dagster as dg

from ..warehouse.engine.subject import from_ns
from ..warehouse.settings.coverage import RAW_TABLES
from ..warehouse.storage.store import Store

SYMBOLS = dg.DynamicPartitionsDefinition(name="symbol")
EVERY_STALE_MONTH = "tailhouse/every_stale_month"
"""A run with this tag also refreshes months outside its range, whose data came after the range was planned."""


def symbol_months(store: Store) -> dg.MultiPartitionsDefinition:
    """From the month of the earliest data to the current one, or to that of the latest data if it is later."""
    now = datetime.now(UTC)
    stamps = [ns for table in RAW_TABLES for part in store.parts(table) for ns in (part.first_ns, part.last_ns)]
    times = [from_ns(ns) for ns in stamps if ns is not None] or [now.replace(year=2000, day=15)]
    # A row's session can be dated the day before its stamp, or after a holiday that follows it.
    first, last = min(*times, now) - timedelta(days=1), max(max(times) + timedelta(days=14), now)
    ahead = 12 * (last.year - now.year) + last.month - now.month
    months = dg.MonthlyPartitionsDefinition(start_date=f"{first:%Y-%m}", fmt="%Y-%m", end_offset=1 + ahead)
    return dg.MultiPartitionsDefinition({"month": months, "symbol": SYMBOLS})


def symbol_key(symbol: str) -> str:
    """Dagster's keys cannot hold ``| [ ] ,`` or an ellipsis."""
    return quote(symbol, safe="/^=:+&@!'$*() ").replace("...", "%2E%2E%2E")


def symbol_of(key: str) -> str:
    return unquote(key)


def register_symbols(instance: dg.DagsterInstance, store: Store) -> list[str]:
    """Make the partitions those of the loaded symbols. Returns the symbols in the partitions' order."""
    wanted, known = [symbol_key(symbol) for symbol in store.symbols()], instance.get_dynamic_partitions("symbol")
    if new := [key for key in wanted if key not in known]:
        with store.home.lock("partitions"):
            instance.add_dynamic_partitions("symbol", new)
    for key in set(known) - set(wanted):
        instance.delete_dynamic_partition("symbol", key)
    return [symbol_of(key) for key in instance.get_dynamic_partitions("symbol")]


def range_tags(symbols: list[str], months: tuple[str, str] | None) -> dict[str, str]:
    """The tags of one run over these months of symbols that are neighbours in the partitions' order."""
    ends = [symbol_key(symbols[0]), symbol_key(symbols[-1])]
    if months:
        ends = [dg.MultiPartitionKey({"month": month, "symbol": key}) for month, key in zip(months, ends, strict=True)]
    return {"dagster/asset_partition_range_start": str(ends[0]), "dagster/asset_partition_range_end": str(ends[1])}


def months_by_symbol(keys: Iterable[str]) -> dict[str, set[str]]:
    """A symbol's set is empty if the keys are symbols alone."""
    found: dict[str, set[str]] = {}
    for key in keys:
        month, _, symbol = key.rpartition("|")
        found.setdefault(symbol_of(symbol), set()).update([month] if month else [])
    return found
