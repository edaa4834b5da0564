"""The next VaR and ES of each subject, level and side, from the model that its backtests favour."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from ..warehouse.settings.study import DAY
from ..warehouse.storage.database import Connection
from .advice import Advice, Standing, advise
from .subjects import Page

USUAL_LEVEL = 0.01

_STANDINGS = r"""
    WITH latest AS (
        SELECT symbol, study, level, side, model, max(period) AS year, arg_max(verdict, period) AS verdict
        FROM leaderboard WHERE regexp_full_match(period, '\d{4}') GROUP BY ALL
    ),
    alarms AS (
        SELECT symbol, study, level, side, model, result = 'alarm' AS alarm
        FROM backtests WHERE period = 'all' AND test = 'e_backtest'
    )
    SELECT symbol, study, level, side, model, rank, n, hits, l.verdict, in_confidence_set, year, latest.verdict, alarm
    FROM leaderboard AS l
    LEFT JOIN latest USING (symbol, study, level, side, model)
    LEFT JOIN alarms USING (symbol, study, level, side, model)
    WHERE period = 'all'
"""
_NEXT = """
    SELECT f.*, seen.* EXCLUDE (symbol), origin.session AS origin_session, lost.last_ts AS unpriced_ts
    FROM next_forecasts AS f
    LEFT JOIN (
        SELECT
            symbol, max(loaded_until) AS loaded_until, max(session) AS last_session, max(close_ts) AS last_close,
            max(until_ts) AS last_until
        FROM sessions GROUP BY symbol
    ) AS seen USING (symbol)
    LEFT JOIN sessions AS origin ON f.symbol = origin.symbol AND f.origin_ts = origin.close_ts
    LEFT JOIN (
        SELECT symbol, max(last_ts) AS last_ts FROM data_quality WHERE problem = 'non_positive_prices' GROUP BY symbol
    ) AS lost ON f.symbol = lost.symbol
    ORDER BY model
"""


@dataclass(frozen=True)
class Outlook:
    level: float
    side: str
    advice: Advice
    forecast: dict[str, Any] | None
    """A row of ``next_forecasts``."""
    target: str
    cautions: tuple[str, ...]
    is_book: bool = False

    @property
    def model(self) -> str | None:
        return self.forecast["model"] if self.forecast else self.advice.model


def read_outlooks(warehouse: Connection, subjects: list[Page]) -> dict[tuple[str, str], list[Outlook]]:
    """By subject's key, from the widest level to the narrowest, long before short."""
    standings: dict[tuple, list[Standing]] = defaultdict(list)
    for row in warehouse.sql(_STANDINGS).fetchall():
        standings[row[:4]].append(Standing(*row[4:]))
    forecasts: dict[tuple, dict[str, dict[str, Any]]] = defaultdict(dict)
    for made in warehouse.sql(_NEXT).pl().iter_rows(named=True):
        forecasts[made["symbol"], made["study"], made["level"], made["side"]][made["model"]] = made
    by_key = {subject.key: subject for subject in subjects}
    outlooks: dict[tuple[str, str], list[Outlook]] = {key: [] for key in by_key}
    for case in sorted({*standings, *forecasts}, key=lambda case: (-case[2], case[3])):
        if subject := by_key.get(case[:2]):
            level, side = case[2:]
            outlooks[subject.key].append(_outlook(subject, level, side, standings[case], forecasts[case]))
    return outlooks


def headline(outlooks: list[Outlook]) -> list[Outlook]:
    """Both sides at 1%, or at the level nearest to it by ratio."""
    levels = [outlook.level for outlook in outlooks]
    nearest = min(levels, key=lambda level: max(level / USUAL_LEVEL, USUAL_LEVEL / level), default=None)
    return [outlook for outlook in outlooks if outlook.level == nearest]


def _outlook(
    subject: Page, level: float, side: str, standings: list[Standing], forecasts: dict[str, dict[str, Any]]
) -> Outlook:
    advice = advise(standings, level, overlaps=subject.overlaps)
    forecast = forecasts.get(advice.model) if advice.model else next(iter(forecasts.values()))
    if forecast is None:
        absent = "no wait is under way" if subject.is_event else "no next forecast"
        return Outlook(level, side, advice, None, absent, advice.cautions)
    cautions = []
    if _is_overtaken(subject, forecast):
        cautions.append("Out of date: newer data are loaded. Run `tailhouse run`.")
    if forecast["status"] == "stalled":
        cautions.append("The price has stalled. This forecast keeps the risk from before it stopped moving.")
    elif forecast["status"] != "converged":
        cautions.append(f"The fit behind this forecast has the status {forecast['status']}.")
    if _misses_a_loss(subject, forecast):
        day = (forecast["unpriced_ts"] - timedelta(seconds=1)).date()
        cautions.append(f"The price of zero or less on {day} is missing. If it was real, this understates the risk.")
    if subject.length != "close" and (forecast.get("intervals") or 1) > (
        int(subject.length) if subject.overlaps else 1
    ):
        cautions.append(f"It covers all {forecast['intervals']:,} intervals since the last price.")
    cautions, is_book = [*cautions, *advice.cautions], subject.symbol.portfolio is not None
    return Outlook(level, side, advice, forecast, _target(subject, forecast), tuple(cautions), is_book)


def _misses_a_loss(subject: Page, forecast: dict[str, Any]) -> bool:
    """Whether a bar with no positive close may lie in the window. A market trades on over half of all days."""
    study, lost = subject.symbol.studies[subject.study], forecast["unpriced_ts"]
    reach = timedelta(seconds=2 * study.window * max(subject.symbol.feed.bar_seconds or 0, DAY))
    return lost is not None and (study.expanding or lost > forecast["origin_ts"] - reach)


def _is_overtaken(subject: Page, forecast: dict[str, Any]) -> bool:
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
    return subject.symbol.last_date > _origin_date(forecast)


def _origin_date(forecast: dict[str, Any]) -> date:
    return forecast["origin_session"] or forecast["origin_ts"].date()


def _target(subject: Page, forecast: dict[str, Any]) -> str:
    if forecast["target_ts"]:
        return f"{'at' if subject.length == 'close' else 'to'} {subject.symbol.clock(forecast['target_ts'])}"
    if subject.is_event:
        return f"the first after {subject.symbol.clock(forecast['origin_ts'])}"
    return f"{'from' if subject.overlaps else 'the first after'} {_origin_date(forecast)}"
