"""How much the price moved within each interval, and a block's returns and activity with the time of day taken out."""

import math

import numpy as np

from ...arrays import Floats
from ...compiled import exact
from ...estimation.likelihood import Stretch
from ...estimation.sums import mean_deviation, mean_square
from ...forecasting.spans import mean_shares, span_factors
from ...forecasting.windows import BlockRows, adjusted_returns, intervals_of, mean_shares_of
from ...spec import ModelSpec
from ...walk_inputs import ReturnSeries
from ..volatility.return_likelihood import degeneracy
from .profile import seasonal_profile

IDLE = 0.1
"""A slot that moves in a smaller share of sessions is a pause filled with flat bars, and no sign of calm."""
FEWEST_RANGES = 20
WIDEST_RANGE = 40.0
"""A range beyond three times its own return by this many mean absolute returns is taken for a misprint, and cut."""


def adjusted_stretch(spec: ModelSpec, series: ReturnSeries, block: BlockRows) -> Stretch:
    """A block's window and targets as ``auto`` reads them.

    Factors that the series gives take the place of its own profile.
    """
    (adjusted, given), rows, n = adjusted_returns(series, block), block.rows, block.n
    ret = adjusted if given is None else np.array(series.ret[rows], np.float64)
    moves = activity(ret, None if series.log_range is None else series.log_range[rows], n)
    if given is not None:
        return Stretch(adjusted, n, activity=moves / given, factor=given, mean_shares=mean_shares_of(series, block))
    if series.slot is None or not np.count_nonzero((slot := series.slot[rows])[:n]) or degeneracy(spec, ret, n):
        return Stretch(ret, n, activity=moves, mean_shares=mean_shares_of(series, block))
    is_idle = np.bincount(slot[:n], moves[:n] > 0) < IDLE * np.bincount(slot[:n])
    live = np.flatnonzero(~is_idle[slot[:n]]) if is_idle.any() else slice(n)
    # A session begins wherever the slot does not move on.
    opens = np.concatenate([[0], 1 + np.flatnonzero(slot[live][1:] <= slot[live][:-1])])
    profile, intervals = seasonal_profile(moves[live], slot[live], opens), intervals_of(series, block)
    factor, shares = span_factors(profile, slot, intervals), mean_shares(intervals, n, profile, slot)
    factor *= math.sqrt(mean_square(ret / factor, n))
    moves /= factor
    if is_idle.any():
        moves[is_idle.take(slot, mode="clip") & (moves == 0)] = moves[live].mean()
    return Stretch(ret / factor, n, activity=moves, session_length=n / opens.size, factor=factor, mean_shares=shares)


def activity(ret: Floats, log_range: Floats | None, n: int) -> Floats:
    """The range, at least |return|. Without one, |return| times the ratio of the two in the window, the first ``n``.

    So the level holds when a file's highs and lows begin, end, or only repeat the close.
    """
    if log_range is None:
        return np.abs(ret)
    moves = np.array(log_range, np.float64)
    _mend_ranges(ret, n, moves)
    return moves


@exact
def _mend_ranges(ret: Floats, n: int, ranges: Floats) -> None:
    widest, moving, known = WIDEST_RANGE * mean_deviation(ret, n, 0.0), 0, 0
    for t in range(n):
        moving += (ranges[t] > 0.0) & (ret[t] != 0.0)
    for t in range(ret.size):
        size, is_known = abs(ret[t]), (ranges[t] > 0.0) & (moving >= FEWEST_RANGES)
        cap = 3 * size + widest
        mended = size if size > ranges[t] else cap if cap < ranges[t] else ranges[t]
        ranges[t] = mended if is_known else -1.0
        known += is_known
    if known == ret.size:
        return
    ranged, moved = 0.0, 0.0
    for t in range(n):
        if ranges[t] > 0.0:
            ranged, moved = ranged + ranges[t], moved + abs(ret[t])
    ratio = ranged / moved if known else 1.0
    for t in range(ret.size):
        if ranges[t] < 0.0:
            ranges[t] = abs(ret[t]) * ratio
