"""Splits and dividends: what a return must allow for, so that it is a holder's gain or loss and no more.

Vendors differ in whether their prices already allow for the splits and dividends that they list, and a file does not
say. The prices themselves are asked, so that nothing is allowed for twice.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import isnan, log
from typing import NamedTuple

import numpy as np
import polars as pl

from .seams import Prices, Seam, find_seams, rounding

ReadBars = Callable[[str, Sequence[str]], pl.DataFrame]
"""Gives these columns of one symbol's ``raw_bars``, or of ``_bars``, which has all of each file's rows."""

ACTION_COLUMNS = ("ts", "close", "adj_close", "source", "split", "dividend")
_LEAST_SPLIT = log(1.2)
_PLAIN = 5
"""A dividend of this many usual moves shows in the price, if the price is as traded."""


@dataclass
class Action:
    """What lies between a date's prices and the last close before them."""

    ratio: float = 1.0
    """The last close is divided by this."""
    reported: float = 1.0
    """And by this split too, if that makes the move smaller."""
    rebase: float = 1.0
    """The last adjusted close is multiplied by this."""


class Actions(NamedTuple):
    by_date: dict[date, Action]
    unchained: list[tuple[date, str]]
    """The first date and the name of each file that cannot be put on the basis of the file before it."""

    def frame(self, symbol: str) -> pl.DataFrame:
        rows = [(symbol, day, own.ratio, own.reported, own.rebase) for day, own in sorted(self.by_date.items())]
        numbers = dict.fromkeys(("ratio", "reported", "rebase"), pl.Float64)
        return pl.DataFrame(rows, pl.Schema({"symbol": pl.String, "session": pl.Date, **numbers}), orient="row")


def find_actions(read: ReadBars, zone: str | None, listed: Mapping[date, float], other: ReadBars | None) -> Actions:
    """``zone`` is the market's if the data are intraday, ``listed`` are the splits in the settings, and ``other`` reads
    the daily bars of ``actions_from``."""
    found = Actions({}, [])
    if zone is None:
        found = _History(read, None).own_actions()
    elif not other and _events(read("raw_bars", ("split", "dividend"))).any():
        found = Actions(_History(read, zone).market_actions(), [])
    if other:
        for day, action in _History(other, None).market_actions().items():
            found.by_date.setdefault(day, action)
    for day, ratio in listed.items():
        own = found.by_date.setdefault(day, Action())
        is_split = abs(log(own.ratio / ratio)) < abs(log(own.ratio))
        own.ratio, own.reported = ratio * (1 if is_split else own.ratio), 1.0
    return found


def _events(bars: pl.DataFrame) -> np.ndarray:
    """A value that repeats the last bar's is a running total or rate, not an event."""
    if not (bars["split"].count() or bars["dividend"].count()):
        return np.zeros(len(bars), bool)
    split, dividend = (np.nan_to_num(bars[name].to_numpy()) for name in ("split", "dividend"))
    found = (split > 0) & (split != 1) & (split != np.roll(split, 1)) | (dividend > 0) & (np.roll(dividend, 1) == 0)
    found[0] = False
    return found


class _History:
    def __init__(self, read: ReadBars, zone: str | None) -> None:
        bars = read("raw_bars", ACTION_COLUMNS)
        self.bars, self.zone = bars if bars["ts"].is_sorted() else bars.sort("ts"), zone
        _, self.close, self.adjusted = Prices.of(self.bars)
        seams = () if zone else find_seams(self.bars, lambda: read("_bars", ACTION_COLUMNS[:4]))
        self.seams = {seam.row: seam for seam in seams}
        self.events: list[int] = np.flatnonzero(_events(self.bars)).tolist()

    def date_of(self, row: int) -> date:
        if self.zone:
            return (self.bars["ts"].slice(row, 1).dt.convert_time_zone(self.zone)[0] - timedelta(seconds=1)).date()
        return (self.bars["ts"][row] - timedelta(days=1)).date()

    def own_actions(self) -> Actions:
        """What its own prices do not yet allow for."""
        found = Actions({}, [])
        for row in sorted({*self.events, *self.seams}):
            seam, is_adjusted = self.seams.get(row), not isnan(self.adjusted[row] / self.adjusted[row - 1])
            if is_adjusted and not seam:
                continue
            scale = self._close_scale(seam) if seam else 1.0
            split, payout = self._unadjusted(row, scale)
            action = Action(split * payout / scale)
            if seam and is_adjusted:
                action.rebase = seam.adjusted_scale if seam.chained else self._guessed_rebase(row, scale, action.ratio)
            if seam and not seam.chained and self._is_doubtful(row, is_adjusted):
                found.unchained.append((self.date_of(row), self.bars["source"][row]))
            if action != Action():
                found.by_date[self.date_of(row)] = action
        return found

    def market_actions(self) -> dict[date, Action]:
        """All that happened, for other prices of the same instrument. Without columns, the adjusted close tells."""
        found = {}
        factors = self.adjusted / self.close
        steps = np.flatnonzero(np.abs(np.diff(np.log(factors))) > 1e-4) + 1
        for row in sorted({*self.events, *steps.tolist()}):
            seam = self.seams.get(row, Seam(row, True))
            split, payout = self._listed(row, seam.close_scale)
            step = factors[row] / factors[row - 1] * seam.close_scale / seam.adjusted_scale
            if seam.chained and abs(log(step)) > self._rounding(row):
                if abs(log(step / payout)) > _LEAST_SPLIT and self.bars["split"][row] is None:
                    split = step / payout
                elif split == 1 and self.bars["dividend"][row] is None:
                    payout = step
            if (split, payout) != (1, 1):
                found[self.date_of(row)] = Action(float(payout), float(split))
        return found

    def _rounding(self, row: int) -> float:
        return rounding(self.close[row - 1 : row + 1], self.adjusted[row - 1 : row + 1])

    def _listed(self, row: int, scale: float) -> tuple[float, float]:
        """The row's split, and the last close over that close less the row's dividend."""
        if row not in self.events:
            return 1.0, 1.0
        split, dividend = (self.bars[name][row] or 0.0 for name in ("split", "dividend"))
        split = split if split > 0 and split != self.bars["split"][row - 1] else 1.0
        before = self.close[row - 1] * scale
        move = log(self.close[row] / before)
        # Some vendors write old shares for each new one.
        if abs(log(split)) > _LEAST_SPLIT and abs(move - log(split)) < abs(move) / 2:
            split = 1 / split
        before /= split if abs(move + log(split)) < abs(move) else 1
        return split, before / (before - dividend) if 0 < dividend < before else 1.0

    def _unadjusted(self, row: int, scale: float) -> tuple[float, float]:
        """Each of those two, or 1 if the prices already allow for it."""
        split, payout = self._listed(row, scale)
        move = log(self.close[row] / (self.close[row - 1] * scale))
        split = split if abs(move + log(split)) < abs(move) else 1.0
        if payout == 1:
            return split, 1.0
        move, earlier = move + log(split), self.close[max(row - 21, 0) : row]
        if row > 1 and log(payout) > _PLAIN * np.median(np.abs(np.diff(np.log(earlier)))):
            return split, payout if abs(move + log(payout)) < abs(move) else 1.0
        # A small one does not show in the move. But traded prices are round, to single precision, unlike adjusted.
        is_round = (np.abs(earlier - earlier.round(4)) < 1e-9) | (np.abs(earlier - earlier.round(2)) < 2e-7 * earlier)
        return split, payout if is_round.mean() > 0.5 else 1.0

    def _later_events(self, row: int) -> list[int]:
        """Those of the same file."""
        sources = self.bars["source"]
        return [later for later in self.events if later > row and sources[later] == sources[row]]

    def _close_scale(self, seam: Seam) -> float:
        """With no overlap, the later file's closes may already allow for the splits that it lists."""
        if seam.chained:
            return seam.close_scale
        scale, move = 1.0, log(self.close[seam.row] / self.close[seam.row - 1])
        for later in self._later_events(seam.row):
            scale *= self._unadjusted(later, 1)[0] / self._listed(later, 1)[0]
        return scale if abs(move - log(scale)) < abs(move) else 1.0

    def _guessed_rebase(self, row: int, scale: float, ratio: float) -> float:
        """With no overlap: 1 if the two files look cut from one history, else what leaves the move to the closes."""
        before, after = self.adjusted[row - 1 : row + 1] / self.close[row - 1 : row + 1]
        step, move = log(after / before), log(self.close[row] / self.close[row - 1])
        tolerance = self._rounding(row)
        is_continuous = scale == 1 and abs(step - log(ratio)) <= tolerance
        is_ex_date = step > 0 and abs(before - 1) > tolerance and self.bars["dividend"][row] is None
        is_split = abs(step) > _LEAST_SPLIT and abs(move + step) < abs(move) / 2
        return 1.0 if is_continuous or is_ex_date or is_split else float(after / before / ratio)

    def _is_doubtful(self, row: int, is_adjusted: bool) -> bool:
        if not is_adjusted:
            return any(self._unadjusted(later, 1)[1] != self._listed(later, 1)[1] for later in self._later_events(row))
        # A history that was saved whole ends on its own close, so it cannot show a dividend of the next day.
        before, after = self.adjusted[row - 1 : row + 1] / self.close[row - 1 : row + 1]
        is_cut = abs(before - 1) > self._rounding(row) and after >= before * (1 - self._rounding(row))
        return self.bars["dividend"][row] is None and not is_cut
