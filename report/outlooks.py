"""The next VaR and ES of each subject, level and side, from the recommended model, with all that qualifies it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from ..warehouse.settings.study import DAY
from ..warehouse.storage.database import Connection
from ..warehouse.wording import counted
from .subjects import Page

USUAL_LEVEL = 0.01
NOT_GRADED = "Its backtests have not been run yet. Run `tailhouse run`."

# Opening a table's files is most of the cost on a large book, so the sessions are read once.
_NEXT = """
    WITH days AS MATERIALIZED (SELECT symbol, session, close_ts, loaded_until, until_ts FROM sessions)
    SELECT
        f.*, seen.* EXCLUDE (symbol), origin.session AS origin_session, lost.last_ts AS unpriced_ts,
        book.stale_share, book.proxy_share, book.currency
    FROM next_forecasts AS f
    LEFT JOIN next_portfolio_forecasts AS book
        ON (f.symbol, f.study, f.model, f.level) = (book.portfolio, book.study, book.model, book.level)
    LEFT JOIN (
        SELECT
            symbol, max(loaded_until) AS loaded_until, max(session) AS last_session, max(close_ts) AS last_close,
            max(until_ts) AS last_until
        FROM days GROUP BY symbol
    ) AS seen USING (symbol)
    LEFT JOIN days AS origin ON f.symbol = origin.symbol AND f.origin_ts = origin.close_ts
    LEFT JOIN (
        SELECT symbol, max(last_ts) AS last_ts FROM data_quality WHERE problem = 'non_positive_prices' GROUP BY symbol
    ) AS lost ON f.symbol = lost.symbol
"""


Row = dict[str, Any]


@dataclass(frozen=True)
class Outlook:
    level: float
    side: str
    model: str
    recommendation: Row | None
    """A row of ``recommendations``. Until there is one, the model is the study's first."""
    forecast: Row | None
    """A row of ``next_forecasts``, with a portfolio's ``currency``."""
    target: str
    cautions: tuple[str, ...]
    """What is stale, suspended or proxied behind the forecast. Each begins with a word or two and a colon."""
    is_book: bool = False

    @property
    def grade(self) -> str:
        return self.recommendation["grade"] if self.recommendation else "untested"

    @property
    def reason(self) -> str:
        return self.recommendation["reason"] if self.recommendation else NOT_GRADED


def read_outlooks(warehouse: Connection, subjects: list[Page]) -> dict[tuple[str, str], list[Outlook]]:
    """By subject's key, from the widest level to the narrowest, long before short."""
    advised = {_case(row): row for row in warehouse.sql("FROM recommendations").pl().iter_rows(named=True)}
    forecasts: dict[tuple, dict[str, Row]] = defaultdict(dict)
    for made in warehouse.sql(_NEXT).pl().iter_rows(named=True):
        forecasts[_case(made)][made["model"]] = made
    by_key, chosen = {s.key: s for s in subjects}, {case[:2]: row["model"] for case, row in advised.items()}
    outlooks: dict[tuple[str, str], list[Outlook]] = {key: [] for key in by_key}
    for case in sorted({*advised, *forecasts}, key=lambda case: (-case[2], case[3])):
        if subject := by_key.get(case[:2]):
            model = chosen.get(subject.key) or _first_model(subject, forecasts[case])
            forecast, is_book = forecasts[case].get(model), subject.symbol.portfolio is not None
            cautions = tuple(_cautions(subject, forecast)) if forecast else ()
            (level, side), target = case[2:], _target(subject, forecast)
            outlooks[subject.key].append(
                Outlook(level, side, model, advised.get(case), forecast, target, cautions, is_book)
            )
    return outlooks


def headline(outlooks: list[Outlook]) -> list[Outlook]:
    """Both sides at 1%, or at the level nearest to it by ratio."""
    levels = [outlook.level for outlook in outlooks]
    nearest = min(levels, key=lambda level: max(level / USUAL_LEVEL, USUAL_LEVEL / level), default=None)
    return [outlook for outlook in outlooks if outlook.level == nearest]


def _case(row: Row) -> tuple[str, str, float, str]:
    return row["symbol"], row["study"], row["level"], row["side"]


def _first_model(subject: Page, forecasts: dict[str, Row]) -> str:
    return next((model for model in subject.symbol.studies[subject.study].models if model in forecasts), min(forecasts))


def _cautions(subject: Page, forecast: Row) -> Iterator[str]:
    if _is_overtaken(subject, forecast):
        yield "Out of date: newer data are loaded. Run `tailhouse run`."
    elif subject.symbol.has_changed:
        yield "Out of date: its data, settings or Tailhouse have changed since its last full run. Run `tailhouse run`."
    if days := subject.symbol.days_behind:
        yield f"Stale: its data end {counted(days, 'day')} before those of others in its market. It may be suspended."
    if forecast["status"] == "stalled":
        yield "Suspended: the price has stalled. This forecast keeps the risk from before it stopped moving."
    elif forecast["status"] != "converged":
        yield f"Failed fit: the fit behind this forecast has the status {forecast['status']}."
    if share := forecast["stale_share"]:
        yield f"Stale prices: {_share(share)} of the gross exposure is valued at a stale price or exchange rate."
    if share := forecast["proxy_share"]:
        yield f"Proxied: {_share(share)} of the history behind this forecast is a proxy's, real or simulated."
    if _misses_a_loss(subject, forecast):
        day = (forecast["unpriced_ts"] - timedelta(seconds=1)).date()
        yield f"Missing price: that of {day} was zero or less. If it was real, this understates the risk."
    if subject.length != "close" and (forecast["intervals"] or 1) > (int(subject.length) if subject.overlaps else 1):
        yield f"Long gap: it covers all {forecast['intervals']:,} intervals since the last price."


def _share(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _misses_a_loss(subject: Page, forecast: Row) -> bool:
    """Whether a bar with no positive close may lie in the window. A market trades on over half of all days."""
    study, lost = subject.symbol.studies[subject.study], forecast["unpriced_ts"]
    reach = timedelta(seconds=2 * study.window * max(subject.symbol.feed.bar_seconds or 0, DAY))
    return lost is not None and (study.expanding or lost > forecast["origin_ts"] - reach)


def _is_overtaken(subject: Page, forecast: Row) -> bool:
    if subject.length != "1":
        # A horizon ends long after the next forecast is due, and a night is scored only when its session closes.
        if not subject.symbol.feed.intraday:
            return subject.symbol.last_date > forecast["last_session"]
        is_under_way = forecast["loaded_until"] < forecast["last_close"]
        return subject.symbol.last_ts > forecast["loaded_until" if is_under_way else "last_until"] + timedelta(
            seconds=1
        )
    if forecast["target_ts"]:
        return forecast["target_ts"] <= subject.symbol.last_ts
    if subject.is_event:
        # A wait that is under way began before the last row, so it is judged by how far the last run saw.
        return subject.symbol.last_ts > (forecast["loaded_until"] or forecast["origin_ts"]) + timedelta(seconds=1)
    return subject.symbol.last_date > origin_date(forecast)


def origin_date(forecast: Row) -> date:
    return forecast["origin_session"] or forecast["origin_ts"].date()


def _target(subject: Page, forecast: Row | None) -> str:
    if forecast is None:
        return "no wait is under way" if subject.is_event else "no next forecast"
    if forecast["target_ts"]:
        return f"{'at' if subject.length == 'close' else 'to'} {subject.symbol.clock(forecast['target_ts'])}"
    if subject.is_event:
        return f"the first after {subject.symbol.clock(forecast['origin_ts'])}"
    return f"{'from' if subject.overlaps else 'the first after'} {origin_date(forecast)}"
