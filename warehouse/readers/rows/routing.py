"""Sending a file's rows to the symbols that they belong to."""

from collections.abc import Callable, Iterator
from pathlib import Path

import polars as pl

from ...errors import TailhouseError
from ...wording import first_few
from .. import limits
from ..columns.recipe import Recipe
from ..load_options import LoadOptions
from .convert import Converted
from .symbol_rows import Context, Reading, SymbolRows

_HELD_ROWS = 3_000_000
"""Across all the symbols of a file."""


class Router:
    """With a symbol, a file of one ticker is loaded under that name, and a file of several gives that one's rows."""

    def __init__(self, recipe: Recipe, options: LoadOptions, context: Callable[[str], Context], scratch: Path) -> None:
        self.recipe, self.options, self.context, self.scratch = recipe, options, context, scratch
        self.series: dict[tuple[str, str], SymbolRows] = {}
        self.tickers: dict[str, None] = {}
        self.strays: list[pl.DataFrame] = []
        """Rejected rows that name no symbol."""
        self.passed_over = self.others = self.routed = 0

    def _series(self, symbol: str, kind: str) -> SymbolRows:
        if (symbol, kind) not in self.series:
            if len(self.series) >= limits.SYMBOLS * len(self.recipe.kinds):
                raise TailhouseError(
                    f"it has over {limits.SYMBOLS:,} symbols, which is the limit. Pick one with --symbol."
                )
            if not symbol.isprintable():
                raise TailhouseError(f"its symbol {symbol[:40]!r} has a control character. Give a name with --symbol.")
            self.series[symbol, kind] = SymbolRows(
                symbol, kind, self.recipe, self.options, self.context(symbol), self.scratch
            )
        return self.series[symbol, kind]

    def route(self, converted: Converted) -> None:
        self.passed_over += converted.passed_over
        if "symbol" in self.recipe.columns:
            self._meet([ticker for rows in converted.rows.values() for ticker in rows["ticker"].drop_nulls().unique()])
        for kind, rows in converted.rows.items():
            for symbol, own in self._by_symbol(rows):
                if symbol is None:
                    raise TailhouseError("some of its rows have an empty symbol. Fill them in, or remove them.")
                self.routed += len(own)
                self._series(symbol, kind).add(own)
        if converted.rejected is not None:
            for symbol, own in self._by_symbol(converted.rejected):
                if symbol is None or not (self.options.symbol or symbol in self.tickers):
                    self.strays.append(own)
                else:
                    self._series(symbol, self._main_kind(symbol)).reject(own)
            if self.series or sum(map(len, self.strays)) > _HELD_ROWS // 10:
                self._place_strays()
        while sum(series.held_rows for series in self.series.values()) > _HELD_ROWS:
            fullest = max(self.series.values(), key=lambda series: series.held_rows)
            fullest.flush(last=True)

    def _main_kind(self, symbol: str) -> str:
        return next((kind for kind in self.recipe.kinds if (symbol, kind) in self.series), self.recipe.kinds[0])

    def _place_strays(self) -> None:
        for rows in self.strays:
            (next(iter(self.series.values()), None) or self._series("?", self.recipe.kinds[0])).reject(rows)
        self.strays = []

    def _meet(self, tickers: list[str]) -> None:
        alone = next(iter(self.tickers)) if len(self.tickers) == 1 else None
        self.tickers |= dict.fromkeys(tickers)
        if self.options.symbol and alone and len(self.tickers) > 1 and not self._is_wanted(alone):
            self.others, self.routed, self.series = self.routed, 0, {}

    def _is_wanted(self, ticker: str) -> bool:
        return ticker == self.options.symbol or (
            self.options.symbol not in self.tickers and ticker.casefold() == (self.options.symbol or "").casefold()
        )

    def _by_symbol(self, rows: pl.DataFrame) -> Iterator[tuple[str | None, pl.DataFrame]]:
        if rows.is_empty():
            return
        if not self.options.symbol:
            yield from ((key[0], own) for key, own in rows.partition_by("ticker", as_dict=True).items())
        elif len(self.tickers) <= 1:
            yield self.options.symbol, rows
        else:
            own = rows.filter(pl.col("ticker").is_in([ticker for ticker in self.tickers if self._is_wanted(ticker)]))
            self.others += len(rows) - len(own)
            if len(own):
                yield self.options.symbol, own

    def finish(self) -> list[Reading]:
        self._place_strays()
        if not self.series and len(self.tickers) > 1:
            names = first_few(sorted(self.tickers))
            raise TailhouseError(
                f"it holds several symbols ({names}), and {self.options.symbol} is not one of them. Give --symbol one "
                "of them, or leave it out to load them all."
            )
        readings = [reading for _, series in sorted(self.series.items()) if (reading := series.finish())]
        if not readings:
            raise TailhouseError(f"it has no {' or '.join(self.recipe.kinds)}. Check that it is the right file.")
        for reading in readings:
            reading.ticker = next(iter(self.tickers)) if len(self.tickers) == 1 else None
        return readings

    def notes(self) -> list[str]:
        notes = [f"passed over {self.passed_over:,} rows that are not trades or quotes"] if self.passed_over else []
        if self.others:
            notes.append(f"passed over {self.others:,} rows of other symbols")
        elif self.options.symbol and len(self.tickers) == 1 and self.options.symbol not in self.tickers:
            notes.append(f"the file calls it {next(iter(self.tickers))}")
        return notes
