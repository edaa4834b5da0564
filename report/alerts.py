"""What a risk manager would want to be paged for. Dagster's checks, ``status`` and the report all show these."""

import json
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cache

from ..warehouse.market.calendars import Calendar, find_calendar
from ..warehouse.settings.document import Settings
from ..warehouse.settings.portfolios import LIMIT_LEVEL
from ..warehouse.storage.catalog import connect
from ..warehouse.storage.database import Connection
from ..warehouse.storage.digests import fingerprint
from ..warehouse.storage.store import Store
from ..warehouse.wording import counted
from .formats import breaches, confidence, money
from .notices import EXAMPLES, NOTES, Notice

VERSION = 4
"""Raise it when the same tables would give other findings."""
RECENT_DAYS = 30
"""For how many days of data a failed fit is still a warning."""
CHECKS = {
    "over_limit": "Over the limit",
    "unsafe_model": "Graded unsafe",
    "red_traffic_light": "In Basel's red zone",
    "e_backtest_alarm": "E-backtest alarm",
    "moves_add_up": "Moves are missing",
    "failed_fits": "Recent fits failed",
    "data_quality": "Doubtful data",
    "stale_data": "Stale data",
}
"""Each alert's title."""

# Until a model is recommended, any of them counts.
_CHOSEN = "LEFT JOIN (SELECT DISTINCT symbol, study, model AS chosen FROM recommendations) USING (symbol, study)"
_IS_CHOSEN = "model = coalesce(chosen, model)"


@dataclass(frozen=True)
class Alert:
    asset: str
    needs: str
    """The table without whose rows there is nothing to check."""
    find: Callable[[Connection, Settings], Iterator[Notice]]
    """It may also give notes, which fail nothing."""

    @property
    def name(self) -> str:
        return self.find.__name__


def stale_data(warehouse: Connection, settings: Settings) -> Iterator[Notice]:
    """Each symbol's data reach the last few sessions."""
    latest = "SELECT symbol, max(session) FROM sessions WHERE loaded_until >= from_ts GROUP BY symbol ORDER BY symbol"
    ends = dict(warehouse.sql(latest).fetchall())
    for name in stale_subjects(settings, ends):
        yield _found("stale_data", "warning", name, f"The data end on {ends[name]}, so the forecast is not today's.")


def stale_subjects(settings: Settings, ends: Mapping[str, date]) -> list[str]:
    """From each one's last session. A portfolio is stale unless it is as recent as an instrument that is not."""
    now, books = datetime.now(UTC), settings.portfolios
    fresh = {name for name, last in ends.items() if name not in books and not _is_stale(settings, name, last, now)}
    oldest = min((ends[name] for name in fresh), default=date.max)
    return [name for name, last in ends.items() if (last < oldest if name in books else name not in fresh)]


def _is_stale(settings: Settings, symbol: str, last: date, now: datetime) -> bool:
    """Whether too many of the symbol's sessions have closed since the ``last`` one that it has data for."""
    calendar = settings.instrument(symbol).find_calendar() or find_calendar("00:00-24:00", "UTC")
    return bisect_right(_closes_after(calendar, last, now.date()), now) >= settings.alerts.stale_sessions


@cache
def _closes_after(calendar: Calendar, last: date, today: date) -> list[datetime]:
    return calendar.sessions(last + timedelta(days=1), min(today, last + timedelta(days=400)))["close_ts"].to_list()


def data_quality(warehouse: Connection, settings: Settings) -> Iterator[Notice]:
    """No loaded data look wrong."""
    query = f"""
        SELECT symbol, min(severity), problem, count(*), list(detail ORDER BY last_ts DESC, detail)[:{EXAMPLES}]
        FROM data_quality GROUP BY symbol, problem, severity = 'info' ORDER BY ALL
    """
    for symbol, severity, problem, count, texts in warehouse.sql(query).fetchall():
        check = NOTES if severity == "info" else "data_quality"
        yield Notice(check, severity, symbol, problem.replace("_", " ").capitalize(), texts, count)


def moves_add_up(warehouse: Connection, settings: Settings) -> Iterator[Notice]:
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
        SELECT symbol, frequency, count(*), max(session) FROM missed GROUP BY ALL ORDER BY ALL
    """
    for symbol, frequency, count, last in warehouse.sql(query).fetchall():
        text = f"The {frequency} returns of {counted(count, 'session')} miss part of the day's move, last on {last}."
        yield _found("moves_add_up", "error", symbol, text)


def failed_fits(warehouse: Connection, settings: Settings) -> Iterator[Notice]:
    """Every fit of the recommended model in the last 30 days of data converged."""
    query = f"""
        WITH counts AS (
            SELECT
                symbol, study, model, status, fallback, count(*) AS n, max(session) AS latest,
                max(max(session)) OVER (PARTITION BY symbol, study) AS newest
            FROM fits GROUP BY symbol, study, model, status, fallback
        )
        SELECT
            symbol, study, model, status, sum(n), max(latest), string_agg(fallback, ' or ' ORDER BY fallback),
            bool_or(latest > newest - {RECENT_DAYS} AND {_IS_CHOSEN})
        FROM counts {_CHOSEN}
        WHERE fit_failed(status, fallback) GROUP BY symbol, study, model, status ORDER BY ALL
    """
    for symbol, study, model, status, n, last, fallbacks, matters in warehouse.sql(query).fetchall():
        text = f"{model}: {counted(n, 'fit')} had the status {status}, the last for {last}."
        text += f" The fallback was {fallbacks}." * bool(fallbacks)
        note = Notice(NOTES, "info", symbol, "Failed fits", [text], study=study)
        yield _found("failed_fits", "warning", symbol, text, study) if matters else note


def unsafe_model(warehouse: Connection, settings: Settings) -> Iterator[Notice]:
    """No recommended model is graded unsafe."""
    return _of_recommended(warehouse, "unsafe_model", "grade = 'unsafe'", lambda row: row["reason"])


def red_traffic_light(warehouse: Connection, settings: Settings) -> Iterator[Notice]:
    """No recommended model is in Basel's red zone over the last 250 sessions."""

    def record(row: dict) -> str:
        return f"{breaches(row['recent_hits'])} in the last {counted(row['recent_sessions'], 'session')}."

    return _of_recommended(warehouse, "red_traffic_light", "zone = 'red'", record)


def e_backtest_alarm(warehouse: Connection, settings: Settings) -> Iterator[Notice]:
    """The e-backtest rejects no recommended model's ES, unless its faults are within the tolerances."""
    return _of_recommended(warehouse, "e_backtest_alarm", "alarm", lambda row: "The running test rejects its ES.")


def over_limit(warehouse: Connection, settings: Settings) -> Iterator[Notice]:
    """No portfolio's next 1% VaR, by each study's recommended model, is over its limit."""
    query = f"""
        SELECT symbol, study, model, value_at_risk
        FROM (SELECT portfolio AS symbol, * FROM next_portfolio_forecasts) {_CHOSEN}
        WHERE level = {LIMIT_LEVEL} AND {_IS_CHOSEN} ORDER BY ALL
    """
    limits = _limits(settings)
    for name, study, model, amount in warehouse.sql(query).fetchall():
        if name in limits and amount > limits[name]:
            over = f"the {confidence(LIMIT_LEVEL)} VaR of {money(amount)} is over the limit of {money(limits[name])}"
            yield _found("over_limit", "error", name, f"{model}: {over}.", study)


def _found(check: str, severity: str, symbol: str, text: str, study: str | None = None) -> Notice:
    return Notice(check, severity, symbol, CHECKS[check], [text], study=study)


def _of_recommended(warehouse: Connection, check: str, where: str, words: Callable[[dict], str]) -> Iterator[Notice]:
    rows = warehouse.sql(f"FROM recommendations WHERE {where} ORDER BY symbol, study, level DESC, side")
    for row in (dict(zip(rows.columns, values, strict=True)) for values in rows.fetchall()):
        text = f"{row['model']}, {confidence(row['level'])}, {row['side']}: {words(row)}"
        yield _found(check, "error", row["symbol"], text, row["study"])


def _limits(settings: Settings) -> dict[str, float]:
    return {name: portfolio.limit for name, portfolio in settings.portfolios.items() if portfolio.limit}


ALERTS = (
    Alert("next_portfolio_forecasts", "next_portfolio_forecasts", over_limit),
    Alert("recommendations", "recommendations", unsafe_model),
    Alert("backtests", "recommendations", red_traffic_light),
    Alert("e_backtest", "recommendations", e_backtest_alarm),
    Alert("returns", "realised_measures", moves_add_up),
    Alert("fits", "fits", failed_fits),
    Alert("sessions", "loaded_files", data_quality),
    Alert("sessions", "sessions", stale_data),
)


def alert_notices(store: Store, settings: Settings) -> dict[Alert, list[Notice] | None]:
    """None for an alert that has nothing to check. Publish first.

    Only ``stale_data`` depends on the clock, so the others' notices are kept for as long as the catalog is the same.
    """
    limits, kept = _limits(settings), json.loads(store.fact("alerts") or "{}")
    state = fingerprint(store.fact("published"), VERSION, limits)
    alerts = [alert for alert in ALERTS if limits or alert.find is not over_limit]
    known = {name: [Notice(*values) for values in own] for name, own in kept.get(state, {}).items()}
    with connect(store.home) as warehouse:
        found = {
            alert: known[alert.name] if alert.name in known else list(alert.find(warehouse, settings))
            for alert in alerts
            if store.rows(alert.needs)
        }
    if state not in kept:
        lasting = {alert.name: own for alert, own in found.items() if alert.find is not stale_data}
        store.set_fact("alerts", json.dumps({state: lasting}))
    return {alert: found.get(alert) for alert in alerts}


def findings(store: Store, settings: Settings) -> dict[Alert, list[str] | None]:
    """The same without the notes, a line each."""
    found = alert_notices(store, settings).items()
    return {alert: None if own is None else [n.line for n in own if n.is_warning] for alert, own in found}
