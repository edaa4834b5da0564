"""Simulated market data, for the demo, tests and benchmarks: a U-shaped day, clustered volatility and fat tails."""

from datetime import date

import numpy as np
import polars as pl
from scipy.signal import lfilter

from ...warehouse.market.calendars import find_calendar
from ...warehouse.market.slots import slots


def _u_shape(share_of_day: np.ndarray) -> np.ndarray:
    return 0.7 + 1.3 * np.exp(-8 * share_of_day) + 0.6 * np.exp(-10 * (1 - share_of_day))


def _log_volatility(rng: np.random.Generator, n: int, persistence: float, spread: float) -> np.ndarray:
    return lfilter([spread * np.sqrt(1 - persistence**2)], [1, -persistence], rng.standard_normal(n))


def simulated_bars(first: date, last: date, minutes: int = 5, seed: int = 0, calendar: str = "XNYS") -> pl.DataFrame:
    """``time`` (the bar's start, UTC), ``open, high, low, close, volume``. A later ``last`` only adds rows."""
    grid = slots(find_calendar(calendar, "UTC").sessions(first, last), 60 * minutes).filter("whole")
    slot, day = grid["slot"].to_numpy(), grid["session"].rle_id().to_numpy()
    days, hours, shocks, wicks, nights = np.random.default_rng(seed).spawn(5)
    day_level = np.exp(_log_volatility(days, day[-1] + 1, 0.95, 0.35))[day]
    shape = _u_shape(slot / (slot.max() + 1))
    sigma = 0.0003 * np.sqrt(minutes) * day_level * shape * np.exp(_log_volatility(hours, len(slot), 0.9, 0.2))
    ret = sigma * shocks.standard_t(6, len(slot)) * np.sqrt(4 / 6)
    gap = np.where(slot == 0, 0.003 * day_level * nights.standard_normal(len(slot)), 0)
    close = 100 * np.exp(np.cumsum(gap + ret))
    # A Brownian bridge's highest and lowest points, given its ends.
    reach = np.sqrt(ret[:, None] ** 2 + 2 * sigma[:, None] ** 2 * wicks.exponential(size=(len(slot), 2)))
    prices = {
        "open": close * np.exp(-ret),
        "high": close * np.exp((reach[:, 0] - ret) / 2),
        "low": close * np.exp((-reach[:, 1] - ret) / 2),
        "close": close,
    }
    return grid.select(
        time=pl.col("ts") - pl.duration(minutes=minutes),
        **{name: values.round(4) for name, values in prices.items()},
        volume=(1000 * minutes * shape * day_level).round().astype(np.int64),
    )


def simulated_days(first: date, last: date, seed: int = 0, calendar: str = "XNYS") -> pl.DataFrame:
    """``date, open, high, low, close, volume``, from simulated half-hour bars."""
    bars = simulated_bars(first, last, 30, seed, calendar)
    return bars.group_by(date=pl.col("time").dt.date(), maintain_order=True).agg(
        pl.first("open"), pl.max("high"), pl.min("low"), pl.last("close"), pl.sum("volume")
    )


def simulated_quotes(first: date, last: date, a_day: int = 2000, seed: int = 0, calendar: str = "XNYS") -> pl.DataFrame:
    """``time, bid, ask``: ``a_day`` quotes a session, which come in bursts and faster near the open and the close."""
    rng = np.random.default_rng(seed)
    days, level = [], np.log(100.0)
    for opens, closes in find_calendar(calendar).sessions(first, last).select("open_ts", "close_ts").rows():
        pace = _u_shape(np.arange(a_day) / a_day) * np.exp(_log_volatility(rng, a_day, 0.99, 0.5))
        clock = np.cumsum(rng.exponential(size=a_day) / pace)
        micros = (clock / (clock[-1] + 1) * (closes - opens).total_seconds() * 1e6).astype(np.int64)
        path = level + np.cumsum(rng.standard_t(6, a_day)) * 0.008 / np.sqrt(a_day)
        level, bid = path[-1], np.exp(path).round(2)
        time = pl.lit(opens) + pl.duration(microseconds=pl.lit(pl.Series(micros)))
        days.append(pl.select(time=time, bid=pl.Series(bid), ask=pl.Series((bid + 0.02).round(2))))
    return pl.concat(days)
