"""What a portfolio's page has besides an instrument's: where the risk comes from, and stress."""

from typing import Any

from ..outlooks import Outlook, headline
from .page_queries import PageQueries

MOST_POSITIONS = 30
_CHOSEN = "portfolio = $symbol AND study = $study AND model = $model AND level = $level"
_STRESS = """
    SELECT
        scenario, from_session, to_session, sum(pnl) AS pnl,
        sum(abs(exposure) * proxy_share) / sum(abs(exposure)) AS proxy_share,
        list({'symbol': symbol, 'pnl': pnl} ORDER BY pnl, symbol) FILTER (WHERE pnl < 0)[:3] AS causes
    FROM stress_results WHERE portfolio = $symbol
    GROUP BY scenario, from_session, to_session ORDER BY starts_with(scenario, 'worst '), scenario
"""


def book_view(page: PageQueries, outlooks: list[Outlook]) -> dict[str, Any] | None:
    """By the model and level of the headline forecast. None for an instrument."""
    portfolio = page.subject.symbol.portfolio
    if portfolio is None or not outlooks:
        return None
    shown = headline(outlooks)[0]

    def rows(query: str) -> list[dict[str, Any]]:
        return page.read(query, model=shown.model, level=shown.level).to_dicts()

    positions = rows(f"FROM risk_contributions WHERE {_CHOSEN} ORDER BY abs(value_at_risk) DESC, symbol")
    return {
        "model": shown.model,
        "level": shown.level,
        "limit": portfolio.limit_at(shown.level),
        "next": next(iter(rows(f"FROM next_portfolio_forecasts WHERE {_CHOSEN}")), None),
        "positions": positions[:MOST_POSITIONS],
        "rest": positions[MOST_POSITIONS:],
        "groups": rows(f"FROM group_contributions WHERE {_CHOSEN} ORDER BY value_at_risk DESC, group_name"),
        "stress": rows(_STRESS),
    }
