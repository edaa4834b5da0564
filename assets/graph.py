"""Every step from loaded rows to the leaderboard. A SQL file is a step by itself; a Python one is listed here."""

from functools import cache

from ..warehouse.engine.queries.book_steps import book_steps
from ..warehouse.engine.queries.sql_steps import sql_steps
from ..warehouse.engine.step import Graph
from .steps.fits import Fits
from .steps.fourier_seasonality import FourierSeasonality
from .steps.model_backtests import Backtests, EBacktest
from .steps.model_comparisons import ModelComparisons
from .steps.portfolios.portfolio_fits import PortfolioFits
from .steps.portfolios.portfolio_history import PortfolioReturns, StressResults
from .steps.recommendations import Recommendations
from .steps.series_diagnostics import Diagnostics
from .steps.trading_days import Sessions


@cache
def graph() -> Graph:
    forecasting = [Sessions(), FourierSeasonality(), Fits(), PortfolioReturns(), PortfolioFits(), StressResults()]
    judging = [Backtests(), EBacktest(), ModelComparisons(), Recommendations(), Diagnostics()]
    return Graph([*forecasting, *judging, *sql_steps(), *book_steps()])
