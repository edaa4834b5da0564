"""The walk forward that serves every model."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..estimation.fit_status import CONVERGED
from ..spec import ModelError, ModelSpec
from ..walk_inputs import EventSeries, Plan, ReturnSeries, Tails
from .forecaster import Forecaster
from .record import Walk, build_walk
from .refit import Refit
from .stretches import stretches
from .windows import check_tails

VERSION = 1
"""Of all of ``forecasting/``."""
LONGEST_RUN = 256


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
    with_errors = True
    for whole, windows in stretches(forecaster, series, plan, first_block):
        done, may_run_on = 0, False
        while done < len(windows):
            index, first, n, stop = windows[done].tolist()
            refit = None
            if may_run_on and not with_errors and index >= plan.report_from:
                refit = forecaster.run_on(whole, windows[done : done + LONGEST_RUN])
            may_run_on = False  # A run ends before a refit that it cannot make.
            if refit is None:
                stretch = whole.part(slice(first, stop), n)
                refit = forecaster.refit(stretch, index, with_errors and index >= plan.report_from)
                may_run_on = refit.status == CONVERGED and stop == first + n + 1
                with_errors = with_errors and not refit.std_errors
            if whole.factor is not None:
                ends = windows[done : done + refit.count, 3]
                refit.factor = whole.factor[ends - 1] if refit.count > 1 else whole.factor[first + n : stop].copy()
            refit.index, done = index, done + refit.count
            if index + refit.z.size > plan.report_from:
                yield refit
