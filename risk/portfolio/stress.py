"""Today's exposures through past returns. Rows of ``returns`` are sessions, and columns instruments."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Flags, Floats, Integers
from .pnl import row_sums

STRESSED_SESSIONS = 250
STRESSED_LEVEL = 0.025


def held_through(returns: Floats, exposures: Floats) -> Floats:
    """Each position's P&L if it is bought before the first row and sold after the last."""
    return exposures * (np.prod(1 + returns, axis=0) - 1)


def worst_days(returns: Floats, exposures: Floats, is_real: Flags, count: int) -> Integers:
    """The rows in which the real returns lost most, in the order of their whole loss."""
    rows = np.argsort(row_sums(returns * exposures * is_real), kind="stable")[:count]
    return rows[np.argsort(row_sums(returns[rows] * exposures), kind="stable")]


def stressed_tail(returns: Floats, exposures: Floats, is_real: Flags) -> tuple[int, Integers]:
    """The first row of the 250 sessions whose real returns have the largest 97.5% ES, and the rows of their tail."""
    windows = sliding_window_view(row_sums(returns * exposures * is_real), STRESSED_SESSIONS)
    count = int(STRESSED_LEVEL * (STRESSED_SESSIONS - 1)) + 1
    first = int(np.sort(windows, axis=1)[:, :count].sum(axis=1).argmin())
    pnl = row_sums(returns[first : first + STRESSED_SESSIONS] * exposures)
    return first, first + np.argsort(pnl, kind="stable")[:count]
