"""How each model did: the leaderboard, the tests' p-values, and hit rates through the day and the week."""

import polars as pl

from ...warehouse.settings.study import frequency_seconds
from .page_queries import PageQueries

_PERIODS = r"""
    SELECT period FROM leaderboard WHERE symbol = $symbol AND study = $study GROUP BY period
    ORDER BY period != 'all', regexp_full_match(period, '\d{4}'), period DESC
"""
_LEADERBOARD = """
    SELECT
        period, level, side, model, rank, n, hits, 1e4 * quantile_loss AS quantile_loss,
        CAST(round(1e4 * fz0_loss) AS BIGINT) AS fz0_e4, in_confidence_set, verdict
    FROM leaderboard WHERE symbol = $symbol AND study = $study AND list_contains(CAST($periods AS VARCHAR[]), period)
    ORDER BY period, level, side, rank, model
"""
_TESTS = """
    SELECT
        period, level, side, model, test,
        -- Embrechts's measure has no p-value, and the traffic light's zone comes from its statistic.
        CASE
            WHEN test = 'embrechts' THEN 100 * statistic
            WHEN test = 'traffic_light' THEN list_position(['green', 'yellow', 'red'], result)
            WHEN p_value IS NOT NULL THEN greatest(p_value, 1e-4)
        END AS value
    FROM backtests WHERE symbol = $symbol AND study = $study AND list_contains(CAST($periods AS VARCHAR[]), period)
    ORDER BY period, level, side, model, test
"""
_HIT_RATES = """
    WITH own AS (
        SELECT *, max(bucket) FILTER (WHERE dimension = 'hour') OVER () >= 12 AS long_day
        FROM hit_rates WHERE symbol = $symbol AND study = $study
    )
    SELECT
        model, level, side, CASE dimension WHEN 'weekday' THEN 'weekday' ELSE 'clock' END AS dimension,
        arg_min(label, bucket) AS label, CAST(sum(n) AS BIGINT) AS n, CAST(sum(hits) AS BIGINT) AS hits
    FROM own
    WHERE dimension IN ('weekday', CASE WHEN long_day OR $slots = 0 THEN 'hour' ELSE 'slot' END)
    GROUP BY model, level, side, dimension, bucket // CASE dimension WHEN 'slot' THEN $slots ELSE 1 END
    ORDER BY model, level, side, dimension, min(bucket)
"""
_NEXT = """
    SELECT
        model, level, side, 100 * value_at_risk AS value_at_risk, 100 * expected_shortfall AS expected_shortfall,
        expected_seconds, time_at_risk
    FROM next_forecasts WHERE symbol = $symbol AND study = $study ORDER BY model, level, side
"""


def read_periods(page: PageQueries) -> list[str]:
    """The whole sample, the study's own periods, then the years from the latest."""
    return page.read(_PERIODS)["period"].to_list()


def scores(page: PageQueries, periods: list[str]) -> dict[str, pl.DataFrame]:
    subject = page.subject
    slots_in_half_hour = 0 if subject.is_event else max(1, 1800 // frequency_seconds(subject.frequency))
    tests = page.read(_TESTS, periods=periods)
    return {
        "leaderboard": page.read(_LEADERBOARD, periods=periods),
        "tests": tests.pivot("test", index=["period", "level", "side", "model"], values="value"),
        "hit_rates": page.read(_HIT_RATES, slots=slots_in_half_hour),
        "next": page.read(_NEXT),
    }
