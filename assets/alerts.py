"""What a risk manager would want to be paged for. Each alert reads the published warehouse and lists its findings."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import polars as pl

from ..warehouse.market.calendars import find_calendar
from ..warehouse.settings.document import RECENT_DAYS, Settings
from ..warehouse.storage.database import Connection


@dataclass(frozen=True)
class Alert:
    asset: str
    find: Callable[[Connection, Settings], list[str]]

    @property
    def name(self) -> str:
        return self.find.__name__


def stale_data(warehouse: Connection, settings: Settings) -> list[str]:
    """Each symbol's data reach the last few sessions."""
    found, now = [], datetime.now(UTC)
    latest = "SELECT symbol, max(session) FROM sessions WHERE loaded_until >= from_ts GROUP BY symbol ORDER BY symbol"
    for symbol, last in warehouse.sql(latest).fetchall():
        calendar = settings.instrument(symbol).find_calendar() or find_calendar("00:00-24:00", "UTC")
        since = calendar.sessions(last + timedelta(days=1), min(now.date(), last + timedelta(days=400)))
        if since.filter(pl.col("close_ts") <= now).height >= settings.alerts.stale_sessions:
            found.append(f"{symbol}: the data end on {last}.")
    return found


def data_quality(warehouse: Connection, settings: Settings) -> list[str]:
    """No loaded data look wrong."""
    query = """
        SELECT symbol || ': ' || problem || ' (' || count(*) || '), such as: ' || arg_max_null(detail, last_ts)
        FROM data_quality WHERE severity != 'info' GROUP BY symbol, problem ORDER BY symbol, problem
    """
    return _texts(warehouse, query)


def failed_fits(warehouse: Connection, settings: Settings) -> list[str]:
    """Every fit of the last 30 days of data converged."""
    query = f"""
        SELECT concat_ws(', ', symbol, study, model) || ': ' || count(*) || ' recent fits are ' || status || '.'
        FROM (FROM fits QUALIFY session > max(session) OVER (PARTITION BY study, symbol) - {RECENT_DAYS})
        WHERE fit_failed(status, fallback)
        GROUP BY symbol, study, model, status ORDER BY 1
    """
    return _texts(warehouse, query)


def red_traffic_light(warehouse: Connection, settings: Settings) -> list[str]:
    """No model's Basel traffic light is red, over the whole sample or the latest year."""
    query = """
        SELECT concat_ws(', ', symbol, study, model, level, side) || ': ' || hits || ' breaches in ' || n
            || ' (' || period || ').'
        FROM backtests WHERE test = 'traffic_light'
        QUALIFY result = 'red' AND period IN (
            'all', max(period) FILTER (WHERE regexp_full_match(period, '\\d{4}')) OVER (PARTITION BY study, symbol)
        )
        ORDER BY 1
    """
    return _texts(warehouse, query)


def e_backtest_alarm(warehouse: Connection, settings: Settings) -> list[str]:
    """No model's e-backtest of ES has passed its threshold."""
    from ..risk.backtests import E_THRESHOLD

    query = f"""
        SELECT concat_ws(', ', symbol, study, model, level, side) || ': ES rejected since ' || min(session) || '.'
        FROM e_backtest WHERE peak_log_wealth >= {math.log(E_THRESHOLD)}
        GROUP BY symbol, study, model, level, side ORDER BY 1
    """
    return _texts(warehouse, query)


def _texts(warehouse: Connection, query: str) -> list[str]:
    return [text for (text,) in warehouse.sql(query).fetchall()]


ALERTS = (
    Alert("sessions", stale_data),
    Alert("sessions", data_quality),
    Alert("fits", failed_fits),
    Alert("backtests", red_traffic_light),
    Alert("e_backtest", e_backtest_alarm),
)
