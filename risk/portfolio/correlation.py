"""Engle's dynamic conditional correlation: Q' = (1 − a − b)Q̄ + a·zz′ + bQ, and R is Q scaled to a unit diagonal.

Q̄ is the window's mean of zz′, and the first Q. With a = b = 0 it is Bollerslev's constant correlation. The fit sums the
Gaussian likelihoods of pairs, so nothing is inverted and it costs in proportion to the instruments.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Rows
from ..compiled import address, exact, recursion, reduction
from ..estimation.newton import MOST_STEPS, TOLERANCE, UNMEASURED, compiled_climb, run_program

ALL_PAIRS_UP_TO = 8
"""With more instruments than this, each is paired only with the next."""
_STARTS = ((0.01, 0.98), (0.03, 0.95), (0.05, 0.85), (0.05, 0.4))


class Dynamics(NamedTuple):
    a: float = 0.0
    b: float = 0.0
    converged: bool = True


def fit_dcc(z: Floats) -> Dynamics:
    """From standardised residuals, with a column for each instrument."""
    left, right = _pairs(z)
    if not left.size:
        return Dynamics()
    x, y = z[:, left], z[:, right]
    means = [(x * x).mean(axis=0), (y * y).mean(axis=0), (x * y).mean(axis=0)]
    program = np.array([address(_mean_loglik)]), np.ascontiguousarray(np.vstack([x, y, *means])), np.empty(0)
    starts = sorted((np.array([a, b / (1 - a)]) for a, b in _STARTS), key=lambda x: -run_program(program, x)[0])
    box, summits = (np.zeros(2), np.array([0.5, 0.9995]), np.zeros(2)), []
    for start in starts:
        summits.append(compiled_climb(program, start, UNMEASURED, box, len(z), TOLERANCE, MOST_STEPS))
        if summits[-1][0][0] > 0:  # At a = 0 nothing depends on b, so a climb can be caught there.
            break
    found, _, converged, *_ = max(summits, key=lambda summit: summit[1])
    a, share = found.tolist()
    return Dynamics(a, share * (1 - a), converged)


@exact
def _mean_loglik(x: Floats, gradient: Floats, links: Integers, work: Rows, fixed: Floats) -> float:
    """Over the pairs, in a and b / (1 − a), whose bounds are a box. ``work`` stacks the rows of ``_pair_loss``."""
    n, pairs, a, share = (len(work) - 3) // 2, work.shape[1], x[0], x[1]
    loss, by_a, by_b = _pair_loss(work[:n], work[n : 2 * n], work[2 * n :], a, share * (1 - a))
    gradient[0], gradient[1] = (share * by_b - by_a) / pairs, (a - 1) * by_b / pairs
    return -loss / pairs


def _pairs(z: Floats) -> tuple[Integers, Integers]:
    """Less those that move as one or not at all, which have no likelihood."""
    size = z.shape[1]
    left, right = np.triu_indices(size, 1) if size <= ALL_PAIRS_UP_TO else (np.arange(size - 1), np.arange(1, size))
    squares = (z * z).sum(axis=0)
    kept = (z[:, left] * z[:, right]).sum(axis=0) ** 2 < 0.9999 * squares[left] * squares[right]
    return left[kept], right[kept]


@reduction
def _pair_loss(x: Rows, y: Rows, means: Rows, a: float, b: float) -> tuple[float, float, float]:
    """½ Σ ln(1 − ρ²) + (x² + y² − 2ρxy)/(1 − ρ²) − x² − y² over times and pairs, and its slopes in a and b."""
    n, pairs = x.shape
    mx, my, mxy = means[0], means[1], means[2]
    qx, qy, qxy = mx.copy(), my.copy(), mxy.copy()
    ax, ay, axy = np.zeros(pairs), np.zeros(pairs), np.zeros(pairs)
    bx, by, bxy = np.zeros(pairs), np.zeros(pairs), np.zeros(pairs)
    product, total, by_a, by_b = np.ones(pairs), 0.0, 0.0, 0.0
    for t in range(n):
        for p in range(pairs):
            xx, yy, xy = x[t, p] * x[t, p], y[t, p] * y[t, p], x[t, p] * y[t, p]
            inverse = 1.0 / (qx[p] * qy[p])
            root = math.sqrt(inverse)
            rho = qxy[p] * root
            rest = max(1.0 - rho * rho, 1e-12)
            over = 1.0 / rest
            form = (xx + yy - 2.0 * rho * xy) * over
            product[p] *= rest
            total += form - xx - yy
            slope, half = (rho * form - rho - xy) * over, 0.5 * rho * inverse
            by_a += slope * (axy[p] * root - half * (ax[p] * qy[p] + ay[p] * qx[p]))
            by_b += slope * (bxy[p] * root - half * (bx[p] * qy[p] + by[p] * qx[p]))
            ax[p], ay[p], axy[p] = xx - mx[p] + b * ax[p], yy - my[p] + b * ay[p], xy - mxy[p] + b * axy[p]
            bx[p], by[p] = qx[p] - mx[p] + b * bx[p], qy[p] - my[p] + b * by[p]
            bxy[p] = qxy[p] - mxy[p] + b * bxy[p]
            qx[p] = mx[p] + a * (xx - mx[p]) + b * (qx[p] - mx[p])
            qy[p] = my[p] + a * (yy - my[p]) + b * (qy[p] - my[p])
            qxy[p] = mxy[p] + a * (xy - mxy[p]) + b * (qxy[p] - mxy[p])
        if t % 16 == 15 or t == n - 1:  # One logarithm serves sixteen terms.
            for p in range(pairs):
                total += math.log(product[p])
                product[p] = 1.0
    return 0.5 * total, by_a, by_b


@recursion
def second_moments(z: Rows) -> Rows:
    """The lower triangle of Q̄. An instrument that never moved is uncorrelated with the rest."""
    n, size = z.shape
    total = np.zeros((size, size))
    for t in range(n):
        row = z[t]
        for i in range(size):
            own, shock = total[i], row[i] / n
            for j in range(i + 1):
                own[j] += shock * row[j]
    for i in range(size):
        total[i, i] = total[i, i] if total[i, i] > 0 else 1.0
    return total


@reduction
def book_variances(z: Rows, amounts: Rows, target: Rows, a: float, b: float) -> tuple[Floats, Rows]:
    """v′Rv for each row v of ``amounts``, with R from the rows of ``z`` before it; and the last Q's lower triangle."""
    n, size = z.shape
    q, variances, v, c = target.copy(), np.empty(n), np.empty(size), 1.0 - a - b
    for t in range(n):
        total, row = 0.0, z[max(t - 1, 0)]
        for i in range(size):
            own, level, shock, across = q[i], target[i], a * row[i], 0.0
            if t:
                for j in range(i + 1):
                    own[j] = c * level[j] + shock * row[j] + b * own[j]
            v[i] = amounts[t, i] / math.sqrt(own[i])
            for j in range(i):
                across += own[j] * v[j]
            total += v[i] * (2.0 * across + own[i] * v[i])
        variances[t] = total
    return variances, q


def correlations(lower: Floats) -> Floats:
    """R, from Q's lower triangle."""
    root = np.sqrt(np.diag(lower))
    return (lower + np.tril(lower, -1).T) / np.outer(root, root)
