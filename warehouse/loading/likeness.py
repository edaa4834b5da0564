"""Whether the files that one command gives to a symbol hold one instrument."""

from collections.abc import Iterable

import polars as pl

from ..readers.parts import read_groups, time_ns
from ..readers.rows.symbol_rows import Reading
from ..readers.times.time_units import SECOND_NS

_PRICES = {"bars": "close", "trades": "price", "quotes": "bid"}
_ENOUGH = 20
"""Shared times. A file that differs from a longer one at fewer is a correction."""
_MOST = 5_000


def find_strangers(readings: Iterable[Reading]) -> tuple[Reading, Reading] | None:
    """Two files of one symbol and kind whose prices at the same times cannot be one instrument's."""
    furthest: dict[tuple[str, str], Reading] = {}
    for reading in sorted(readings, key=lambda reading: _span(reading)[0]):
        other = furthest.setdefault((reading.symbol, reading.kind), reading)
        if other is not reading and _span(reading)[0] <= _span(other)[1] and _differ(other, reading):
            return other, reading
        if _span(reading)[1] > _span(other)[1]:
            furthest[reading.symbol, reading.kind] = reading
    return None


def _span(reading: Reading) -> tuple[int, int]:
    return reading.written.first_ns or 0, reading.written.last_ns or 0


def _differ(earlier: Reading, later: Reading) -> bool:
    if earlier.bar_seconds != later.bar_seconds or (earlier.ticker and later.ticker):
        return False  # Bar lengths and tickers are compared when the files are merged.
    start, stop = _span(later)[0], min(_span(earlier)[1], _span(later)[1])
    pairs = _prices(earlier, start, stop).join(_prices(later, start, stop), on="time").sort("time")
    if pairs.is_empty():
        return False
    one, other = pairs["price"].log(), pairs["price_right"].log()
    apart = _middle(one - other)
    if len(pairs) < _ENOUGH:
        whole = max(last - first for first, last in map(_span, (earlier, later)))
        if stop - start < whole / 2:
            return False
        if len(pairs) < 5:
            return apart > 0.05
    # Two vendors' prices are about one move apart at most, and a rescaled download keeps its returns but for rounding.
    move = max(_middle(one.diff()), _middle(other.diff()), 5e-4)
    rounding = max(_least(one.diff()), _least(other.diff())) if len(pairs) >= _ENOUGH else 0
    return apart > 1.5 * move and _middle((one - other).diff()) > max(0.15 * move, min(rounding / 2, 0.5 * move))


def _prices(reading: Reading, start: int, stop: int) -> pl.DataFrame:
    """Each bar's close, or each minute's last price, from ``start`` on."""
    price, step = _PRICES[reading.kind], 1 if reading.kind == "bars" else 60 * SECOND_NS
    found = []
    for group in read_groups(reading.written.path, ["ts" if reading.kind == "bars" else "ts_ns", price]):
        rows = group.select(time_ns(reading.kind), price=price)
        rows = rows.filter(pl.col("ts_ns").is_between(start, stop), pl.col("price") > 0)
        found.append(rows.group_by(time=pl.col("ts_ns") // step).agg(pl.col("price").last()))
        if sum(map(len, found)) > _MOST:
            break
    return pl.concat(found).unique("time", keep="last")


def _middle(values: pl.Series) -> float:
    return float(values.abs().median() or 0)  # type: ignore[arg-type]


def _least(values: pl.Series) -> float:
    return float(values.abs().filter(values != 0).min() or 0)  # type: ignore[arg-type]
