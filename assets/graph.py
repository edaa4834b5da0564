"""Every step from loaded rows to the leaderboard. A SQL file is a step by itself; a Python one is listed here."""

from functools import cache

from ..warehouse.engine.refresh import Graph
from ..warehouse.engine.sql_steps import sql_steps
from .steps.backtests import Backtests, ModelComparisons
from .steps.diagnostics import Diagnostics
from .steps.fits import Fits
from .steps.fourier_seasonality import FourierSeasonality
from .steps.trading_days import Sessions


@cache
def graph() -> Graph:
    python = [Sessions(), FourierSeasonality(), Fits(), Backtests(), ModelComparisons(), Diagnostics()]
    return Graph([*python, *sql_steps()])
