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
def is_surprised(work: Rows, t: int) -> bool:
    """Whether the filter has not kept up with the returns before row ``t``.

    Either 3 of the last 50 were beyond 5σ, and 2 of the last 10 still beyond 2σ, or the last moved the mean by 2σ.
    """
    mean, e, h, wild, large = work[MEAN], work[E], work[H], 0, 0
    for i in range(max(t - 50, 0), t):
        wild += e[i] * e[i] > 25 * h[i]
        large += (e[i] * e[i] > 4 * h[i]) & (i >= t - 10)
    return (wild >= 3 and large >= 2) or (mean[t] - mean[t - 1]) ** 2 > 4 * h[t]


@exact
def mark_surprised(work: Rows, marks: Floats) -> int:
    """Mark those of the last rows before which the filter ``is_surprised``, and count them."""
    n, count = work.shape[1] - marks.size, 0
    for i in range(marks.size):
        marks[i] = is_surprised(work, n + i)
        count += marks[i] > 0
    return count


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
