"""``auto`` over several intervals: root time on the seasonal clock, corrected by how the window's own sums turned out.

Each correction has the weight g = 1 − 1/√k over k intervals, so that the last interval before the close is forecast
as it is one step ahead.
"""

import math
from collections.abc import Mapping

import numpy as np

from ...arrays import Floats, Integers, Rows
from ...compiled import exact
from ...estimation.buffers import OWN, Y
from ...estimation.likelihood import Stretch
from ...estimation.sums import mean_deviation
from ...forecasting.horizons.reach import Prospect, Reach
from ...forecasting.refit import Refit
from ...tails import SIGNS
from ...tails.residual import residual_tails, tail_table
from ...walk_inputs import Tails
from .cascade import TERMS, fill_terms, rates

REVERSION = 0.3
"""The share of the way that σ is moved towards its own slowest moving average."""
TILT = 0.12
"""Falls feed on themselves, so a sum's long tail is this much longer and its short tail this much shorter."""
INTRADAY_WIDTH = 1.2
"""What to expect of the width of a session's sums, before the window has shown it. For daily sums it is 1."""
PRIOR_SUMS = 50
"""The window's own width has half the weight when it holds this many sums that do not overlap."""
DEPTH = 0.025
"""Widths are compared by their ES at this level."""
FEWEST_SUMS = 40


def sigma_paths(stretch: Stretch, named: Mapping[str, float]) -> Rows:
    """For each row of the stretch: σ, its slow average, and the standardised residual."""
    values, paths = stretch.values, np.empty((3, stretch.values.size))
    fitted = np.array([named[name] for name in ("mu", "ar1", "omega", *TERMS)])
    activity = values if stretch.activity is None else stretch.activity
    _filter(values, activity, stretch.n, rates(stretch.session_length), fitted, paths)
    return paths


def sum_prospect(reach: Reach, refit: Refit, tails: Tails) -> Prospect:
    stretch, size = reach.stretch, reach.rows.size
    paths, (began, sums, lengths) = sigma_paths(stretch, refit.parameters), reach.past_sums()
    residuals, scales = paths[2, : stretch.n], np.empty((size, 3))
    prior = INTRADAY_WIDTH if stretch.session_length > 1 else 1.0
    now, slow = np.array(refit.spread[reach.of_refit]), paths[1, reach.first :]
    _scale_sums(paths, stretch.n, began, sums, lengths, prior, now, slow, reach.intervals, reach.root, scales)
    mu = refit.mu[reach.of_refit] * reach.first_factor
    by_side = scales[:, :2]
    found = residual_tails("evt", residuals, tails, ((reach.outcome - mu)[:, None] / by_side).ravel())
    expected_loss, by = mu[:, None, None] * SIGNS, by_side[:, None]
    pit = found.pit.reshape(size, 4)[:, ::3]
    return Prospect(mu, scales[:, 2], expected_loss + by * found.quantile, expected_loss + by * found.shortfall, pit)


@exact
def _filter(values: Floats, activity: Floats, n: int, rates: Floats, fitted: Floats, paths: Rows) -> None:
    """The cascade again, from the parameters as they are reported."""
    scale, work = 1.25 * mean_deviation(values, n, 0.0), np.empty((OWN + 5, values.size))
    for t in range(values.size):
        work[Y, t] = values[t] / scale
    fill_terms(activity, n, rates, work)
    mu, phi, omega, slow = fitted[0], fitted[1], fitted[2], 0.0
    for t in range(values.size):
        terms = 0.0
        for i in range(5):
            terms += fitted[3 + i] * work[OWN + i, t]
        paths[0, t] = omega + scale * terms
        paths[2, t] = (values[t] - mu - (phi * (values[t - 1] - mu) if t else 0.0)) / paths[0, t]
        slow += paths[0, t] / n if t < n else 0.0
    for t in range(values.size):
        slow += rates[3] * (paths[0, t] - slow)
        paths[1, t] = slow


@exact
def _scale_sums(
    paths: Rows,
    n: int,
    began: Integers,
    sums: Floats,
    lengths: Floats,
    prior: float,
    now: Floats,
    slow: Floats,
    intervals: Integers,
    root: Floats,
    scales: Rows,
) -> None:
    """For each target, what multiplies the long and the short tail of one interval, and the sum's own σ."""
    long, short = _depths(paths[2, :n])
    z, weight, apart, free, width = np.empty(sums.size), 0.0, 0, 0.0, math.log(prior)
    for i in range(sums.size):
        g, sigma = 1 - 1 / math.sqrt(lengths[i]), paths[0, began[i]]
        z[i] = sums[i] / (sigma + REVERSION * g * (paths[1, began[i]] - sigma))
        weight += g / sums.size
        if began[i] >= free:
            apart, free = apart + 1, began[i] + lengths[i]
    is_sound = long > 0 and short > 0
    if is_sound and sums.size >= FEWEST_SUMS and weight > 0:
        falls, rises = _depths(z)
        if falls + rises > 0:
            width += apart / (apart + PRIOR_SUMS) * (math.log((falls + rises) / (long + short)) / weight - width)
    for t in range(now.size):
        g = 1 - 1 / math.sqrt(intervals[t])
        sigma = (now[t] + REVERSION * g * (slow[t] - now[t])) * root[t] * math.exp(g * width)
        # One interval's skew says little of a sum's, so the sides are first brought level.
        scales[t, 0] = sigma * (1 + TILT * g) * (((long + short) / (2 * long)) ** g if is_sound else 1.0)
        scales[t, 1] = sigma * (1 - TILT * g) * (((long + short) / (2 * short)) ** g if is_sound else 1.0)
        scales[t, 2] = sigma


@exact
def _depths(values: Floats) -> tuple[float, float]:
    """The ES of each side at ``DEPTH``."""
    table = np.empty((6, 2))
    tail_table(values, np.full(1, DEPTH), 0.0, np.empty(0), table)
    return table[1, 0], table[1, 1]
