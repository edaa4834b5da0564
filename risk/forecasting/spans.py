"""Returns that span several intervals. Models see them on the scale of one, and their forecasts are scaled back."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Integers, Rows
from ..spec import ModelError
from ..walk_inputs import ReturnSeries


def per_interval(series: ReturnSeries) -> ReturnSeries:
    """The series with each return over the root of its ``intervals``, which are None if all are 1."""
    intervals = series.intervals
    if intervals is None:
        return series
    if len(intervals) != len(series.ret) or not (intervals >= 1).all():
        raise ModelError("The intervals count how many each return spans. Pass 1 or more for every return.")
    if (intervals == 1).all():
        return replace(series, intervals=None)
    return replace(series, ret=series.ret / np.sqrt(intervals))


def span_factors(by_cell: Floats, cell: Integers, intervals: Integers | None) -> Floats:
    """Each row's seasonal factor. A span's is the root mean square of its cells', which end at its own."""
    factor = by_cell.take(cell, mode="clip")
    if intervals is not None and (spans := np.flatnonzero(intervals > 1)).size:
        spanned, starts = _spanned(by_cell, cell[spans], intervals[spans])
        factor[spans] = np.sqrt(np.add.reduceat(spanned**2, starts) / intervals[spans])
    return factor


def mean_shares(
    intervals: Integers | None, n: int, by_cell: Floats | None = None, cell: Integers | None = None
) -> Rows | None:
    """``Stretch.mean_shares``, for the targets that follow a window of ``n``. None if none of them is a span."""
    if intervals is None or not (spans := n + np.flatnonzero(intervals[n:] > 1)).size:
        return None
    first, whole, root = np.ones(spans.size), intervals[spans], np.sqrt(intervals[spans])
    if by_cell is not None and cell is not None:
        spanned, starts = _spanned(by_cell, cell[spans], intervals[spans])
        first, whole = spanned[starts], np.add.reduceat(spanned, starts)
        root = np.sqrt(np.add.reduceat(spanned**2, starts))
    shares = np.tile([1.0, 0.0], (intervals.size, 1))
    shares[spans] = np.column_stack([first / root, (whole - first) / root])
    return shares


def _spanned(by_cell: Floats, last: Integers, intervals: Integers) -> tuple[Floats, Integers]:
    """The factors of every span's cells, one span after another, and where each span starts among them."""
    stops = np.cumsum(intervals)
    return by_cell.take(np.arange(stops[-1]) + np.repeat(last + 1 - stops, intervals), mode="clip"), stops - intervals
