"""Each instrument's own mean and volatility, through a window and the targets after it.

A margin is always filtered from its estimate rounded to a fine grid. So it has the same bits whether it was estimated
here, for another book or model, or by the instrument's own study, whose stored parameters have been through arithmetic.
"""

import hashlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..estimation.estimator import Estimator
from ..estimation.fit_status import CONVERGED
from ..estimation.likelihood import Stretch
from ..forecasting.spans import per_interval
from ..forecasting.windows import block_rows
from ..models.volatility.residuals import read_targets
from ..models.volatility.return_forecaster import ReturnForecaster
from ..models.volatility.return_likelihood import ReturnLikelihood
from ..spec import DEFAULT_DECAY, ModelSpec
from ..walk_inputs import Block, ReturnSeries, Tails

Estimates = dict[bytes, Floats]
"""The rounded coordinates of fits that converged, by ``MarginWindow.key``."""
GRID = 2.0**-26
_STEP, _MOST_STEPS = 1e-8, 15


class Margin(NamedTuple):
    """The arrays start at the window's first row."""

    mu: Floats
    sigma: Floats
    activity: Floats
    """How much the price moved within each interval: its range, where the model reads that."""
    is_fitted: bool
    """If not, as when the price never moved in the window, it is an EWMA."""


def estimated_part(spec: ModelSpec) -> ModelSpec:
    """Models that have this in common have the same margins on the same window."""
    return replace(spec, name="", tail=None, seasonality=None)


class MarginWindow:
    """A block of log returns, as a model reads it."""

    def __init__(self, spec: ModelSpec, series: ReturnSeries, block: Block) -> None:
        forecaster = spec.family.forecaster(spec)(spec, Tails((0.01,)))
        assert isinstance(forecaster, ReturnForecaster)
        self._spec, self._likelihood = spec, forecaster.likelihood
        self._stretch = forecaster.read(per_interval(series), block_rows(0, block, None, len(series.ret)))
        self._factor = 1.0 if self._stretch.factor is None else self._stretch.factor
        if series.intervals is not None:
            self._factor = self._factor * np.sqrt(series.intervals[block.first : block.stop])

    @property
    def key(self) -> bytes:
        """A digest of all that the estimation sees."""
        stretch = self._stretch
        hasher = hashlib.sha256(repr((estimated_part(self._spec), stretch.session_length)).encode())
        for values in (stretch.values, stretch.activity, stretch.codes):
            hasher.update(b"" if values is None else values[: stretch.n].tobytes())
        return hasher.digest()

    def margin(self, known: Estimates) -> Margin:
        """Estimated only if it is not ``known``, and then added to those."""
        stretch, key, paths = self._stretch, self.key, None
        if key in known:
            likelihood = self._likelihood(stretch)
            assert not isinstance(likelihood, str)
            paths = _filtered(likelihood, known[key])
        elif not isinstance(estimate := Estimator(self._likelihood).fit(stretch), str):
            x = estimate.x
            if estimate.status == CONVERGED:
                x = known[key] = _rounded(estimate.likelihood, x)
            paths = _filtered(estimate.likelihood, x)
        mu, sigma = paths or (np.zeros(stretch.values.size), _ewma(stretch))
        activity = np.abs(stretch.values) if stretch.activity is None else stretch.activity
        return Margin(mu * self._factor, sigma * self._factor, activity * self._factor, paths is not None)

    def recover(self, parameters: dict[str, float], near: Floats | None) -> Floats | None:
        """The rounded coordinates of a fit of this window, from its parameters. None if they cannot be told for sure.

        Newton's method serves every model, and is quicker from ``near``.
        """
        likelihood = self._likelihood(self._stretch)
        assert not isinstance(likelihood, str)
        lower, upper = likelihood.lower, likelihood.upper
        x = near if near is not None and near.size == lower.size else np.clip(0.1, lower, upper)
        names, steps = list(likelihood.parameters(x)), _STEP * np.eye(x.size + 1, x.size, -1)
        powers = np.array([-1.0 if name == "nu" else 1.0 for name in names])  # The coordinate is 1/ν.
        wanted = np.array([parameters[name] for name in names], np.float64) ** powers
        for _ in range(_MOST_STEPS if x.size else 0):
            table = likelihood.parameter_table(x + steps) ** powers
            slopes = (table[1:] - table[0]) / _STEP
            units = np.abs(slopes).max(axis=0) + np.abs(wanted) + 1e-300
            if not np.isfinite(units).all():
                break
            move, _, _, sizes = np.linalg.lstsq((slopes / units).T, (wanted - table[0]) / units)
            x = np.clip(x + move, lower, upper)
            if np.abs(move).max() < GRID / 10:
                # A coordinate may have no effect, as at some bounds, or lie too near the middle of two grid points.
                is_sure = sizes[-1] > 1e-3 and (np.abs(x / GRID % 1 - 0.5) > 1e-3).all()
                return _rounded(likelihood, x) if is_sure else None
        return None


def _rounded(likelihood: ReturnLikelihood, x: Floats) -> Floats:
    return np.clip(np.round(x / GRID) * GRID + 0.0, likelihood.lower, likelihood.upper)


def _filtered(likelihood: ReturnLikelihood, x: Floats) -> tuple[Floats, Floats]:
    paths, scale, n = likelihood.filtered(x), likelihood.scale, likelihood.sample.n
    targets = np.empty((4, paths.size - n))
    read_targets(scale, paths.work, targets)
    return np.append(scale * paths.mean[:n], targets[0]), np.append(scale * np.sqrt(paths.variance[:n]), targets[1])


def _ewma(stretch: Stretch) -> Floats:
    """Never below the window's own volatility."""
    variances = [least := float(np.mean(stretch.window**2))]
    for value in stretch.values[:-1].tolist():
        variances.append(DEFAULT_DECAY * variances[-1] + (1 - DEFAULT_DECAY) * value * value)
    return np.sqrt(np.maximum(variances, least))
