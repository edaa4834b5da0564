"""Filtered historical simulation: the residuals' own, linearly interpolated, quantiles.

A refit reads a few ranks of tens of thousands of residuals, and sorting them all would cost more than the fit. So they
are dealt into buckets by size, and a bucket is sorted only when one of its ranks is read.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Floats, Integers
from ..compiled import exact
from ..estimation.sums import mean_absolute

VERSION = 1
BUCKET_SIZE = 16


class EmpiricalTails:
    """The loss of rank r, with 0 the worst of n, is the quantile at level r/(n − 1).

    Sums run over partly sorted values. Ask for ``pit`` last, so that the targets cannot reorder a forecast's sum.
    """

    __slots__ = ("_buckets", "_unit", "n")

    def __init__(self, values: Floats) -> None:
        self.n, count = values.size, values.size // BUCKET_SIZE + 1
        self._unit = mean_absolute(values) or 1.0
        self._buckets = np.empty(self.n), np.zeros(count + 2, np.int64), np.zeros(count, np.bool_)
        _deal(values, self._unit, np.empty(self.n, np.uint32), *self._buckets)

    def excesses(self, side: int, k: int) -> tuple[float, Floats]:
        """The loss of rank ``k``, and by how much each greater one exceeds it. A tie is no excess."""
        excesses = np.empty(k)
        threshold, count = _excesses(side, excesses, *self._buckets)
        return threshold, excesses[:count]

    def quantiles(self, levels: Floats) -> tuple[Floats, Floats]:
        """By level and side, the quantile and the mean of the losses ranked at or beyond it."""
        quantile, shortfall = np.empty((levels.size, 2)), np.empty((levels.size, 2))
        _quantiles(levels, quantile, shortfall, *self._buckets)
        return quantile, shortfall

    def pit(self, z: Floats) -> Floats:
        """By target and side, the level whose quantile the target's loss was."""
        pit = np.empty((z.size, 2))
        _pit(z, self._unit, pit, *self._buckets)
        return pit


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
def _excesses(side: int, excesses: Floats, dealt: Floats, starts: Integers, is_sorted: Flags) -> tuple[float, int]:
    threshold, count = _loss(side, excesses.size, dealt, starts, is_sorted), 0
    for rank in range(excesses.size):
        excess = (dealt[dealt.size - 1 - rank] if side else -dealt[rank]) - threshold
        if excess > 0.0:
            excesses[count] = excess
            count += 1
    return threshold, count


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
