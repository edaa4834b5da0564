"""What a risk manager would want to be paged for. Each alert reads the published warehouse and lists its findings."""

import json
import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cache

from ..warehouse.market.calendars import Calendar, find_calendar
from ..warehouse.settings.document import RECENT_DAYS, Settings
from ..warehouse.settings.portfolios import LIMIT_LEVEL
from ..warehouse.storage.catalog import connect
from ..warehouse.storage.database import Connection
from ..warehouse.storage.digests import fingerprint
from ..warehouse.storage.store import Store

VERSION = 3
"""Raise it when the same tables would give other findings."""

_CASE = "concat_ws(', ', symbol, study, model, level, side)"


@dataclass(frozen=True)
class Alert:
    asset: str
    needs: str
    """The table without whose rows there is nothing to check."""
    find: Callable[[Connection, Settings], list[str]]

    @property
    def name(self) -> str:
        return self.find.__name__


def stale_data(warehouse: Connection, settings: Settings) -> list[str]:
    """Each symbol's data reach the last few sessions."""
    latest = "SELECT symbol, max(session) FROM sessions WHERE loaded_until >= from_ts GROUP BY symbol ORDER BY symbol"
    return [
        f"{symbol}: the data end on {last}."
        for symbol, last in warehouse.sql(latest).fetchall()
        if symbol not in settings.portfolios and is_stale(settings, symbol, last, datetime.now(UTC))
    ]


def is_stale(settings: Settings, symbol: str, last: date, now: datetime) -> bool:
    """Whether too many of the symbol's sessions have closed since the ``last`` one that it has data for."""
    calendar = settings.instrument(symbol).find_calendar() or find_calendar("00:00-24:00", "UTC")
    return bisect_right(_closes_after(calendar, last, now.date()), now) >= settings.alerts.stale_sessions


@cache
def _closes_after(calendar: Calendar, last: date, today: date) -> list[datetime]:
    return calendar.sessions(last + timedelta(days=1), min(today, last + timedelta(days=400)))["close_ts"].to_list()


def data_quality(warehouse: Connection, settings: Settings) -> list[str]:
    """No loaded data look wrong."""
    query = """
        SELECT symbol || ': ' || problem || ' (' || count(*) || '), such as: ' || arg_max_null(detail, last_ts)
        FROM data_quality WHERE severity != 'info' GROUP BY symbol, problem ORDER BY symbol, problem
    """
    return _texts(warehouse, query)


def moves_add_up(warehouse: Connection, settings: Settings) -> list[str]:
    """Each session's intraday returns and gaps add up to its move from close to close."""
    # A session of ticks has a last mid and a last trade, and either can be its last slot's price.
    query = """
        WITH totals AS (
            SELECT
                symbol, frequency, session,
                sum(ret + coalesce(gap, 0) + coalesce(break_gap, 0) - coalesce(adjustment, 0)) AS total
            FROM returns WHERE frequency LIKE '%m' GROUP BY symbol, frequency, session
        ),
        last_prices AS (
            SELECT symbol, session, arg_max(close, ts) AS close
            FROM bars WHERE bar_seconds < 86400 GROUP BY symbol, session, price_source
        ),
        closed AS (
            SELECT *, lag(closes) OVER (PARTITION BY symbol, frequency ORDER BY session) AS last_closes
            FROM totals
            JOIN (SELECT symbol, session, list(close) AS closes FROM last_prices GROUP BY ALL) USING (symbol, session)
        ),
        missed AS (
            SELECT symbol, frequency, session FROM closed
            WHERE list_min([list_min([abs(total - ln(c / b)) FOR c IN closes]) FOR b IN last_closes]) > 1e-9
            EXCEPT
            SELECT symbol, frequency, session FROM totals JOIN sessions USING (symbol, session)
            WHERE loaded_until < close_ts
        )
        SELECT symbol || ': the ' || frequency || ' returns of ' || count(*) || ' sessions miss part of the move from '
            || 'close to close, last on ' || max(session) || '.'
        FROM missed GROUP BY symbol, frequency ORDER BY 1
    """
    return _texts(warehouse, query)


def failed_fits(warehouse: Connection, settings: Settings) -> list[str]:
    """Every fit of the last 30 days of data converged, of the recommended model or, until there is one, of any."""
    query = f"""
        SELECT concat_ws(', ', symbol, study, model) || ': ' || count(*) || ' recent fits are ' || status || '.'
        FROM fits JOIN (SELECT study, symbol, max(session) AS latest FROM fits GROUP BY ALL) USING (study, symbol)
        LEFT JOIN (SELECT DISTINCT study, symbol, model AS chosen FROM recommendations) USING (study, symbol)
        WHERE fit_failed(status, fallback) AND session > latest - {RECENT_DAYS} AND model = coalesce(chosen, model)
        GROUP BY symbol, study, model, status ORDER BY 1
    """
    return _texts(warehouse, query)


def unsafe_model(warehouse: Connection, settings: Settings) -> list[str]:
    """No recommended model is graded unsafe."""
    return _of_recommended(warehouse, "reason", "grade = 'unsafe'")


def red_traffic_light(warehouse: Connection, settings: Settings) -> list[str]:
    """No recommended model is in Basel's red zone over the last 250 sessions."""
    words = (
        "format('{:,} breaches in the {:,} forecasts of the last {} sessions.', recent_hits, recent_n, recent_sessions)"
    )
    return _of_recommended(warehouse, words, "zone = 'red'")


def e_backtest_alarm(warehouse: Connection, settings: Settings) -> list[str]:
    """The e-backtest rejects no recommended model's ES, unless its faults are within the tolerances."""
    if not warehouse.sql("FROM recommendations WHERE alarm LIMIT 1").fetchall():
        return []
    from ..risk.backtests import E_THRESHOLD

    query = f"""
        SELECT {_CASE} || ': ES rejected since ' || min(session) || '.'
        FROM e_backtest SEMI JOIN (FROM recommendations WHERE alarm) USING (symbol, study, model, level, side)
        WHERE peak_log_wealth >= {math.log(E_THRESHOLD)}
        GROUP BY symbol, study, model, level, side ORDER BY 1
    """
    return _texts(warehouse, query)


def over_limit(warehouse: Connection, settings: Settings) -> list[str]:
    """No portfolio's next 1% VaR, by each study's recommended model, is over its limit."""
    query = f"""
        SELECT f.portfolio, f.study, f.model, f.value_at_risk
        FROM next_portfolio_forecasts AS f
        LEFT JOIN (SELECT DISTINCT symbol, study, model FROM recommendations) AS r
            ON (r.symbol, r.study) = (f.portfolio, f.study)
        -- Until a model is recommended, any of them counts.
        WHERE f.level = {LIMIT_LEVEL} AND f.model = coalesce(r.model, f.model)
        ORDER BY ALL
    """
    limits = _limits(settings)
    return [
        f"{name}, {study}, {model}: the 1% VaR of {amount:,.0f} is over the limit of {limits[name]:,.0f}."
        for name, study, model, amount in warehouse.sql(query).fetchall()
        if amount > limits.get(name, math.inf)
    ]


def _of_recommended(warehouse: Connection, words: str, condition: str) -> list[str]:
    return _texts(warehouse, f"SELECT {_CASE} || ': ' || {words} FROM recommendations WHERE {condition} ORDER BY 1")


def _limits(settings: Settings) -> dict[str, float]:
    return {name: portfolio.limit for name, portfolio in settings.portfolios.items() if portfolio.limit}


def _texts(warehouse: Connection, query: str) -> list[str]:
    return [text for (text,) in warehouse.sql(query).fetchall()]


ALERTS = (
    Alert("sessions", "sessions", stale_data),
    Alert("sessions", "loaded_files", data_quality),
    Alert("returns", "realised_measures", moves_add_up),
    Alert("fits", "fits", failed_fits),
    Alert("recommendations", "recommendations", unsafe_model),
    Alert("backtests", "recommendations", red_traffic_light),
    Alert("e_backtest", "recommendations", e_backtest_alarm),
    Alert("next_portfolio_forecasts", "next_portfolio_forecasts", over_limit),
)


def findings(store: Store, settings: Settings) -> dict[Alert, list[str] | None]:
    """None for an alert that has nothing to check. Publish first.

    Only ``stale_data`` depends on the clock, so the others' findings are kept for as long as the catalog is the same.
    """
    limits, kept = _limits(settings), json.loads(store.fact("alerts") or "{}")
    state = fingerprint(store.fact("published"), VERSION, limits)
    alerts = [alert for alert in ALERTS if limits or alert.find is not over_limit]
    known: dict[str, list[str]] = kept.get(state, {})
    with connect(store.home) as warehouse:
        found = {
            alert: known[alert.name] if alert.name in known else alert.find(warehouse, settings)
            for alert in alerts
            if store.rows(alert.needs)
        }
    if state not in kept:
        lasting = {alert.name: texts for alert, texts in found.items() if alert.find is not stale_data}
        store.set_fact("alerts", json.dumps({state: lasting}))
    return {alert: found.get(alert) for alert in alerts}
