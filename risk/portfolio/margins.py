"""Each instrument's own mean and volatility, through a window and the targets after it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..estimation.estimator import Estimator
from ..forecasting.spans import per_interval
from ..forecasting.windows import block_rows
from ..models.volatility.residuals import read_targets
from ..models.volatility.return_forecaster import ReturnForecaster
from ..spec import DEFAULT_DECAY, ModelSpec
from ..walk_inputs import Block, ReturnSeries, Tails


class Margin(NamedTuple):
    mu: Floats
    sigma: Floats
    is_fitted: bool
    """If not, as when the price never moved in the window, it is an EWMA."""


def fit_margin(spec: ModelSpec, series: ReturnSeries, block: Block) -> Margin:
    """Fitted on the block's window. The arrays start at its first row, and are in the units of the returns."""
    forecaster = spec.family.forecaster(spec)(spec, Tails((0.01,)))
    assert isinstance(forecaster, ReturnForecaster)
    stretch = forecaster.read(per_interval(series), block_rows(0, block, None, len(series.ret)))
    estimate, n = Estimator(forecaster.likelihood).fit(stretch, block.start), stretch.n
    if isinstance(estimate, str):
        mu, sigma = np.zeros(stretch.values.size), _ewma(stretch.values, n)
    else:
        paths, scale = estimate.likelihood.filtered(estimate.x), estimate.likelihood.scale
        targets = np.empty((4, paths.size - n))
        read_targets(scale, paths.work, targets)
        mu = np.concatenate([scale * paths.mean[:n], targets[0]])
        sigma = np.concatenate([scale * np.sqrt(paths.variance[:n]), targets[1]])
    factor = 1.0 if stretch.factor is None else stretch.factor
    if series.intervals is not None:
        factor = factor * np.sqrt(series.intervals[block.first : block.stop])
    return Margin(mu * factor, sigma * factor, not isinstance(estimate, str))


def _ewma(values: Floats, n: int) -> Floats:
    """Never below the window's own volatility."""
    variances = [least := float(np.mean(values[:n] ** 2))]
    for value in values[:-1].tolist():
        variances.append(DEFAULT_DECAY * variances[-1] + (1 - DEFAULT_DECAY) * value * value)
    return np.sqrt(np.maximum(variances, least))
