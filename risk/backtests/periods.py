"""Backtests and comparisons of many periods at once, for a warehouse that judges every year of every model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from ..arrays import Floats
from . import battery, comparison
from .es_tests.betting import log_wealth
from .overlapping import Overlap
from .sample import Sample, level_slip, sample_of

Periods = dict[str, tuple[int, int]]
"""Each period's name, and its rows from start up to but not including stop."""


class Track(NamedTuple):
    """One series of forecasts. ``side`` is long, short or time: there ``outcome`` is a wait, tested as a short side."""

    level: float
    side: str
    outcome: np.ndarray
    value_at_risk: np.ndarray
    expected_shortfall: np.ndarray | None = None
    sigma: np.ndarray | None = None
    pit: np.ndarray | None = None
    overlap: Overlap | None = None

    @property
    def sample(self) -> Sample:
        return sample_of(self.level, self.side, self.outcome, *self[3:7])


def backtest_periods(tracks: Sequence[Track], periods: Periods) -> pl.DataFrame:
    """The rows of ``backtest`` for each period and track, with ``period``, ``level`` and ``side``.

    No value in a track raises an error: one that no test can use counts as missing, and ``reason`` counts its row.
    """
    spans, found = set(periods.values()), []
    for track in tracks:
        sample, slip = track.sample, level_slip(track.level)
        found.append({span: _judge(sample, track.overlap, (0, 0) if slip else span, slip) for span in spans})
    rows = [
        (*row, period, float(track.level), track.side)
        for period, span in periods.items()
        for track, by_span in zip(tracks, found, strict=True)
        for row in by_span[span]
    ]
    return _frame(rows, battery.SCHEMA | {"period": pl.String, "level": pl.Float64, "side": pl.String})


def track_wealth(track: Track) -> Floats:
    """``e_process`` for a track. It never raises an error, and places no bet on a row that it cannot use."""
    return np.zeros(len(track.outcome)) if level_slip(track.level) else log_wealth(track.sample, track.overlap)


def compare_periods(losses: np.ndarray, groups: np.ndarray, periods: Periods, reach: int = 0) -> pl.DataFrame:
    """The rows of ``compare_models`` for each period. A model that lacks a loss in a period has none there."""
    by_model, found = np.ascontiguousarray(losses.T, dtype=np.float64), {}
    for start, stop in set(periods.values()):
        own = by_model[:, start:stop].copy()
        own[np.isnan(own).any(axis=1)] = np.nan
        found[start, stop] = comparison.compare(own, groups[start:stop], reach=reach)
    rows = [(*row, period) for period, span in periods.items() for row in found[span]]
    return _frame(rows, comparison.SCHEMA | {"period": pl.String})


def _judge(sample: Sample, overlap: Overlap | None, span: tuple[int, int], slip: str | None) -> list[battery.Row]:
    return battery.judge(sample.between(*span), slip=slip, overlap=overlap and overlap.rows(slice(*span)))


def _frame(rows: list[tuple], schema: dict) -> pl.DataFrame:
    columns = zip(*rows, strict=True) if rows else [()] * len(schema)
    return pl.DataFrame(
        [
            pl.Series(name, [value if value == value else None for value in values], kind)  # NaN is null.
            if kind == pl.Float64
            else pl.Series(name, values, kind)
            for (name, kind), values in zip(schema.items(), columns, strict=True)
        ]
    )
