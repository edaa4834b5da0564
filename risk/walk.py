"""Walk a calendar-time model forward through a series of returns."""

import numpy as np

from .arrays import Floats, Integers
from .estimation.dummies import category_codes
from .estimation.likelihood import Stretch
from .forecasting.record import Refit, Walk, build_walk
from .forecasting.refits import block_refits, block_rows, check_finite, check_positive, check_tails
from .models.auto.activity import adjusted_sample
from .models.volatility.return_forecaster import ReturnForecaster
from .spec import ModelError, ModelSpec
from .walk_inputs import Plan, ReturnSeries, Tails

__all__ = ["Walk", "walk_returns"]


def walk_returns(spec: ModelSpec, series: ReturnSeries, plan: Plan, tails: Tails) -> Walk:
    """Refit as the plan says, and forecast each target from what came before it."""
    if spec.is_event:
        raise ModelError(f"Model {spec.name!r} forecasts price events, not returns. Use it with frequency 'event'.")
    check_tails(tails)
    ret = np.asarray(series.ret, np.float64)
    codes = category_codes(spec, series.weekday, series.hour, ret.size)
    forecaster, with_errors = ReturnForecaster(spec, tails), True
    refits: list[Refit] = []
    for number, block in enumerate(plan.blocks):
        rows, window = block_rows(block, series.usable, ret.size)
        factor = _factor(series, number, rows)
        values = ret[rows].copy() if factor is None else ret[rows] / factor
        check_finite("returns", values, may_end_pending=block.start < block.stop == ret.size)
        whole = Stretch(values, window, None if codes is None else codes[rows])
        if spec.is_auto:
            whole, factor = adjusted_sample(spec, series, rows, window, factor)
        for index, stretch, n in block_refits(plan, block, window):
            refit = forecaster.refit(whole.part(stretch, n), index, with_errors and index >= plan.report_from)
            refit.factor = None if factor is None else factor[stretch][n:].copy()
            with_errors = with_errors and not refit.std_errors
            if index + refit.z.size > plan.report_from:
                refits.append(refit)
    return build_walk(refits, ret, spec.distribution, tails.levels, plan.report_from)


def _factor(series: ReturnSeries, block: int, rows: slice | Integers) -> Floats | None:
    factor = None if series.scale is None else series.scale[rows]
    if series.factors is not None and series.cell is not None:
        seasonal = series.factors[block][series.cell[rows]]
        factor = seasonal if factor is None else seasonal * factor
    if factor is not None:
        check_finite("seasonal factors", factor, may_end_pending=False)
        check_positive("seasonal factors", factor)
    return factor
