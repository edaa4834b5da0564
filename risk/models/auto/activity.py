"""How much the price moved within each interval, and a block's returns and activity with the time of day taken out."""

import math

import numpy as np

from ...arrays import Floats, Integers
from ...estimation.likelihood import Stretch
from ...estimation.sums import mean_absolute, mean_square
from ...spec import ModelSpec
from ...walk_inputs import ReturnSeries
from ..volatility.return_likelihood import degeneracy
from .profile import seasonal_profile

IDLE = 0.1
"""A slot that moves in a smaller share of sessions is a pause filled with flat bars, and no sign of calm."""
FEWEST_RANGES = 20
WIDEST_RANGE = 40.0
"""A range beyond three times its own return by this many mean absolute returns is taken for a misprint, and cut."""


def adjusted_stretch(
    spec: ModelSpec, series: ReturnSeries, rows: slice | Integers, n: int, given: Floats | None
) -> Stretch:
    """A window of ``n`` rows and its targets as ``auto`` reads them.

    Factors that are ``given`` take the place of its own profile.
    """
    ret = np.array(series.ret[rows], np.float64)
    moves = activity(ret, None if series.log_range is None else series.log_range[rows], n)
    if given is not None:
        return Stretch(ret / given, n, activity=moves / given, factor=given)
    if series.slot is None or not np.count_nonzero((slot := series.slot[rows])[:n]) or degeneracy(spec, ret[:n]):
        return Stretch(ret, n, activity=moves)
    is_idle = np.bincount(slot[:n], moves[:n] > 0) < IDLE * np.bincount(slot[:n])
    live = np.flatnonzero(~is_idle[slot[:n]]) if is_idle.any() else slice(n)
    # A session begins wherever the slot does not move on.
    opens = np.concatenate([[0], 1 + np.flatnonzero(slot[live][1:] <= slot[live][:-1])])
    factor = seasonal_profile(moves[live], slot[live], opens).take(slot, mode="clip")
    factor *= math.sqrt(mean_square(ret / factor, n))
    moves /= factor
    if is_idle.any():
        moves[is_idle.take(slot, mode="clip") & (moves == 0)] = moves[live].mean()
    return Stretch(ret / factor, n, activity=moves, session_length=n / opens.size, factor=factor)


def activity(ret: Floats, log_range: Floats | None, n: int) -> Floats:
    """The range, at least |return|. Without one, |return| times the ratio of the two in the window, the first ``n``.

    So the level holds when a file's highs and lows begin, end, or only repeat the close.
    """
    size = np.abs(ret)
    if log_range is None:
        return size
    known = log_range > 0
    moved = size[:n] * known[:n]
    if np.count_nonzero(moved) < FEWEST_RANGES:
        return size
    ranges = np.fmin(np.fmax(log_range, size), 3 * size + WIDEST_RANGE * mean_absolute(size[:n]))
    if known.all():
        return ranges
    return np.where(known, ranges, size * (mean_absolute(ranges[:n] * known[:n]) / mean_absolute(moved)))
