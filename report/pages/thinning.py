"""Forecasts beside outcomes, thinned into bins of consecutive targets so that no breach is lost.

A bin keeps the range of its returns and of each VaR, the number of breaches, and the worst of them. No bin spans two
years or the edge of a named period, so any period's bins add up to its true count.
"""

from datetime import date, timedelta

import polars as pl

from .page_queries import PageQueries

LATEST = 250
"""This many of the latest targets have a bin each."""
CELLS = 130_000
"""Bins times series at full detail."""
MOST_BINS = 16_000

_BINS = """
    CREATE OR REPLACE TEMP TABLE bins AS
    WITH targets AS (
        SELECT {target} AS target, any_value(session) AS session, any_value(target_ts) AS ts, any_value(ret) AS ret,
            {seconds} AS seconds
        FROM {table} WHERE symbol = $symbol AND study = $study GROUP BY 1
    ),
    numbered AS (
        SELECT *, row_number() OVER (ORDER BY target) - 1 AS place, count(*) OVER () AS total FROM targets
    )
    SELECT
        *,
        dense_rank() OVER (ORDER BY
            CASE WHEN place >= total - $latest THEN place ELSE place - place % (1 + (total - 1) // $bins) END,
            year(session) + len(list_filter(CAST($edges AS DATE[]), lambda edge: edge <= session))
        ) - 1 AS bin
    FROM numbered
"""
_OUTCOMES = """
    SELECT
        count(*) AS n, min(session) AS session, {first} AS first, CASE WHEN count(*) > 1 THEN {last} END AS last,
        100 * min(ret) AS low, 100 * max(ret) AS high, min(seconds) AS shortest, max(seconds) AS longest
    FROM bins GROUP BY bin ORDER BY bin
"""
_BOUNDS = """
    WITH made AS (
        SELECT model, level, {target} AS target, {columns} FROM {table}
        WHERE symbol = $symbol AND study = $study AND {condition}
    ),
    binned AS (
        SELECT
            model, level, side, bin, count(*) AS n, avg(bound) AS bound, avg(second) AS second,
            CASE WHEN count(*) > 1 THEN min(bound) END AS low, CASE WHEN count(*) > 1 THEN max(bound) END AS high,
            count(*) FILTER (WHERE hit) AS hits,
            max({{'loss': loss, 'bound': bound, 'ts': ts, 'session': session}}) FILTER (WHERE hit) AS worst
        FROM made INNER JOIN bins USING (target) GROUP BY ALL
    )
    SELECT * EXCLUDE (worst), worst.loss AS worst_loss, worst.bound AS worst_bound, {worst_time} AS worst_time
    FROM binned ORDER BY model, level, side, bin
"""
_LOSSES = """
    side, hit, 100 * loss_of(ret, side) AS loss, 100 * value_at_risk AS bound, 100 * expected_shortfall AS second
"""
_WAITS = """
    'time' AS side, seconds > time_at_risk AS hit, seconds AS loss, time_at_risk AS bound, expected_seconds AS second
"""


def thinned_forecasts(page: PageQueries, series: int, detail: float) -> dict[str, pl.DataFrame]:
    """``outcomes``, one row a bin, and ``bounds`` and ``breaches`` by model, level, side and bin.

    Losses are in percent. The side ``time`` holds waits against time-at-risk, in seconds. ``detail`` is at most 1.
    """
    subject = page.subject
    target = "origin_ts" if subject.overlaps else "target_ts"
    source = {"table": "forecasts", "target": target, "seconds": "CAST(NULL AS DOUBLE)"}
    if subject.is_event:
        source = {"table": "event_forecasts", "target": "target_ns", "seconds": "any_value(seconds)"}
    edges = [day for first, last in subject.periods.values() for day in (first, _day_after(last))]
    bins = max(1, int(detail * min(MOST_BINS, CELLS / series)))
    page.run(_BINS.format(**source), bins=bins, latest=max(1, int(LATEST * min(1, 2 * detail))), edges=edges)

    def stamp(ts: str, session: str) -> str:
        if not subject.has_clock:
            return f"CAST({session} AS VARCHAR)"
        return f"strftime(timezone($zone, {ts}), '%Y-%m-%d %H:%M{':%S' * subject.is_event}')"

    kinds = [(_LOSSES, "true"), *[(_WAITS, "side = 'long' AND time_at_risk IS NOT NULL")] * subject.is_event]
    worst_time = stamp("worst.ts", "worst.session")
    rows = pl.concat(
        page.read(_BOUNDS.format(**source, columns=columns, condition=condition, worst_time=worst_time))
        for columns, condition in kinds
    )
    worst = ("hits", "worst_loss", "worst_bound", "worst_time")
    first, last = stamp("min(ts)", "min(session)"), stamp("max(ts)", "max(session)")
    return {
        "outcomes": page.read(_OUTCOMES.format(first=first, last=last)),
        "bounds": rows.drop(worst),
        "breaches": rows.filter(pl.col("hits") > 0).select("model", "level", "side", "bin", *worst),
    }


def _day_after(day: date) -> date:
    return day if day == date.max else day + timedelta(days=1)
