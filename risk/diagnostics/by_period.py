"""Every diagnostic of one series, for many periods at once."""

import numpy as np
import polars as pl

from .dependence import absolute_autocorrelations
from .description import describe
from .moments import moment_path
from .tail_plots import quantile_pairs, tail_profile

LAG_SESSIONS = 30
MAX_LAGS = 50_000


def describe_periods(
    x: np.ndarray, sessions: np.ndarray, periods: dict[str, tuple[int, int]]
) -> dict[str, pl.DataFrame]:
    """Five tables, each with ``period``. A period is the rows from its start up to but not including its stop."""
    found: dict[str, list[pl.DataFrame]] = {}
    for period, (start, stop) in periods.items():
        values = x[start:stop][np.isfinite(x[start:stop])]
        per_session = float(np.median(np.unique(sessions[start:stop], return_counts=True)[1]))
        correlations = absolute_autocorrelations(values, min(round(LAG_SESSIONS * per_session), MAX_LAGS))
        sides = {"long": -values, "short": values}
        tables = {
            "diagnostics": describe(values),
            "moment_paths": moment_path(values),
            "autocorrelations": correlations.with_columns(lag_sessions=pl.col("lag") / per_session),
            "tail_profiles": pl.concat(tail_profile(v).with_columns(side=pl.lit(side)) for side, v in sides.items()),
            "quantile_pairs": quantile_pairs(values),
        }
        for table, frame in tables.items():
            found.setdefault(table, []).append(frame.with_columns(period=pl.lit(period)))
    return {table: pl.concat(frames) for table, frames in found.items()}
