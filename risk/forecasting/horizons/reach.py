"""What a forecaster is told of the horizons of one refit's targets, and what it says of them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers, Rows
from ...compiled import exact
from ...estimation.likelihood import Stretch
from ...tails import TailForecast
from ...walk_inputs import ReturnSeries
from .targets import Horizon


class Prospect(NamedTuple):
    """By target, in the unit of the returns."""

    mu: Floats
    sigma: Floats
    value_at_risk: Floats
    """By target, level and side."""
    expected_shortfall: Floats
    pit: Floats
    """By target and side."""

    @classmethod
    def scaled(cls, tails: TailForecast, scale: Floats, sigma: Floats) -> "Prospect":
        """With no mean, and one pair of tails for all targets."""
        by = scale[:, None, None]
        return cls(np.zeros(scale.size), sigma, by * tails.quantile, by * tails.shortfall, tails.pit)


@dataclass
class Reach:
    """The horizons of the stretch's rows from ``first`` on. Earlier targets were only filtered through."""

    series: ReturnSeries
    horizon: Horizon
    stretch: Stretch
    first: int

    def __post_init__(self) -> None:
        assert self.stretch.rows is not None
        self.stretch_rows: Integers = self.stretch.rows
        self.rows = self.stretch_rows[self.first :]
        self.of_refit = slice(self.first - self.stretch.n, None)
        """These targets among the refit's."""
        self.intervals, self.seed = self.horizon.intervals[self.rows], self.horizon.seed[self.rows]
        self.outcome = self.horizon.ret[self.rows]
        """For the pit alone."""

    def factors(self, target: int) -> Floats:
        """The seasonal factors of the intervals ahead of a target, as they stood at the refit."""
        if self.stretch.factor is None:
            return np.ones(self.intervals[target])
        factors = np.empty(self.intervals[target])
        _fill_factors(*self._seasons, target, factors)
        return factors

    @property
    def root(self) -> Floats:
        """For each target, the root of the sum of its factors' squares: √k without any."""
        return np.sqrt(self.intervals) if self.stretch.factor is None else self._roots[0]

    @property
    def first_factor(self) -> Floats | float:
        return 1.0 if self.stretch.factor is None else self._roots[1]

    def past_sums(self) -> tuple[Integers, Floats, Floats]:
        """Of the window's horizons that have ended: the row where each began, its sum over its root, its intervals."""
        stretch, spans = self.stretch, self.series.intervals
        window, found = self.stretch_rows[: stretch.n], np.empty((3, stretch.n))
        factor = _NONE if stretch.factor is None else np.array(stretch.factor[: stretch.n])
        intervals = _NONE if spans is None else spans[window].astype(np.float64)
        count = _past_sums(stretch.values, factor, intervals, window, self.horizon.rows, found)
        return found[0, :count].astype(np.int64), found[1, :count], found[2, :count]

    @cached_property
    def _roots(self) -> Rows:
        found = np.empty((2, self.rows.size))
        _fill_roots(*self._seasons, self.intervals, found)
        return found

    @cached_property
    def _seasons(self) -> tuple[Floats, Integers, Integers, Integers, Floats]:
        """The arguments of ``_fill_factors``."""
        series, horizon, rows = self.series, self.horizon, self.rows
        first, zeros, scale = horizon.first_step[rows], np.zeros(rows.size, np.int64), np.ones(rows.size)
        if horizon.step_scale is not None:
            return horizon.step_scale, zeros[:0], first, first, scale
        if series.scale is not None:
            scale = series.scale[rows]
        if (profile := self._profile()) is None or horizon.step_slot is None or series.slot is None:
            return np.ones(1), zeros[:0], first, zeros, scale
        return (
            profile,
            horizon.step_slot,
            first,
            zeros if series.cell is None else series.cell[rows] - series.slot[rows],
            scale,
        )

    def _profile(self) -> Floats | None:
        """By cell. A model with a profile of its own has shown it in the window's factors."""
        series, stretch = self.series, self.stretch
        if series.factors is not None and stretch.blocks is not None:
            return np.array(series.factors[stretch.blocks[self.first]])
        if stretch.factor is None or series.scale is not None or series.slot is None:
            return None
        window, factor = self.stretch_rows[: stretch.n], stretch.factor[: stretch.n]
        if series.intervals is not None and (single := series.intervals[window] == 1).any():
            window, factor = window[single], factor[single]
        profile = np.zeros(series.slot[window].max() + 1)
        profile[series.slot[window]] = factor
        seen = np.flatnonzero(profile)
        return np.interp(np.arange(profile.size), seen, profile[seen])


_NONE = np.empty(0)


@exact
def _fill_factors(
    profile: Floats, slots: Integers, first: Integers, offset: Integers, scale: Floats, target: int, factors: Floats
) -> None:
    """Step j has the profile's value at ``offset`` plus its slot, or plus j without ``slots``, times ``scale``."""
    for j in range(factors.size):
        cell = offset[target] + (slots[first[target] + j] if slots.size else j)
        factors[j] = scale[target] * profile[min(max(cell, 0), profile.size - 1)]


@exact
def _fill_roots(
    profile: Floats, slots: Integers, first: Integers, offset: Integers, scale: Floats, steps: Integers, found: Rows
) -> None:
    for target in range(steps.size):
        factors, squares = np.empty(steps[target]), 0.0
        _fill_factors(profile, slots, first, offset, scale, target, factors)
        for factor in factors:
            squares += factor * factor
        found[0, target], found[1, target] = math.sqrt(squares), factors[0]


@exact
def _past_sums(values: Floats, factor: Floats, intervals: Floats, window: Integers, rows: Integers, found: Rows) -> int:
    """An empty ``factor`` or ``intervals`` is all ones. Rows that the window leaves out are in no sum."""
    n, count, stop = window.size, 0, 0
    moves, squares, steps = np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 1)
    for t in range(n):
        span, size = intervals[t] if intervals.size else 1.0, factor[t] if factor.size else 1.0
        moves[t + 1] = moves[t] + values[t] * size * math.sqrt(span)
        squares[t + 1], steps[t + 1] = squares[t] + span * size * size, steps[t] + span
    for t in range(n):
        end = window[t] + rows[window[t]]
        if end > window[n - 1] + 1:
            break
        while stop < n and window[stop] < end:
            stop += 1
        if squares[stop] > squares[t]:
            found[0, count], found[2, count] = t, steps[stop] - steps[t]
            found[1, count] = (moves[stop] - moves[t]) / math.sqrt(squares[stop] - squares[t])
            count += 1
    return count
