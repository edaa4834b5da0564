"""What is read from a filtered window: its standardised residuals, and its targets' forecasts."""

import math

import numpy as np

from ...arrays import Floats, Rows
from ...compiled import exact
from ...estimation.buffers import MEAN, E, H
from ...estimation.sums import mean_square
from ...variances import COLLAPSE, any_below

EXPLOSION = 100.0
"""A variance this many times the largest squared residual so far is the filter's own doing."""


@exact
def has_collapsed(work: Rows, n: int) -> bool:
    """``Variance.has_collapsed``, for a variance that does not override it."""
    return any_below(work, n, COLLAPSE * mean_square(work[E], n))


@exact
def standardise(work: Rows, n: int, most: int) -> Floats:
    """The last ``most`` of the window's z, or all for 0."""
    z = np.empty(min(most, n) if most else n)
    e, h = work[E][n - z.size :], work[H][n - z.size :]
    for t in range(z.size):
        z[t] = e[t] / math.sqrt(h[t])
    return z


@exact
def read_targets(scale: float, work: Rows, targets: Rows) -> int:
    """Write rows of the targets' μ, σ and z, and one that marks those whose variance collapsed or exploded.

    Those get a zero mean, and the larger of the window's variance and an EWMA of the squared residuals so far.
    """
    mean, e, h = work[MEAN], work[E], work[H]
    mu, sigma, z, failed = targets[0], targets[1], targets[2], targets[3]
    n, failures, seen = e.size - z.size, 0, 0
    largest = smoothed = presample = mean_square(e, n)
    for i in range(z.size):
        centre, variance, failed[i] = mean[n + i], h[n + i], 0.0
        if not COLLAPSE * presample <= variance <= EXPLOSION * largest:
            for t in range(seen, n + i):
                largest, smoothed = max(largest, e[t] * e[t]), 0.94 * smoothed + 0.06 * e[t] * e[t]
            seen = n + i
        if not COLLAPSE * presample <= variance <= EXPLOSION * largest:
            centre, variance, failed[i] = 0.0, max(presample, smoothed), 1.0
            failures += 1
        root = math.sqrt(variance)
        mu[i], sigma[i], z[i] = scale * centre, scale * root, (e[n + i] + (mean[n + i] - centre)) / root
    return failures
