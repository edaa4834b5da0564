"""The walk forward that serves every model."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..spec import ModelError, ModelSpec
from ..walk_inputs import EventSeries, Plan, ReturnSeries, Tails
from .forecaster import Forecaster
from .record import Walk, build_walk
from .refit import Refit
from .windows import block_refits, block_rows, check_tails

VERSION = 1
"""Of all of ``forecasting/``."""


def walk_plans(spec: ModelSpec, series: ReturnSeries | EventSeries, plans: Sequence[Plan], tails: Tails) -> Walk:
    """Refit as the plans say, and forecast each target from what came before it.

    Each plan starts cold and reads only its blocks' rows, so its results are those of walking it alone. The rows of the
    series' ``factors`` or ``profiles`` belong to the blocks in order, running on from plan to plan.
    """
    if spec.is_event and not isinstance(series, EventSeries):
        raise ModelError(f"Model {spec.name!r} forecasts price events, not returns. Use it with frequency 'event'.")
    if not spec.is_event and isinstance(series, EventSeries):
        raise ModelError(f"Model {spec.name!r} forecasts returns, not price events. Use one like 'acd11-exp-fhs'.")
    check_tails(tails)
    kind, blocks = spec.family.forecaster(spec), 0
    refits: list[Refit] = []
    report_from: list[int] = []
    for plan in plans:
        refits += _walk(kind(spec, tails), series, plan, blocks)
        report_from += [plan.report_from] * (len(refits) - len(report_from))
        blocks += len(plan.blocks)
    return build_walk(refits, report_from, np.asarray(series.ret, np.float64), tails.levels, kind)


def _walk(forecaster: Forecaster, series: ReturnSeries | EventSeries, plan: Plan, first_block: int) -> Iterator[Refit]:
    """The refits that have a target to report. Standard errors are asked of those reported until one has them."""
    with_errors, size = True, len(series.ret)
    for number, block in enumerate(plan.blocks, first_block):
        whole = forecaster.read(series, block_rows(number, block, series.usable, size))
        for index, rows, n in block_refits(plan, block, whole.n):
            stretch = whole.part(rows, n) if plan.step else whole
            refit = forecaster.refit(stretch, index, with_errors and index >= plan.report_from)
            refit.index = index
            if stretch.factor is not None:
                refit.factor = stretch.factor[n:].copy()
            with_errors = with_errors and not refit.std_errors
            if index + refit.z.size > plan.report_from:
                yield refit
