"""The breaches of the model and level that head a page, one by one."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

from ..outlooks import Outlook, Row, headline
from ..subjects import Page
from .page_queries import PageQueries

MOST_LISTED, MOST_UNFOLDED, FEWEST_UNFOLDED = 250, 15, 10

_OWN = "study = $study AND model = $model AND level = $level"
_OF_INSTRUMENT = f"""
    SELECT session, target_ts, loss_of(ret, side) AS loss, value_at_risk, expected_shortfall, count(*) OVER () AS total
    FROM {{table}} WHERE hit AND symbol = $symbol AND side = $side AND {_OWN}
    ORDER BY origin_ts DESC, target_ts DESC, loss LIMIT $most
"""
_OF_BOOK = f"""
    SELECT session, target_ts, -pnl AS loss, value_at_risk, expected_shortfall, causes, count(*) OVER () AS total
    FROM portfolio_forecasts LEFT JOIN (
        SELECT origin_ts, list({{'symbol': symbol, 'pnl': pnl}} ORDER BY rank)[:3] AS causes
        FROM breach_causes WHERE portfolio = $symbol AND {_OWN} GROUP BY origin_ts
    ) USING (origin_ts)
    WHERE hit AND portfolio = $symbol AND {_OWN} ORDER BY origin_ts DESC LIMIT $most
"""


@dataclass(frozen=True)
class BreachTable:
    outlook: Outlook
    total: int
    source: str
    """The table that has them all."""
    unfolded: list[Row]
    """The latest first, with ``time`` and ``is_recent``. A book's are in money, and have ``causes``."""
    folded: list[Row]


def breach_tables(page: PageQueries, outlooks: list[Outlook]) -> list[BreachTable]:
    """One for each side."""
    subject = page.subject
    source = (
        "portfolio_forecasts" if subject.symbol.portfolio else "event_forecasts" if subject.is_event else "forecasts"
    )
    query = _OF_BOOK if subject.symbol.portfolio else _OF_INSTRUMENT.format(table=source)
    tables = []
    for shown in headline(outlooks):
        found = page.read(query, model=shown.model, level=shown.level, side=shown.side, most=MOST_LISTED).to_dicts()
        recent = shown.recommendation["recent_hits"] if shown.recommendation else 0
        rows = [row | {"time": _time(subject, row), "is_recent": place < recent} for place, row in enumerate(found)]
        fold = min(max(recent, FEWEST_UNFOLDED), MOST_UNFOLDED)
        tables.append(BreachTable(shown, found[0]["total"] if found else 0, source, rows[:fold], rows[fold:]))
    return tables


def _time(subject: Page, row: Row) -> str:
    """As the charts give it: the end of an intraday horizon, or the session in which a longer one begins."""
    if not subject.has_clock:
        return str(row["session"])
    return f"{row['target_ts'].astimezone(ZoneInfo(subject.symbol.zone)):%Y-%m-%d %H:%M{':%S' * subject.is_event}}"
