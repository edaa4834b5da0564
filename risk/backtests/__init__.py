"""Backtests of value at risk and expected shortfall, and comparisons of models by their losses."""

from .battery import backtest
from .comparison import compare_models
from .es_tests.betting import E_THRESHOLD, e_process

__all__ = ["E_THRESHOLD", "backtest", "compare_models", "e_process"]
