"""The shape of the trading day and week: as it was, and as the models last estimated it."""

import polars as pl

from ...warehouse.settings.study import frequency_seconds
from .page_queries import PageQueries

MOST_STEPS = 48

# The minute of the exchange's day at which the latest full session opened.
_OPENING = """
    SELECT coalesce(arg_max(60 * hour(opens) + minute(opens), (full_day, session)), 0)
    FROM (SELECT *, timezone($zone, open_ts) AS opens FROM sessions WHERE symbol = $symbol)
"""
_SEEN_RETURNS = f"""
    WITH own AS (SELECT session, slot, ret FROM returns WHERE symbol = $symbol AND frequency = $frequency)
    SELECT
        isodow(session) AS weekday, $opening + (min(slot) + max(slot) + 1) / 2 * $minutes AS minute,
        100 * sqrt(avg(ret * ret)) AS value
    FROM own GROUP BY weekday, slot // (SELECT 1 + max(slot) // {MOST_STEPS} FROM own) ORDER BY weekday, minute
"""
_SEEN_WAITS = """
    SELECT isodow(session) AS weekday, $opening + 60 * floor(since_open / 3600) + 30 AS minute, avg(seconds) AS value
    FROM durations
    WHERE symbol = $symbol
        AND threshold = (SELECT threshold FROM event_thresholds WHERE symbol = $symbol AND study = $study)
    GROUP BY weekday, minute ORDER BY weekday, minute
"""
# A model keeps the factors of its latest refit, though the table has newer ones.
_FACTORS = """
    WITH own AS (
        FROM {table} WHERE symbol = $symbol AND study = $study
            AND as_of <= (SELECT max(latest) FROM fit_counts WHERE symbol = $symbol AND study = $study)
    )
    SELECT method, as_of, weekday, $opening + (slot + 0.5) * $minutes AS minute, $scale * factor AS value
    FROM own SEMI JOIN (SELECT method, max(as_of) AS as_of FROM own GROUP BY method) AS latest USING (method, as_of)
    ORDER BY method, weekday, slot
"""


def seasonal_profiles(page: PageQueries) -> dict[str, pl.DataFrame]:
    """``minute`` is the middle of an interval, counted from the midnight before the open."""
    event = page.subject.is_event
    minutes = 60.0 if event else frequency_seconds(page.subject.frequency) / 60
    clock = {"opening": page.read(_OPENING).item(), "minutes": minutes}
    table, scale = ("seasonal_durations", 1) if event else ("seasonal_volatility", 100)
    return {
        "seen_profile": page.read(_SEEN_WAITS if event else _SEEN_RETURNS, **clock),
        "factors": page.read(_FACTORS.format(table=table), scale=scale, **clock),
    }
