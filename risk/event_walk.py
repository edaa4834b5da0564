"""Walk an event-time model forward through a series of price events."""

import math

import numpy as np

from .arrays import Floats, Integers
from .estimation.likelihood import Stretch
from .forecasting.record import Walk, build_walk, floats, joined
from .forecasting.refits import block_refits, block_rows, check_finite, check_positive, check_tails
from .models.durations.event_forecaster import EventForecaster, EventRefit, Events
from .models.durations.seasonal import seasonal_durations
from .models.durations.serial_dependence import LJUNG_BOX
from .spec import ModelError, ModelSpec
from .walk_inputs import EventSeries, Plan, Tails

__all__ = ["Walk", "walk_events"]


def walk_events(spec: ModelSpec, series: EventSeries, plan: Plan, tails: Tails) -> Walk:
    """Refit as the plan says, and forecast each event's return and wait from the events before it."""
    if not spec.is_event:
        raise ModelError(f"Model {spec.name!r} forecasts returns, not price events. Use one like 'acd11-exp-fhs'.")
    check_tails(tails)
    if not 0 < series.threshold < math.inf:
        raise ModelError(f"The threshold must be a positive price move, not {series.threshold}.")
    seconds, ret, price = (np.asarray(column, np.float64) for column in (series.seconds, series.ret, series.price))
    forecaster, with_errors = EventForecaster(spec, tails), True
    refits: list[EventRefit] = []
    for number, block in enumerate(plan.blocks):
        rows, window = block_rows(block, series.usable, seconds.size)
        waits, moves, anchors = seconds[rows], ret[rows], price[rows]
        may_end_pending = block.start < block.stop == seconds.size
        check_finite("durations", waits, may_end_pending)
        check_finite("events' returns", moves, may_end_pending)
        check_finite("prices", anchors, may_end_pending=False)
        check_positive("durations", waits)
        check_positive("prices", anchors)
        seasonal = _seasonal(series, number, rows, waits.size)
        adjusted, step = waits / seasonal, series.threshold / anchors
        for index, stretch, n in block_refits(plan, block, window):
            events = Events(Stretch(adjusted[stretch], n), seasonal[stretch], step[stretch], moves[stretch])
            refit = forecaster.refit(events, index, with_errors and index >= plan.report_from)
            with_errors = with_errors and not refit.refit.std_errors
            if index + refit.seasonal.size > plan.report_from:
                refits.append(refit)
    walk = build_walk([refit.refit for refit in refits], ret, "normal", tails.levels, plan.report_from)
    return _with_waits(walk, refits, seconds, plan.report_from)


def _seasonal(series: EventSeries, block: int, rows: slice | Integers, size: int) -> Floats:
    if series.profiles is None:
        return np.ones(size)
    if series.weekday is None or series.since_open is None:
        raise ModelError("Seasonal profiles need each event's weekday and since_open. Pass both, or no profiles.")
    check_finite("times since the open", series.since_open[rows], may_end_pending=False)
    return seasonal_durations(series.profiles[block], series.weekday[rows], series.since_open[rows])


def _with_waits(walk: Walk, refits: list[EventRefit], seconds: Floats, report_from: int) -> Walk:
    """Add the columns that only events have. A target's rows are its levels, each once for each side."""
    seasonal, expected, time_at_risk = [], [], []
    for refit in refits:
        kept, rows = slice(max(report_from - refit.refit.index, 0), None), 2 * refit.multiples.size
        seasonal.append(np.repeat(refit.seasonal[kept], rows))
        expected.append(np.repeat(refit.expected_seconds[kept], rows))
        time_at_risk.append(np.repeat(refit.expected_seconds[kept, None] * refit.multiples, 2))
    forecasts = walk.forecasts.with_columns(
        floats("seasonal_factor", joined(seasonal)),
        floats("expected_seconds", joined(expected)),
        floats("time_at_risk", joined(time_at_risk)),
        floats("seconds", seconds[walk.forecasts["index"].to_numpy()]),
    )
    tests = [refit.ljung_box for refit in refits if refit.refit.index >= report_from]
    fits = walk.fits.with_columns(floats(name, [test.get(name, math.nan) for test in tests]) for name in LJUNG_BOX)
    return Walk(forecasts, fits, walk.parameters)
