"""Rolling forecasts from arrays, by the same walks that a study takes."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .arguments import (
    as_floats,
    as_integers,
    as_intervals,
    as_measures,
    as_ranges,
    as_returns,
    as_slots,
    as_spec,
    warn_of_ignored,
)
from .event_walk import walk_events
from .forecasting.horizons import OVERNIGHT, check_model, checked_length
from .forecasting.horizons.lookout import walk_horizons
from .forecasting.horizons.of_arrays import horizon_of
from .spec import ModelError, ModelSpec
from .user_series import dates_of
from .walk import walk_returns
from .walk_inputs import Block, EventSeries, Plan, ReturnSeries, Tails


def roll(
    returns: ArrayLike,
    model: str | ModelSpec,
    window: int,
    refit_every: int | None = 1,
    levels: Sequence[float] | float = (0.05, 0.01),
    *,
    expanding: bool = False,
    tail_window: int | None = None,
    tail_fraction: float = Tails.fraction,
    decay: float | None = None,
    weekday: ArrayLike | None = None,
    hour: ArrayLike | None = None,
    seasonal_factors: ArrayLike | None = None,
    log_range: ArrayLike | None = None,
    slot: ArrayLike | None = None,
    intervals: ArrayLike | None = None,
    measure: ArrayLike | None = None,
    horizon: int | str = 1,
    gap: ArrayLike | None = None,
) -> pl.DataFrame:
    """Forecast each return after the first ``window`` from those before it: a row for each target, level and side.

    The model is refitted every ``refit_every`` returns, or only once if that is None. End the returns with a NaN to
    forecast the one that has not happened. Dummies need each return's ISO ``weekday`` or its ``hour`` from the open.
    The model is fitted to returns divided by ``seasonal_factors``, which must be known before the return they divide.
    ``auto`` reads each interval's ``log_range``, ln(high / low), and its ``slot`` in the session, if given.
    ``har`` and ``realgarch`` need the ``measure``, the realised variance of each return's own day.
    A return that spans several ``intervals``, as after a halt, is scored against the forecast for all of them.
    Returns with a pandas index of dates give rows with a ``date``.

    With a ``horizon``, each row is for the sum of so many intervals from its ``index`` on, and ``ret`` is null where
    the data end first. With ``slot`` a sum stops at the close, and ``"close"`` runs to it. ``"overnight"`` forecasts
    each day's ``gap``, ln(open / the close before), and takes weekends and holidays from ``weekday``.
    """
    spec, length = as_spec(model, decay, has_factors=seasonal_factors is not None), checked_length(horizon)
    check_model(spec, length)
    if gap is not None and length != OVERNIGHT:
        raise ModelError(f"gap is for horizon={OVERNIGHT!r}. Pass that too, or leave gap out.")
    ret = as_returns(returns)
    series = ReturnSeries(
        ret,
        weekday=as_integers("weekdays", weekday),
        hour=as_integers("hours", hour),
        scale=None if seasonal_factors is None else as_floats("seasonal factors", seasonal_factors, ret.size),
        slot=as_slots(slot, ret.size),
        log_range=as_ranges(log_range, ret.size),
        intervals=as_intervals(intervals, ret.size),
        measure=as_measures(measure, ret.size),
    )
    tails = Tails(tuple(np.atleast_1d(levels).tolist()), tail_window, tail_fraction)
    plan = rolling_plan(ret.size, window, refit_every, expanding)
    if length == 1:
        rows = walk_returns(spec, series, plan, tails).forecasts
    else:
        ahead, known = horizon_of(series, length, window, None if gap is None else as_floats("gaps", gap, ret.size))
        rows = walk_horizons(spec, series, [plan], tails, [ahead])[0].forecasts.filter(pl.col("index") < known)
        weekday, slot = (None, slot) if length == OVERNIGHT else (weekday, None)
    warn_of_ignored(spec, tails, weekday=weekday, hour=hour, log_range=log_range, slot=slot, measure=measure)
    if series.intervals is not None and length == 1:
        rows = rows.with_columns(intervals=pl.Series(series.intervals).gather(rows["index"]))
    return _dated(rows, returns)


def roll_events(
    seconds: ArrayLike,
    returns: ArrayLike,
    prices: ArrayLike,
    threshold: float,
    model: str | ModelSpec,
    window: int,
    refit_every: int | None = 1,
    levels: Sequence[float] | float = (0.05, 0.01),
    *,
    expanding: bool = False,
    tail_window: int | None = None,
    tail_fraction: float = Tails.fraction,
) -> pl.DataFrame:
    """``roll`` for price events: each took ``seconds`` to move by a return from the price at which its wait began."""
    waits = as_floats("durations", seconds)
    ret, price = as_returns(returns, waits.size), as_floats("prices", prices, waits.size)
    plan = rolling_plan(waits.size, window, refit_every, expanding)
    tails = Tails(tuple(np.atleast_1d(levels).tolist()), tail_window, tail_fraction)
    rows = walk_events(spec := as_spec(model), EventSeries(waits, ret, price, threshold), plan, tails).forecasts
    warn_of_ignored(spec, tails)
    return _dated(rows, returns, seconds, prices)


def _dated(rows: pl.DataFrame, *given: ArrayLike) -> pl.DataFrame:
    """With each target's ``date``, from the first of the series that has any."""
    dates = next((found for values in given if (found := dates_of(values)) is not None), None)
    return rows if dates is None else rows.with_columns(date=dates.gather(rows["index"]))


def rolling_plan(
    size: int, window: int, refit_every: int | None = 1, expanding: bool = False, *, may_step: bool = True
) -> Plan:
    """The plan that forecasts all of ``size`` observations after the first ``window``.

    Unless it ``may_step``, every refit has a block of its own, so that the plan can be cut anywhere.
    """
    if not isinstance(window, Integral) or not 2 <= window < size:
        raise ModelError(
            f"A window of {window} does not suit {size:,} observations. "
            "Use a whole number from 2 to one less than there are, or pass more history."
        )
    if refit_every is not None and (not isinstance(refit_every, Integral) or refit_every < 1):
        raise ModelError(f"refit_every={refit_every!r} is not a count. Use 1 or more, or None to fit only once.")
    if refit_every is None or (refit_every == 1 and may_step):
        return Plan((Block(0, window, size),), step=refit_every == 1, expanding=expanding)
    starts = range(window, size, refit_every)
    return Plan(tuple(Block(0 if expanding else at - window, at, min(at + refit_every, size)) for at in starts))
