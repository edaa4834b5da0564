"""The night's VaR and ES: the tail of the window's nights, each over a scale that was known at the close before it."""

import math

import numpy as np

from ...arrays import Flags, Floats, Integers
from ...compiled import exact
from ...spec import ModelError
from ...tails.residual import residual_tails
from ...walk_inputs import Tails
from .reach import Prospect, Reach

RATE = 1 - 0.5 ** (1 / 10)
"""Of the moving average of the nights' sizes, whose half-life is ten nights."""
PRIOR_NIGHTS = 20
"""A long night counts as an ordinary one until the window has about this many."""
_NO_SIGMA = np.empty(0)


def night_prospect(
    reach: Reach, tails: Tails, kind: str, sigma: Floats | None = None, own_share: float = 0.0
) -> Prospect:
    """``sigma`` is the day's, for every row of the stretch. Without it the nights are taken as they were.

    ``own_share`` of the scale comes from the size of the latest nights instead.
    """
    horizon, stretch, rows, n = reach.horizon, reach.stretch, reach.stretch_rows, reach.stretch.n
    assert horizon.is_long_night is not None
    day = _NO_SIGMA if sigma is None else sigma if stretch.factor is None else sigma * stretch.factor
    gap, scale, z = np.empty((3, rows.size))
    _gather(np.ascontiguousarray(horizon.ret), horizon.intervals, rows, gap)
    _scale_nights(gap, horizon.is_long_night[rows], day, n, own_share, scale)
    count, width = _standardise_nights(gap, scale, n, z)
    if not count:
        raise ModelError("A window has no night with an open. Load prices with opens, or start later.")
    scale = scale[reach.first :]
    if width and reach.intervals.max() > 1:
        days = stretch.window if stretch.factor is None else stretch.window * stretch.factor[:n]
        scale = scale * np.sqrt(1 + (reach.intervals - 1) * np.square(days).mean() / np.nanmean(np.square(gap[:n])))
    return Prospect.scaled(residual_tails(kind, z[:count], tails, reach.outcome / scale), scale, scale * width)


@exact
def _gather(ret: Floats, intervals: Integers, rows: Integers, gap: Floats) -> None:
    """A night that takes in missing sessions says nothing of the others."""
    for t in range(rows.size):
        gap[t] = ret[rows[t]] if intervals[rows[t]] == 1 else math.nan


@exact
def _standardise_nights(gap: Floats, scale: Floats, n: int, z: Floats) -> tuple[int, float]:
    """How many of the window's nights are known, and their root mean square."""
    count, squares = 0, 0.0
    for t in range(n):
        if not math.isnan(gap[t]):
            z[count] = gap[t] / scale[t]
            count, squares = count + 1, squares + z[count] * z[count]
    return count, math.sqrt(squares / max(count, 1))


@exact
def _scale_nights(gap: Floats, is_long: Flags, sigma: Floats, n: int, own_share: float, scale: Floats) -> None:
    """(1 − share)·σ + share·A, each over its mean in the window, with A' = A + rate·(|gap| − A).

    Long nights are then stretched by how much larger they were in the window.
    """
    size, count, usual = 0.0, 0, 0.0
    scale[:] = 1.0
    for t in range(min(n, sigma.size)):
        usual += sigma[t]
        if not math.isnan(gap[t]):
            size, count = size + abs(gap[t]), count + 1
    if not (size > 0 and usual > 0):
        return
    of_day, unit = (1 - own_share) * n / usual, count / size
    recent, sums, counts = 1.0, np.zeros(2), np.zeros(2)
    for t in range(gap.size):
        scale[t] = of_day * sigma[t] + own_share * recent
        if not math.isnan(gap[t]):
            recent += RATE * (abs(gap[t]) * unit - recent)
            if t < n:
                sums[int(is_long[t])] += abs(gap[t]) / scale[t]
                counts[int(is_long[t])] += 1
    prior = PRIOR_NIGHTS * (sums[0] + sums[1]) / count
    longer = (sums[1] + prior) / (counts[1] + PRIOR_NIGHTS) * (counts[0] + PRIOR_NIGHTS) / (sums[0] + prior)
    for t in range(gap.size):
        scale[t] *= longer if is_long[t] else 1.0
