"""What should make a reader doubt the numbers.

A warning that has the name of one of the alerts is one of that alert's findings, so that the report and
``tailhouse status`` count alike.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cache

import polars as pl

from ..warehouse.loading.inbox import set_aside_files
from ..warehouse.market.calendars import Calendar, find_calendar
from ..warehouse.settings.document import RECENT_DAYS, Settings
from ..warehouse.settings.portfolios import LIMIT_LEVEL
from ..warehouse.storage.database import Connection
from ..warehouse.storage.store import Store
from .formats import breaches, confidence, counted, money
from .subjects import Symbol

SEVERITIES = ("error", "warning", "info")
EXAMPLES = 20
LONGEST_TEXT = 600
CHECKS = {
    "over_limit": "Over the limit",
    "unsafe_model": "Graded unsafe",
    "red_traffic_light": "In Basel's red zone",
    "e_backtest_alarm": "E-backtest alarm",
    "failed_fits": "Recent fits failed",
    "data_quality": "Doubtful data",
    "stale_data": "Stale data",
}
"""By the alert's name."""
NOTES = "Notes, which are not warnings"

_QUALITY = f"""
    SELECT
        symbol, min(severity), problem, count(*), list(detail ORDER BY last_ts DESC, detail)[:{EXAMPLES}]
    FROM data_quality GROUP BY symbol, problem, severity = 'info' ORDER BY ALL
"""
_CHOSEN = "(SELECT DISTINCT symbol, study, model AS chosen FROM recommendations)"
_FAILED_FITS = f"""
    WITH counts AS (SELECT *, max(latest) OVER (PARTITION BY symbol, study) AS newest FROM fit_counts)
    SELECT
        symbol, study, model, status, sum(n), max(latest), string_agg(fallback, ' or ' ORDER BY fallback),
        bool_or(latest > newest - {RECENT_DAYS} AND model = coalesce(chosen, model))
    FROM counts LEFT JOIN {_CHOSEN} USING (symbol, study)
    WHERE fit_failed(status, fallback) GROUP BY symbol, study, model, status ORDER BY ALL
"""
_AT_FAULT = """
    FROM recommendations WHERE grade = 'unsafe' OR zone = 'red' OR alarm ORDER BY symbol, study, level DESC, side
"""
_LIMITED = f"""
    SELECT symbol, study, model, value_at_risk
    FROM (SELECT portfolio AS symbol, * FROM next_portfolio_forecasts) LEFT JOIN {_CHOSEN} USING (symbol, study)
    WHERE level = {LIMIT_LEVEL} AND model = coalesce(chosen, model) ORDER BY ALL
"""
_LAST_SESSIONS = "SELECT symbol, max(session) FROM sessions WHERE loaded_until >= from_ts GROUP BY symbol ORDER BY 1"


@dataclass(frozen=True)
class Notice:
    check: str
    """A key of ``CHECKS``, or a heading for what no alert covers."""
    severity: str
    symbol: str
    """Empty if it concerns the whole home."""
    title: str
    texts: list[str]
    """The latest first."""
    count: int = 1
    study: str | None = None

    @property
    def is_warning(self) -> bool:
        return self.severity != "info"


def read_notices(warehouse: Connection, store: Store, settings: Settings, symbols: list[Symbol]) -> list[Notice]:
    """The most serious first."""
    found = [
        *_failures(store, symbols),
        *_over_limit(warehouse, settings),
        *_model_faults(warehouse),
        *_failed_fits(warehouse),
        *_doubtful_data(warehouse),
        *_stale_data(warehouse, settings),
    ]
    return sorted(found, key=lambda notice: SEVERITIES.index(notice.severity))


def _alerted(check: str, severity: str, symbol: str, text: str, study: str | None = None) -> Notice:
    return Notice(check, severity, symbol, CHECKS[check], [text], study=study)


def _failures(store: Store, symbols: list[Symbol]) -> Iterator[Notice]:
    yield from (Notice("Settings", "error", s.name, "Settings", [s.fault]) for s in symbols if s.fault)
    for (symbol, step), text in store.failures().items():
        yield Notice("Failed runs", "error", symbol, f"Failed run: {step}", [text[:LONGEST_TEXT]])
    for file, reason in set_aside_files(store.home).items():
        yield Notice("Files set aside", "warning", "", "File not loaded", [f"{file}: {reason[:LONGEST_TEXT]}"])


def _over_limit(warehouse: Connection, settings: Settings) -> Iterator[Notice]:
    for name, study, model, amount in warehouse.sql(_LIMITED).fetchall():
        if (book := settings.portfolios.get(name)) and book.limit and amount > book.limit:
            text = f"{model}: the {confidence(LIMIT_LEVEL)} VaR is {money(amount)}, and the limit {money(book.limit)}."
            yield _alerted("over_limit", "error", name, text, study)


def _model_faults(warehouse: Connection) -> Iterator[Notice]:
    for row in warehouse.sql(_AT_FAULT).pl().iter_rows(named=True):
        recent = f"{breaches(row['recent_hits'])} in the last {counted(row['recent_sessions'], 'session')}."
        faults = {
            "unsafe_model": row["grade"] == "unsafe" and row["reason"],
            "red_traffic_light": row["zone"] == "red" and recent,
            "e_backtest_alarm": row["alarm"] and "The running test has rejected its ES.",
        }
        case = f"{row['model']}, {confidence(row['level'])}, {row['side']}"
        for check, words in faults.items():
            if words:
                yield _alerted(check, "error", row["symbol"], f"{case}: {words}", row["study"])


def _failed_fits(warehouse: Connection) -> Iterator[Notice]:
    """Those of long ago, and those of models that are not recommended, are notes."""
    for symbol, study, model, status, n, last, fallbacks, matters in warehouse.sql(_FAILED_FITS).fetchall():
        text = f"{model}: {counted(n, 'fit')} had the status {status}, the last for {last}."
        text += f" The fallback was {fallbacks}." * bool(fallbacks)
        note = Notice(NOTES, "info", symbol, "Failed fits", [text], study=study)
        yield _alerted("failed_fits", "warning", symbol, text, study) if matters else note


def _doubtful_data(warehouse: Connection) -> Iterator[Notice]:
    for symbol, severity, problem, count, texts in warehouse.sql(_QUALITY).fetchall():
        check = NOTES if severity == "info" else "data_quality"
        yield Notice(check, severity, symbol, problem.replace("_", " ").capitalize(), texts, count)


def _stale_data(warehouse: Connection, settings: Settings) -> Iterator[Notice]:
    now = datetime.now(UTC)

    @cache
    def is_stale(calendar: Calendar, last: date) -> bool:
        since = calendar.sessions(last + timedelta(days=1), min(now.date(), last + timedelta(days=400)))
        return since.filter(pl.col("close_ts") <= now).height >= settings.alerts.stale_sessions

    for symbol, last in warehouse.sql(_LAST_SESSIONS).fetchall():
        calendar = settings.instrument(symbol).find_calendar() or find_calendar("00:00-24:00", "UTC")
        if symbol not in settings.portfolios and is_stale(calendar, last):
            yield _alerted("stale_data", "warning", symbol, f"The data end on {last}, so the forecast is not today's.")
