"""What is forecast from each origin. The horizon of a series' row begins where that row's return does."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ...arrays import Flags, Floats, Integers

NO_MOVE = 0.02
"""A night that moves by less than this share of a mean day is taken for none, since adjusted prices are rounded."""


@dataclass(frozen=True)
class Horizon:
    """Each array has a value for every row of the series, unless it is of the steps."""

    ret: Floats
    """The return to the horizon's end; NaN until that has come."""
    intervals: Integers
    seed: Integers
    """Sets the row's simulated paths. It must not depend on where the arrays begin."""
    rows: Integers
    """How many of the series' rows the horizon takes in, its own and any that are still to come included."""
    first_step: Integers
    """The steps are all the intervals that the rows cover, in order. The horizon has ``intervals`` of them."""
    step_slot: Integers | None = None
    step_scale: Floats | None = None
    """Where the series' ``scale`` changes within a horizon."""
    is_long_night: Flags | None = None
    """Only overnight: whether a weekend or a holiday lies in the night."""

    @property
    def is_overnight(self) -> bool:
        return self.is_long_night is not None

    def between(self, start: int, stop: int) -> Self:
        first, last = self.first_step[start], (self.first_step + self.intervals)[start:stop].max()
        cut = {
            field.name: values[slice(first, last) if field.name.startswith("step_") else slice(start, stop)]
            for field in fields(self)
            if (values := getattr(self, field.name)) is not None
        }
        return replace(self, **cut | {"first_step": cut["first_step"] - first})


def summed(
    ret: Floats,
    intervals: Integers,
    seed: Integers,
    length: int | None,
    session: Integers | None = None,
    slot: Integers | None = None,
    place: Integers | None = None,
) -> Horizon:
    """Sums over ``length`` intervals, or to the session's end, for as many rows as have a ``seed``.

    The rows must run on, with NaN returns, as far as any horizon does. ``place`` numbers each row's last interval on
    the calendar, if the rows leave some out. A horizon whose last interval is empty runs to the session's next price,
    or else its last.
    """
    size, covered = seed.size, np.cumsum(intervals, dtype=np.int64)
    own, place = np.arange(size), covered if place is None else place
    stop = np.full(size, ret.size) if session is None else session.searchsorted(session[:size], "right")
    if length is not None:
        stop = np.minimum(stop, place.searchsorted((place - intervals)[:size] + length) + 1)
    # Each sum is added up afresh, so that its last bits owe nothing to the rows before it.
    sums = np.add.reduceat(np.append(ret, 0.0), np.column_stack([own, stop]).ravel())[::2].copy()
    first = (covered - intervals)[:size]
    step_slot = None if slot is None else np.arange(covered[-1]) + np.repeat(slot + 1 - covered, intervals)
    return Horizon(sums, covered[stop - 1] - first, seed, stop - own, first, step_slot)


def overnight(gap: Floats, intervals: Integers, seed: Integers, is_long: Flags) -> Horizon:
    """A night after missing sessions takes them in, and has their ``intervals`` besides its own."""
    intervals = np.array(intervals, np.int64)
    first, rows = np.cumsum(intervals) - intervals, np.ones(gap.size, np.int64)
    return Horizon(np.array(gap, np.float64), intervals, seed, rows, first, is_long_night=np.array(is_long, np.bool_))


def lacks_nights(gap: Floats, ret: Floats, first: Integers, start: Integers) -> Flags:
    """For each window, whether most of its opens are missing or are just the close before."""
    moved, size = np.abs(np.nan_to_num(gap)), np.abs(np.nan_to_num(ret))
    usual = np.cumsum(size) / np.arange(1, size.size + 1)
    still = np.concatenate([[0], np.cumsum(moved <= NO_MOVE * usual)])
    return 2 * (still[start] - still[first]) > start - first
