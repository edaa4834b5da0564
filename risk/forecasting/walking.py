"""The walk forward that serves every model."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..arrays import Integers
from ..estimation.fit_status import CONVERGED
from ..estimation.likelihood import Stretch
from ..spec import ModelError, ModelSpec
from ..walk_inputs import EventSeries, Plan, ReturnSeries, Tails
from .false_returns import FalseReturns
from .forecaster import Forecaster
from .record import Walk, build_walk
from .refit import Refit
from .spans import per_interval
from .stretches import Leg, legs
from .windows import check_tails

VERSION = 2
"""Of all of ``forecasting/``."""
LONGEST_RUN = 256
Look = Callable[[Forecaster, Stretch, Integers, Refit, int], None]
"""Is shown each refit as it is made, with its rows of a leg's ``windows`` and its plan's ``report_from``."""


def walk_plans(
    spec: ModelSpec, series: ReturnSeries | EventSeries, plans: Sequence[Plan], tails: Tails, look: Look | None = None
) -> Walk:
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
    seen = per_interval(series) if isinstance(series, ReturnSeries) else series
    false = FalseReturns(seen)
    for plan in plans:
        forecaster = kind(spec, tails)
        forecaster.looks_ahead = look is not None
        refits += _walk(forecaster, legs(forecaster, seen, false, plan, blocks), plan.report_from, look)
        report_from += [plan.report_from] * (len(refits) - len(report_from))
        blocks += len(plan.blocks)
    return build_walk(refits, report_from, series, tails.levels, kind)


def _walk(forecaster: Forecaster, ahead: Iterator[Leg], report_from: int, look: Look | None) -> Iterator[Refit]:
    """The refits that have a target to report. Standard errors are asked of those reported until one has them."""
    with_errors = True
    for whole, windows, is_stalled, passed, fitted_at in ahead:
        done, may_run_on = 0, False
        while done < len(windows):
            index, first, n, stop = windows[done].tolist()
            refit = None
            if may_run_on and not with_errors and index >= report_from:
                run = _before_spans(whole, windows[done : done + LONGEST_RUN])
                refit = forecaster.run_on(whole, run) if len(run) else None
            may_run_on = False  # A run ends before a refit that it cannot make.
            if refit is None:
                stretch = whole.part(slice(first, stop), n)
                if fitted_at is None:
                    refit = forecaster.refit(stretch, index, with_errors and index >= report_from)
                else:
                    refit = forecaster.refit(stretch, fitted_at, False)
                may_run_on = refit.status == CONVERGED and stop == first + n + 1
                with_errors = with_errors and not refit.std_errors
            if whole.factor is not None:
                ends = windows[done : done + refit.count, 3]
                refit.factor = whole.factor[ends - 1] if refit.count > 1 else whole.factor[first + n : stop].copy()
            refit.index, refit.passed, refit.fitted_at = index, passed, fitted_at
            if is_stalled and not done:
                refit.note_stall()
            done += refit.count
            if index + refit.z.size - passed > report_from:
                if look:
                    look(forecaster, whole, windows[done - refit.count : done], refit, report_from)
                yield refit


def _before_spans(stretch: Stretch, windows: Integers) -> Integers:
    """Those before the first whose target spans several intervals, since a run does not sum means."""
    if stretch.mean_shares is None:
        return windows
    spans = np.flatnonzero(stretch.mean_shares[windows[:, 3] - 1, 1])
    return windows[: spans[0]] if spans.size else windows
