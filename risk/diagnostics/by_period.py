"""Every diagnostic of one series, for many periods at once."""

import numpy as np
import polars as pl

from ..arrays import Floats
from .dependence import autocorrelation_columns
from .description import SCHEMA, measures
from .measure import Columns
from .moments import moment_columns
from .tail_plots import quantile_columns, tail_columns

LAG_SESSIONS = 30
MAX_LAGS = 50_000
LARGEST = 1e60
"""A larger value counts as infinite, and one below its reciprocal as zero, so that fourth powers fit in a float."""


def describe_periods(
    x: np.ndarray, sessions: np.ndarray, periods: dict[str, tuple[int, int]]
) -> dict[str, pl.DataFrame]:
    """Five tables, each with ``period``. A period is the rows from its start up to but not including its stop.

    No value raises an error. Those that are missing or infinite are left out, and ``reason`` counts them.
    """
    x = np.asarray(x, dtype=np.float64)
    usable = np.abs(x) <= LARGEST
    x = np.where(np.abs(x) < 1 / LARGEST, 0.0, x)
    rows, curves = {}, {}
    for start, stop in set(periods.values()):
        values = x[start:stop][usable[start:stop]]
        rising = np.sort(values)
        rows[start, stop] = _description(values, rising, stop - start)
        curves[start, stop] = _curves(values, rising, _per_session(sessions[start:stop]))

    described = [(*row, period) for period, span in periods.items() for row in rows[span]]
    tables = {"diagnostics": pl.DataFrame(described, schema=SCHEMA | {"period": pl.String}, orient="row")}
    nothing = _curves(np.empty(0), np.empty(0), 1.0)
    for table, empty in nothing.items():
        parts = [curves[span][table] for span in periods.values()]
        columns = {name: np.concatenate([kind, *(part[name] for part in parts)]) for name, kind in empty.items()}
        owner = np.repeat(np.arange(len(parts)), [len(next(iter(part.values()))) for part in parts])
        labels = {"period": pl.Series(list(periods), dtype=pl.String).gather(owner)}
        if "side" in columns:
            labels["side"] = pl.Series(["long", "short"]).gather(columns["side"])
        tables[table] = pl.DataFrame({**columns, **labels}, nan_to_null=True)
    return tables


def _description(values: Floats, rising: Floats, given: int) -> list[tuple]:
    n = len(values)
    note = f"left out {given - n} of {given} values that are missing or infinite" if n < given else None
    return [
        (name, statistic, p_value, n, "; ".join(filter(None, (reason, note))) or None)
        for name, (statistic, p_value, reason) in measures(values, rising).items()
    ]


def _curves(values: Floats, rising: Floats, per_session: float) -> dict[str, Columns]:
    correlations = autocorrelation_columns(values, min(round(LAG_SESSIONS * per_session), MAX_LAGS))
    long, short = tail_columns(-rising), tail_columns(rising[::-1])
    side = np.repeat([0, 1], [len(long["threshold"]), len(short["threshold"])])
    return {
        "moment_paths": moment_columns(values),
        "autocorrelations": correlations | {"lag_sessions": correlations["lag"] / per_session},
        "tail_profiles": {name: np.concatenate([long[name], short[name]]) for name in long} | {"side": side},
        "quantile_pairs": quantile_columns(rising),
    }


def _per_session(sessions: np.ndarray) -> float:
    """The median number of rows in a session."""
    return float(np.median(np.unique(sessions, return_counts=True)[1]))
