"""One walk that serves several horizons: each refit is made once, and asked about all of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ...arrays import Integers
from ...estimation.likelihood import Stretch
from ...spec import ModelSpec
from ...tails import SIGNS, TailForecast
from ...walk_inputs import EventSeries, Plan, ReturnSeries, Tails
from ..forecaster import Forecaster
from ..record import Walk, floats
from ..refit import Refit
from ..walking import walk_plans
from .reach import Prospect, Reach
from .targets import Horizon


def walk_horizons(
    spec: ModelSpec,
    series: ReturnSeries | EventSeries,
    plans: Sequence[Plan],
    tails: Tails,
    horizons: Sequence[Horizon | None],
) -> list[Walk]:
    """A walk for each horizon, all with the same fits. None stands for one interval."""
    found: list[list[Prospect]] = [[] for _ in horizons]

    def look(forecaster: Forecaster, whole: Stretch, windows: Integers, refit: Refit, report_from: int) -> None:
        assert isinstance(series, ReturnSeries)
        for (index, first, n, stop), single in zip(windows.tolist(), _singles(refit), strict=True):
            stretch, start = whole.part(slice(first, stop), n), n + refit.passed + max(report_from - index, 0)
            for horizon, prospects in zip(horizons, found, strict=True):
                if horizon is not None and start < stop - first:
                    prospects.append(forecaster.ahead(stretch, single, Reach(series, horizon, stretch, start)))

    walk = walk_plans(spec, series, plans, tails, look if any(horizons) else None)
    return [
        walk if horizon is None else replace(walk, forecasts=_forecasts(walk.forecasts, horizon, prospects))
        for horizon, prospects in zip(horizons, found, strict=True)
    ]


def _singles(refit: Refit) -> Iterator[Refit]:
    """A run of refits as its members, with what ``Forecaster.ahead`` may read of them."""
    if refit.count == 1 and not any(np.ndim(value) for value in refit.parameters.values()):
        yield refit
        return
    columns = {name: np.broadcast_to(value, refit.count).tolist() for name, value in refit.parameters.items()}
    for i in range(refit.count):
        one, tails = slice(i, i + 1), refit.tails
        single = Refit(refit.n[i], refit.mu[one], refit.spread[one], refit.z[one])
        single.sigma = None if refit.sigma is None else refit.sigma[one]
        single.tails = tails and TailForecast(tails.quantile[i], tails.shortfall[i], tails.pit[one])
        single.parameters = {name: values[i] for name, values in columns.items()}
        yield single


def _forecasts(one_step: pl.DataFrame, horizon: Horizon, prospects: list[Prospect]) -> pl.DataFrame:
    """The rows of one step ahead, with the horizon's numbers in place of theirs."""
    index = one_step["index"].to_numpy()
    rows = one_step.with_columns(intervals=pl.Series(horizon.intervals[index]))
    if not prospects:
        return rows
    mu, sigma, value_at_risk, shortfall, pit = (np.concatenate(values) for values in zip(*prospects, strict=True))
    levels, ret = value_at_risk.shape[1], horizon.ret[index]
    value_at_risk = value_at_risk.ravel() + 0.0  # Adding zero turns −0 into 0.
    return rows.with_columns(
        floats("value_at_risk", value_at_risk),
        floats("expected_shortfall", shortfall + 0.0),
        floats("mu", mu.repeat(2 * levels)),
        floats("sigma", sigma.repeat(2 * levels)),
        floats("ret", ret),
        floats("hit", ret * np.tile(SIGNS, index.size // 2) - value_at_risk) > 0,
        floats("pit", pit.repeat(levels, axis=0)),
    )
