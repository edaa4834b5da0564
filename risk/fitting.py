"""Fit one model to one sample."""

import re

import numpy as np
from numpy.typing import ArrayLike

from .arguments import as_floats, as_integers, as_ranges, as_returns, as_spec, warn_of_ignored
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
) -> Fit:
    """Estimate a model by maximum likelihood, on returns in any unit.

    Dummies need each return's ISO ``weekday`` or its ``hour`` from the open. An event model is fitted to durations in
    place of returns, and its name may leave out the tail: ``acd11-weibull``. ``auto`` reads each
    interval's ``log_range``, ln(high / low), if given.
    """
    lacks_tail = isinstance(model, str) and re.fullmatch(r"(log)?acd[0-9]+-[a-z]+", model)
    spec = as_spec(f"{model}-fhs" if lacks_tail else model, decay)
    what = "durations" if spec.is_event else "returns"
    values = as_floats(what, returns) if spec.is_event else as_returns(returns)
    check_finite(what, values, may_end_pending=False)
    tails, n = Tails((0.01,), tail_window, tail_fraction), values.size
    check_tails(tails)
    warn_of_ignored(spec, tails, weekday=weekday, hour=hour, log_range=log_range)
    series: ReturnSeries | EventSeries
    if spec.is_event:
        series = EventSeries(values, np.zeros(n), np.ones(n), 1.0)
    else:
        ranges = as_ranges(log_range, n) if "ranges" in spec.reads else None
        series = ReturnSeries(
            values, None, as_integers("weekdays", weekday), as_integers("hours", hour), log_range=ranges
        )
    forecaster = spec.family.forecaster(spec)(spec, tails)
    return forecaster.fit(forecaster.read(series, BlockRows(0, slice(0, n), n, False)))
