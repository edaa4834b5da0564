"""Autocorrelations, tails and parameter paths, over the whole sample."""

import polars as pl

from .page_queries import PageQueries

INTRADAY_SESSIONS = 5
"""How many sessions of lags to show where a session has many."""
LAG_POINTS = 600
PATH_POINTS = 240

_WHOLE_SAMPLE = "symbol = $symbol AND study = $study AND period = 'all'"
_AUTOCORRELATIONS = f"""
    WITH own AS (FROM autocorrelations WHERE {_WHOLE_SAMPLE} AND lag_sessions <= $sessions)
    SELECT series, model, method, avg(lag_sessions) AS lag, avg(autocorrelation) AS value
    FROM own GROUP BY series, model, method, (own.lag - 1) // (SELECT 1 + (max(lag) - 1) // $points FROM own)
    ORDER BY series, model, method, min(own.lag)
"""
_QUANTILES = f"""
    SELECT model, method, normal_quantile AS normal, sample_quantile AS sample
    FROM quantile_pairs WHERE {_WHOLE_SAMPLE} AND series = 'residuals' ORDER BY model, probability
"""
_MEAN_EXCESS = f"""
    SELECT model, side, threshold, mean_excess, exceedances
    FROM tail_profiles WHERE {_WHOLE_SAMPLE} AND series = 'residuals' ORDER BY model, side, threshold, exceedances
"""
_PARAMETERS = """
    WITH own AS (FROM fit_parameters WHERE symbol = $symbol AND study = $study AND isfinite(value))
    SELECT
        model, parameter, max(session) AS session, arg_max(value, (session, observation)) AS value,
        min(value) AS low, max(value) AS high
    FROM own
    GROUP BY model, parameter,
        (own.session - DATE '0001-01-01') // (SELECT 1 + (max(session) - min(session)) // $points FROM own)
    ORDER BY model, parameter, max(own.session)
"""


def diagnostic_curves(page: PageQueries, detail: float) -> dict[str, pl.DataFrame]:
    sessions = INTRADAY_SESSIONS if page.subject.has_clock else float("inf")
    return {
        "autocorrelations": page.read(_AUTOCORRELATIONS, sessions=sessions, points=max(30, int(LAG_POINTS * detail))),
        "quantiles": page.read(_QUANTILES),
        "mean_excess": page.read(_MEAN_EXCESS),
        "parameters": page.read(_PARAMETERS, points=max(2, int(PATH_POINTS * detail))),
    }
