"""Filtered historical simulation: the residuals' own, linearly interpolated, quantiles.

A refit reads a few ranks of tens of thousands of residuals, and sorting them all would cost more than the fit. So they
are dealt into buckets by size, and a bucket is sorted only when one of its ranks is read.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Floats, Integers, Rows
from ..compiled import exact
from ..estimation.sums import mean_deviation

VERSION = 1
BUCKET_SIZE = 16


@exact
def empirical_tails(
    values: Floats, levels: Floats, z: Floats, quantile: Rows, shortfall: Rows, pit: Rows, worst: Rows
) -> None:
    """The loss of rank r, with 0 the worst of n, is the quantile at level r/(n − 1).

    Writes, by level and side, that quantile and the mean of the losses ranked at or beyond it; by target and side, the
    level whose quantile the target's loss was; and by side, as many of the worst losses as fit, with the mildest last.
    """
    n, unit = values.size, mean_deviation(values, values.size, 0.0)
    unit, count = unit if unit else 1.0, n // BUCKET_SIZE + 1
    dealt, starts, is_sorted = np.empty(n), np.zeros(count + 2, np.int64), np.zeros(count, np.bool_)
    _deal(values, unit, np.empty(n, np.uint32), dealt, starts, is_sorted)
    for side in range(2):
        if worst.size:
            _loss(side, worst.shape[1] - 1, dealt, starts, is_sorted)
        for rank in range(worst.shape[1]):
            worst[side, rank] = dealt[n - 1 - rank] if side else -dealt[rank]
    _quantiles(levels, quantile, shortfall, dealt, starts, is_sorted)
    # Sums run over partly sorted values, so the targets come last: they must not reorder a forecast's sum.
    _pit(z, unit, pit, dealt, starts, is_sorted)


@exact
def _bucket(value: float, unit: float, count: int) -> int:
    """Never smaller for a larger value, rounding included."""
    place = math.copysign(1.0 - unit / (unit + abs(value)), value)
    return int((0.5 + 0.5 * place) * (count - 0.5))


@exact
def _deal(
    values: Floats, unit: float, homes: NDArray[np.uint32], dealt: Floats, starts: Integers, is_sorted: Flags
) -> None:
    """A counting sort by bucket, which leaves bucket b in ``dealt[starts[b] : starts[b + 1]]``."""
    counts, ends = starts[2:], starts[1:]
    for t in range(values.size):
        homes[t] = _bucket(values[t], unit, is_sorted.size)
    for t in range(values.size):
        counts[homes[t]] += 1
    for b in range(1, counts.size):
        counts[b] += counts[b - 1]
    for t in range(values.size):
        place = np.uint64(ends[homes[t]])
        dealt[place] = values[t]
        ends[homes[t]] += 1


@exact
def _loss(side: int, rank: int, dealt: Floats, starts: Integers, is_sorted: Flags) -> float:
    """The loss of a rank, after Shell's sort of its bucket. All worse losses then lie on the far side of it."""
    place = dealt.size - 1 - rank if side else rank
    b, high = 0, is_sorted.size
    while high - b > 1:
        middle = (b + high) // 2
        b, high = (middle, high) if starts[middle] <= place else (b, middle)
    if not is_sorted[b]:
        is_sorted[b], first, stop = True, starts[b], starts[b + 1]
        gap = stop - first
        while gap > 1:
            gap = gap // 3 + 1
            for i in range(first + gap, stop):
                value, j = dealt[i], i
                while j - gap >= first and dealt[j - gap] > value:
                    dealt[j] = dealt[j - gap]
                    j -= gap
                dealt[j] = value
    return dealt[place] if side else -dealt[place]


@exact
def _quantiles(
    levels: Floats, quantile: Floats, shortfall: Floats, dealt: Floats, starts: Integers, is_sorted: Flags
) -> None:
    last = dealt.size - 1
    for side in range(2):
        for i in range(levels.size):
            position = levels[i] * last
            rank = int(position + 1e-9)
            above = _loss(side, rank, dealt, starts, is_sorted)
            below = _loss(side, min(rank + 1, last), dealt, starts, is_sorted)
            cut, excess = above + max(position - rank, 0.0) * (below - above), 0.0
            for worse in range(rank + 1):
                excess += (dealt[last - worse] if side else -dealt[worse]) - cut
            quantile[i, side], shortfall[i, side] = cut, cut + excess / (rank + 1)


@exact
def _pit(z: Floats, unit: float, pit: Floats, dealt: Floats, starts: Integers, is_sorted: Flags) -> None:
    n = dealt.size
    for t in range(z.size):
        for side in range(2):
            if math.isnan(z[t]):
                pit[t, side] = math.nan
                continue
            b = _bucket(z[t], unit, is_sorted.size)
            first, stop = starts[b], starts[b + 1]
            loss, worse = (z[t], n - stop) if side else (-z[t], first)
            for place in range(first, stop):
                worse += (dealt[place] if side else -dealt[place]) >= loss
            if 0 < worse < n:
                above = _loss(side, worse - 1, dealt, starts, is_sorted)
                below = _loss(side, worse, dealt, starts, is_sorted)
                pit[t, side] = (worse - 1 + (above - loss) / (above - below)) / (n - 1)
            else:
                pit[t, side] = worse / n
