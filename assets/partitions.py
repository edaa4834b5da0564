"""Partitions: ``2019-06|SPX`` for a month of a symbol, and ``SPX`` for what is computed from its whole history.

Only months that have data are partitions, so a home that is up to date shows as full. A month of daily bars is too
little to be worth Dagster's records, so each symbol of a large daily book has one partition instead, ``SPX``.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import quote, unquote

import dagster as dg
import numpy as np

from ..warehouse.engine.building import Engine
from ..warehouse.engine.subjects.instrument import open_subject, subject_names
from ..warehouse.engine.subjects.subject import Subject
from ..warehouse.errors import TailhouseError
from ..warehouse.settings.coverage import Feed
from ..warehouse.storage.records import is_month
from ..warehouse.storage.store import Store
from ..warehouse.storage.tables import RAW_TABLES

ALL = ""
"""In place of a month, for a partition that is a symbol's whole history."""
LARGE_BOOK_MONTHS = 360
"""A home is a large daily book once its daily symbols have more months than this between them."""
_MONTH_NS = 2_629_746 * 10**9


class SymbolMonths(dg.DynamicPartitionsDefinition):
    """A script may launch any month of a symbol, or a range of them, whether or not the UI lists it."""

    def has_partition_key(self, partition_key: str, *more: Any, **options: Any) -> bool:
        return is_month(partition_key.rpartition("|")[0]) or super().has_partition_key(partition_key, *more, **options)

    def get_partition_keys_in_range(self, partition_key_range: dg.PartitionKeyRange) -> Sequence[str]:
        (first, _, start), (last, _, end) = (str(key).rpartition("|") for key in partition_key_range)
        if ALL in (first, last) or {*partition_key_range} <= {*self.get_partition_keys()}:
            return super().get_partition_keys_in_range(partition_key_range)
        known = [] if start == end else list(SYMBOLS.get_partition_keys())
        symbols = known[known.index(start) : known.index(end) + 1] if known else [start]
        return [
            f"{month}|{key}" for key in symbols for month in np.arange(first, np.datetime64(last) + 1, dtype="M8[M]")
        ]


MONTHS = SymbolMonths(name="symbol_month")
SYMBOLS = dg.DynamicPartitionsDefinition(name="symbol")


def symbol_key(symbol: str) -> str:
    """Dagster's keys cannot hold ``| [ ] ,`` or an ellipsis."""
    return quote(symbol, safe="/^=:+&@!'$*() ").replace("...", "%2E%2E%2E")


def joined(label: str, key: str) -> str:
    return key if label == ALL else f"{label}|{key}"


def months_by_symbol(keys: Iterable[str]) -> dict[str, set[str] | None]:
    """None where a key stands for the symbol's whole history."""
    found: dict[str, set[str]] = {}
    for key in keys:
        month, _, symbol = key.rpartition("|")
        found.setdefault(unquote(symbol), set()).add(month)
    return {symbol: None if ALL in months else months for symbol, months in found.items()}


class Partitioning:
    """Which partitions each symbol has. That is settled when it is first seen, and it keeps its keys from then on."""

    def __init__(self, store: Store, instance: dg.DagsterInstance, books: Iterable[str] = ()) -> None:
        self.store, self.instance, self.books = store, instance, list(books)
        self._grains: dict[str, str] = store.notes("partitions")

    def labels(self, subject: Subject) -> list[str]:
        """What stands before the bar in its keys."""
        if subject.name not in self._grains and not subject.is_book:
            self._settle_new_symbols()
        return [ALL] if self._grains.get(subject.name) == "symbol" else list(subject.months)

    def _settle_new_symbols(self) -> None:
        with self.store.home.lock("partitions"):
            self._grains = self.store.notes("partitions")
            daily = {symbol: months for symbol in self.store.symbols() if (months := self._daily_months(symbol))}
            coarse = daily if sum(daily.values()) > LARGE_BOOK_MONTHS else {}
            new = {s: "symbol" if s in coarse else "month" for s in self.store.symbols() if s not in self._grains}
            self.store.set_notes("partitions", new)
            self._grains |= new

    def _daily_months(self, symbol: str) -> float:
        files = [file for file in self.store.files(symbol=symbol, outline=True) if file.table in RAW_TABLES]
        if self.store.damaged(files) or Feed.of(self.store, files).intraday:
            return 0
        stamps = [ns or 0 for file in files for part in file.parts() for ns in (part.first_ns, part.last_ns)]
        return 1 + (max(stamps) - min(stamps)) / _MONTH_NS

    def register(self, subjects: Iterable[Subject]) -> None:
        """Make Dagster's keys those of these subjects' data, and take away those of symbols that are not loaded."""
        labels = {symbol_key(subject.name): self.labels(subject) for subject in subjects}
        loaded = {symbol_key(symbol) for symbol in [*self.store.symbols(), *self.books]}
        monthly = [joined(label, key) for key, own in labels.items() for label in own]
        with self.store.home.lock("partitions"):
            for name, wanted in ((str(SYMBOLS.name), list(labels)), (str(MONTHS.name), monthly)):
                known = set(self.instance.get_dynamic_partitions(name))
                if new := [key for key in wanted if key not in known]:
                    self.instance.add_dynamic_partitions(name, new)
                for key in known - set(wanted):
                    if (symbol := key.rpartition("|")[2]) in labels or symbol not in loaded:
                        self.instance.delete_dynamic_partition(name, key)


def register_unsealed(engine: Engine, instance: dg.DagsterInstance) -> None:
    """List the partitions of data that no run has seen yet, so that they show as missing and can be launched."""
    store, settings = engine.store, engine.settings
    names, listed = subject_names(store, settings), set(instance.get_dynamic_partitions(str(SYMBOLS.name)))

    def readable(names: Iterable[str]) -> Iterator[Subject]:
        for name in sorted(names):
            with suppress(TailhouseError):  # Its run says what is wrong.
                if (subject := open_subject(store, settings, name, outline=True)).months:
                    yield subject

    due = {*engine.unsealed(names, evaluated=False), *(name for name in names if symbol_key(name) not in listed)}
    Partitioning(store, instance, settings.studied_portfolios).register(readable(due))
