"""What ``auto`` learns from the book as a whole: whether its last intervals were livelier than they were forecast.

One instrument's range is a noisy measure, so its model follows it cautiously. A surprise that many instruments share is
measured well, and deserves more weight than they give it. The book's own residuals show what the correlations miss.
"""

import numpy as np

from ..arrays import Floats
from ..compiled import exact
from .pnl import over, row_sums

SHARE = 0.4
"""Of the book's σ, that which follows the recent surprises."""
DECAY = 0.9
LARGEST = 6.0
"""No interval counts for more than this many times the window's mean."""


def catch_up(residuals: Floats, activity: Floats, risks: Floats, n: int) -> Floats:
    """What multiplies the book's σ in each row, from the rows before it. The first ``n`` are the window.

    ``residuals`` are the book's, ``activity`` is each instrument's over its σ, and ``risks`` is their σ times weight.
    """
    sizes = np.abs(risks[:n]).mean(axis=0)
    shared = row_sums(_relative(activity, n) * over(sizes, sizes.sum()))
    return 1 - SHARE + SHARE * _smoothed((shared + _relative(np.abs(residuals), n)) / 2)


def _relative(sizes: Floats, n: int) -> Floats:
    return np.minimum(over(sizes, sizes[:n].mean(axis=0)), LARGEST)


@exact
def _smoothed(surprises: Floats) -> Floats:
    """S' = DECAY·S + (1 − DECAY)·surprise, from 1."""
    smoothed = np.ones(surprises.size)
    for t in range(1, surprises.size):
        smoothed[t] = DECAY * smoothed[t - 1] + (1 - DECAY) * surprises[t - 1]
    return smoothed
