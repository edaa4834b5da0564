"""Where one file's daily bars give way to another's.

A vendor rescales its whole adjusted history at each dividend, and some rescale their closes too. So two files' prices
can be divided only once they are on one basis, which their overlap shows.
"""

from collections.abc import Callable, Iterator
from math import log
from typing import NamedTuple

import numpy as np
import polars as pl

_LARGE = 0.1
"""A change of scale, in logarithms, that stands out from a day's move."""


class Prices(NamedTuple):
    """Bars in time order. ``adjusted`` is NaN where there is none."""

    ts: np.ndarray
    close: np.ndarray
    adjusted: np.ndarray

    @classmethod
    def of(cls, bars: pl.DataFrame) -> "Prices":
        return cls(bars["ts"].cast(pl.Int64).to_numpy(), bars["close"].to_numpy(), bars["adj_close"].to_numpy())


class Seam(NamedTuple):
    row: int
    """The first bar after it."""
    chained: bool
    """Whether any one file has the bars on both sides."""
    close_scale: float = 1.0
    adjusted_scale: float = 1.0
    """With ``close_scale``, what puts the bar before on the basis of the bar after."""


def rounding(*columns: np.ndarray) -> float:
    """How far a ratio of these prices can be off, as a share, through the digits that they were written with."""
    error = 5e-6
    for values in columns:
        digits = next((n for n in range(2, 7) if (np.abs(values - values.round(n)) < 1e-9).all()), 12)
        error += 10.0**-digits / values.min()
    return error


def common_factor(factors: np.ndarray, tolerance: float) -> np.ndarray:
    """Which of the factors are the one that most of them share; none, if there is no such."""
    alike = np.abs(factors / np.sort(factors)[len(factors) // 2] - 1) <= tolerance
    return alike & (2 * alike.sum() > len(factors))


def find_seams(bars: pl.DataFrame, read_files: Callable[[], pl.DataFrame]) -> Iterator[Seam]:
    """``bars`` are those in use, and ``read_files`` gives all of each file's, also those that another file overrode.

    Each file's bars come together and in order.
    """
    rows = (np.flatnonzero((bars["source"][1:] != bars["source"][:-1]).to_numpy()) + 1).tolist()
    if not rows:
        return
    listed = read_files()
    if len(listed) == len(bars) and len(rows) + 1 == len({bars["source"][row] for row in (0, *rows)}):
        yield from (Seam(row, False) for row in rows)  # The files follow one another, as each day's does.
        return
    used, every = Prices.of(bars), Prices.of(listed)
    places, numbers = np.searchsorted(used.ts, every.ts).clip(max=len(bars) - 1), listed["source"].rle_id().to_numpy()
    follows = np.flatnonzero((np.diff(places) == 1) & (numbers[1:] == numbers[:-1]) & np.isin(places[1:], rows)) + 1
    holders = dict(sorted((int(places[at]), listed["source"][int(at)]) for at in follows))
    if not ((every.close != used.close[places]) | (np.abs(every.adjusted - used.adjusted[places]) > 0)).any():
        yield from (Seam(row, row in holders) for row in rows)
        return
    starts = np.searchsorted(numbers, np.unique(numbers))
    names, spans = listed["source"].gather(starts), map(slice, starts, [*starts[1:], len(listed)])
    files = {name: Prices(*(column[span] for column in every)) for name, span in zip(names, spans, strict=True)}
    for row in rows:
        if row not in holders:
            yield Seam(row, False)
            continue
        before, after, holder = files[bars["source"][row - 1]], files[bars["source"][row]], files[holders[row]]
        steps = [(before, after)] if np.isin(after.ts, before.ts).any() else [(before, holder), (holder, after)]
        closes, factors = np.prod([_scales(*step, used.ts[row - 1]) for step in steps], axis=0)
        closes = _unless_mended(closes, used.close[row] / used.close[row - 1])
        yield Seam(row, True, closes, _unless_mended(closes * factors, used.adjusted[row] / used.adjusted[row - 1]))


def _unless_mended(scale: float, growth: float) -> float:
    """A file that mends prices in the wrong unit also differs by a constant factor, but leaves no jump to explain."""
    return 1.0 if abs(log(scale)) > _LARGE and abs(log(growth / scale)) > abs(log(growth)) else float(scale)


def _scales(old: Prices, new: Prices, ts: int) -> tuple[float, float]:
    """The new file's closes over the old one's, and the same of their adjustments, as near this time as they show."""
    shared, in_old, in_new = np.intersect1d(old.ts, new.ts, assume_unique=True, return_indices=True)
    if len(shared) == 1 and min(len(old.ts), len(new.ts)) == 1:  # A file of one bar is a correction.
        return 1.0, 1.0
    (_, close, adjusted), (_, new_close, new_adjusted) = (
        [c[at] for c in f] for f, at in ((old, in_old), (new, in_new))
    )

    def nearest(factors: np.ndarray, tolerance: float) -> float:
        found = np.flatnonzero(common_factor(factors, tolerance))
        return factors[found[np.abs(shared[found] - ts).argmin()]] if len(found) else 1.0

    tolerance = rounding(close, new_close)
    closes = nearest(new_close / close, tolerance) if len(shared) > 1 else 1.0
    closes = closes if abs(closes - 1) > tolerance else 1.0
    if not (both := ~np.isnan(adjusted / new_adjusted)).any():
        return closes, 1.0
    factors, shared = (new_adjusted / adjusted / (new_close / close))[both], shared[both]
    return closes, nearest(factors, tolerance + rounding(adjusted[both], new_adjusted[both]))
