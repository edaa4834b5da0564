"""The horizons of a series that comes with no calendar, as ``roll``'s does."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Integers
from ...spec import ModelError
from ...walk_inputs import ReturnSeries
from . import CLOSE, OVERNIGHT, Length, check_window
from .targets import Horizon, lacks_nights, overnight, summed


def horizon_of(series: ReturnSeries, length: Length, window: int, gap: Floats | None) -> tuple[Horizon, int]:
    """And how many rows can be forecast: those at the end cannot if they need seasonal factors that were not given."""
    size, slot = series.ret.size, series.slot
    intervals, seed = np.ones(size, np.int64) if series.intervals is None else series.intervals, np.arange(size)
    if length == OVERNIGHT:
        return _nights(series, intervals, window, gap), size
    session = None
    if slot is not None and slot.any():
        session = np.cumsum(np.concatenate([[False], slot[1:] <= slot[:-1]]))
        # The last session is taken to run to the latest slot that any has had.
        later = np.arange(slot[-1] + 1, slot.max() + 1)
        slot, session = np.append(slot, later), np.append(session, np.full(later.size, session[-1]))
        more = later.size
    elif isinstance(length, str):
        raise ModelError(f"horizon={CLOSE!r} needs each return's slot in its session, counted from 0. Pass slot.")
    else:
        check_window(window, length)
        slot, more = None, length - 1
    ret, intervals = np.append(series.ret, np.full(more, np.nan)), np.append(intervals, np.ones(more, np.int64))
    horizon = summed(ret, intervals, seed, None if isinstance(length, str) else length, session, slot)
    if series.scale is None:
        return horizon, size
    horizon = replace(horizon, step_scale=np.append(series.scale, np.ones(more)).repeat(intervals))
    return horizon, int(np.count_nonzero(seed + horizon.rows <= size))


def _nights(series: ReturnSeries, intervals: Integers, window: int, gap: Floats | None) -> Horizon:
    if gap is None:
        raise ModelError(f"horizon={OVERNIGHT!r} needs each day's gap, ln(open / the close before). Pass gap.")
    starts = np.arange(window, gap.size)
    if np.isinf(gap).any() or lacks_nights(gap, series.ret, starts - window, starts).any():
        raise ModelError(
            "Most gaps of a window are zero or missing, or one is infinite, so these opens are not real ones. "
            "Pass prices that have them."
        )
    weekday, is_long = series.weekday, np.zeros(gap.size, np.bool_)
    if weekday is not None and weekday.size == gap.size:
        is_long[1:] = (np.diff(weekday) - intervals[1:]) % 7 != 0
    return overnight(gap, intervals, np.arange(gap.size), is_long)
