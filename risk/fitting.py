"""Fit one model to one sample."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .arguments import as_floats, as_integers, as_measures, as_ranges, as_returns, as_spec, warn_of_ignored
from .forecasting.fit_result import Fit
from .forecasting.windows import BlockRows, check_finite, check_tails
from .spec import ModelSpec
from .walk_inputs import EventSeries, ReturnSeries, Tails


def fit(
    returns: ArrayLike,
    model: str | ModelSpec,
    *,
    decay: float | None = None,
    weekday: ArrayLike | None = None,
    hour: ArrayLike | None = None,
    log_range: ArrayLike | None = None,
    tail_window: int | None = None,
    tail_fraction: float = Tails.fraction,
    measure: ArrayLike | None = None,
    levels: Sequence[float] | float = 0.01,
) -> Fit:
    """Estimate a model by maximum likelihood, on returns in any unit.

    Dummies need each return's ISO ``weekday`` or its ``hour`` from the open. An event model is fitted to durations in
    place of returns, and its name may leave out the tail: ``acd11-weibull``. ``auto`` reads each
    interval's ``log_range``, ln(high / low), if given. ``har`` and ``realgarch`` need the ``measure``, the realised
    variance of each return's own day. ``caviar`` and ``gas`` are fitted by their own loss, for each of the ``levels``.
    """
    lacks_tail = isinstance(model, str) and re.fullmatch(r"(log)?acd[0-9]+-[a-z]+", model)
    spec = as_spec(f"{model}-fhs" if lacks_tail else model, decay)
    what = "durations" if spec.is_event else "returns"
    values = as_floats(what, returns) if spec.is_event else as_returns(returns)
    check_finite(what, values, may_end_pending=False)
    tails, n = Tails(tuple(np.atleast_1d(levels).tolist()), tail_window, tail_fraction), values.size
    check_tails(tails)
    warn_of_ignored(spec, tails, weekday=weekday, hour=hour, log_range=log_range, measure=measure)
    series: ReturnSeries | EventSeries
    if spec.is_event:
        series = EventSeries(values, np.zeros(n), np.ones(n), 1.0)
    else:
        ranges = as_ranges(log_range, n) if "ranges" in spec.reads else None
        calendar = as_integers("weekdays", weekday), as_integers("hours", hour)
        series = ReturnSeries(values, None, *calendar, log_range=ranges, measure=as_measures(measure, n))
    forecaster = spec.family.forecaster(spec)(spec, tails)
    return forecaster.fit(forecaster.read(series, BlockRows(0, slice(0, n), n, False)))
