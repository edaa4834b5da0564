"""Series as people pass them to the Python API, and their usual slips: newest first, or prices for returns."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .arrays import Floats
from .spec import ModelError

FEWEST_PRICES = 20
LOWEST_PRICE = 0.005
"""Interest on cash is as positive and smooth as a price, but smaller."""


def read_series(name: str, values: ArrayLike, constant_for: int | None = None) -> Floats:
    """An array, list, series or one-column frame as floats, with NaN for null. It may share the caller's memory.

    With ``constant_for``, one number stands for a series of that length.
    """
    try:
        series = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        if getattr(values, "shape", ())[1:] == (1,) and hasattr(values, "iloc"):
            return read_series(name, values.iloc[:, 0])  # A pandas frame cannot turn its NA into NaN; a series can.
        raise ModelError(f"{name} must hold numbers: {error}") from error
    if series.ndim == 0 and constant_for is not None:
        return np.full(constant_for, series)
    if series.ndim != 1 and series.shape[1:] != (1,):
        raise ModelError(f"{name} must be one series; got shape {series.shape}")
    return np.ascontiguousarray(series.reshape(-1))


def dated_in_order(name: str, values: object) -> None:
    """Refuse a pandas series or frame whose dates descend or are shuffled.

    A few steps back are allowed: local time repeats an hour each autumn, and pooled series each start again.
    """
    dates = _dates(getattr(values, "index", None))
    if dates is None:
        return
    back, forward = np.count_nonzero(dates[1:] < dates[:-1]), np.count_nonzero(dates[1:] > dates[:-1])
    if 3 * back > forward:
        raise ModelError(
            f"The dates of {name} do not ascend: they run from {dates[0]} to {dates[-1]}. "
            "Put the oldest first, with .sort_index()."
        )


def dates_of(values: object) -> pl.Series | None:
    """The index of a pandas series or frame, if it holds dates. A period is its start, and ISO text stays text."""
    index: Any = getattr(values, "index", None)
    if _dates(index) is None:
        return None
    if not hasattr(index, "asi8"):
        return pl.Series([None if absent else it for it, absent in zip(index, index.isna(), strict=True)], strict=False)
    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    stamps = (index if index.tz is None else index.tz_convert(None)).to_numpy()
    dates = pl.Series(stamps.astype("datetime64[us]") if stamps.dtype == "datetime64[s]" else stamps)
    if index.tz is not None:
        dates = dates.dt.replace_time_zone("UTC")
        with suppress(pl.exceptions.PolarsError):  # A zone that has no name stays UTC.
            dates = dates.dt.convert_time_zone(str(index.tz))
    return dates


def looks_like_prices(values: Floats) -> bool:
    """Whether the values are all positive and have an autocorrelation near 1, as no returns do."""
    if np.count_nonzero(values <= 0):
        return False
    values = values[np.isfinite(values)]
    if len(values) < FEWEST_PRICES or np.median(values) < LOWEST_PRICE:
        return False
    values = values / values.max()
    # Von Neumann's ratio is 2·(1 − autocorrelation). A random walk's is about 6/n, and seldom above 30/n.
    most = min(0.8, max(0.1, 40 / len(values)))
    return bool(np.square(np.diff(values)).mean() < most * values.var())


def refuse_prices(name: str, values: Floats) -> None:
    if looks_like_prices(values):
        raise ModelError(
            f"The {name} look like prices: all are positive, and each is close to the last. "
            "Pass np.diff(np.log(prices))."
        )


def _dates(index: object) -> np.ndarray | None:
    """A pandas index as something that sorts by time, if it holds dates: timestamps, periods or ISO text."""
    if not hasattr(index, "dropna") or not hasattr(index, "nlevels") or index.nlevels > 1:
        return None
    present = index.dropna()
    if len(present) < 2:
        return None
    first = present[0]
    if isinstance(first, str):
        return np.asarray(present, dtype=str) if re.match(r"\d{4}-\d\d-\d\d", first) else None
    if hasattr(present, "asi8") and (isinstance(first, date) or hasattr(first, "to_timestamp")):
        return present
    return np.asarray(present, dtype=str) if isinstance(first, date) else None
