"""Backtests and comparisons of many periods at once, for a warehouse that judges every year of every model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .battery import backtest
from .comparison import compare_models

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


def backtest_periods(tracks: Sequence[Track], periods: Periods) -> pl.DataFrame:
    """The rows of ``backtest`` for each period and track, with ``period``, ``level`` and ``side``."""
    found = []
    for period, (start, stop) in periods.items():
        for track in tracks:
            outcome, var, *rest = (None if series is None else series[start:stop] for series in track[2:])
            more: dict[str, Any] = dict(zip(("expected_shortfall", "sigma", "pit"), rest, strict=True))
            side = "long" if track.side == "long" else "short"
            frame = backtest(np.asarray(outcome), np.asarray(var), track.level, side=side, **more)
            found.append(frame.with_columns(period=pl.lit(period), level=track.level, side=pl.lit(track.side)))
    return pl.concat(found)


def compare_periods(losses: np.ndarray, groups: np.ndarray, periods: Periods) -> pl.DataFrame:
    """The rows of ``compare_models`` for each period. A model that lacks a loss in a period has none there."""
    found = []
    for period, (start, stop) in periods.items():
        table = np.where(np.isnan(losses[start:stop]).any(axis=0), np.nan, losses[start:stop])
        found.append(compare_models(table, groups[start:stop]).with_columns(period=pl.lit(period)))
    return pl.concat(found)
