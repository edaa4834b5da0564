"""Today's exposures through past returns. Rows of ``returns`` are sessions, and columns instruments."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Integers
from .pnl import row_sums

STRESSED_SESSIONS = 250
STRESSED_LEVEL = 0.025


def held_through(returns: Floats, exposures: Floats) -> Floats:
    """Each position's P&L if it is bought before the first row and sold after the last."""
    return exposures * (np.prod(1 + returns, axis=0) - 1)


def worst_days(returns: Floats, exposures: Floats, count: int) -> Integers:
    """Their rows, the worst first."""
    return np.argsort(row_sums(returns * exposures), kind="stable")[:count]


def stressed_tail(returns: Floats, exposures: Floats) -> tuple[int, Integers]:
    """The first row of the 250 sessions with the largest 97.5% ES, and the rows whose mean loss that ES is."""
    windows = sliding_window_view(row_sums(returns * exposures), STRESSED_SESSIONS)
    count = int(STRESSED_LEVEL * (STRESSED_SESSIONS - 1)) + 1
    first = int(np.sort(windows, axis=1)[:, :count].sum(axis=1).argmin())
    return first, first + np.argsort(windows[first], kind="stable")[:count]
