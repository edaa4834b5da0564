"""``caviar``, Engle and Manganelli's asymmetric slope: V' = ω + βV + γ·gain + α·loss, fitted by the quantile loss.

For a given β, V is linear in ω, γ and α, so their best values are a linear quantile regression, which is solved
exactly. Only β is searched for. ES is the multiple of V that has the least FZ0 loss.
"""

import math

import numpy as np

from ..arrays import Floats, Integers, Rows
from ..compiled import exact, recursion, reduction
from ..forecasting.forecaster import Forecaster
from ..spec import ModelSpec
from ._direct import LEAST, DirectFamily, DirectForecaster, TailPath

VERSION = 1
START_UP = 300
"""The first V is the quantile of this many losses, as in the paper."""
BETAS = np.array([0.0, 0.3, 0.5, 0.62, 0.71, 0.78, 0.83, 0.87, 0.9, 0.925, 0.945, 0.96, 0.972, 0.982, 0.99, 0.995])
HALVINGS = 7
MOST_PIVOTS = 60


class CaviarForecaster(DirectForecaster):
    in_loss_units = ("omega", "quantile_loss")

    def path(self, loss: Floats, n: int, level: float, quantile: float, shortfall: float) -> TailPath:
        early = loss[: min(n, START_UP)]
        rank = early.size - max(round(level * early.size), 1)
        x, risk = np.empty(4), np.empty(loss.size)
        total = _estimate(loss, n, level, float(np.partition(early, rank)[rank]), BETAS, x, risk)
        excess = loss[:n] / np.maximum(risk[:n], LEAST * quantile) - 1
        ratio = 1 + float(excess[excess > 0].sum()) / (level * n)
        named = dict(zip(("omega", "gamma", "alpha", "beta"), x.tolist(), strict=True))
        return TailPath(risk, ratio * risk, named | {"es_ratio": ratio, "quantile_loss": total / n})


@exact
def _estimate(loss: Floats, n: int, level: float, first: float, betas: Floats, x: Floats, risk: Floats) -> float:
    """Try each of ``betas``, then close in on the best. Writes ω, γ, α and β, and V; returns the summed loss."""
    work, basis, trial = np.empty((7, n)), np.full(3, -1), np.zeros(3)
    best, best_basis, below, above = math.inf, basis.copy(), 0.0, 0.0
    for i in range(betas.size + 2 * HALVINGS):
        if i < betas.size:
            beta = betas[i]
        else:
            beta = 0.5 * (x[3] + (below if i % 2 else above))
            for j in range(3):
                basis[j] = best_basis[j]
        _fill_terms(loss, beta, first, work)
        total = _regress(work, level, basis, trial)
        if total < best - 1e-9:
            if i < betas.size:
                below, above = betas[max(i - 1, 0)], betas[min(i + 1, betas.size - 1)]
            else:
                below, above = (below, x[3]) if i % 2 else (x[3], above)
            best, x[3] = total, beta
            for j in range(3):
                x[j], best_basis[j] = trial[j], basis[j]
        elif i >= betas.size:
            below, above = (beta, above) if i % 2 else (below, beta)
    caviar_filter(loss, first, x, risk)
    return best


@recursion
def caviar_filter(loss: Floats, first: float, x: Floats, risk: Floats) -> None:
    """V' = ω + γ·max(−loss, 0) + α·max(loss, 0) + βV, from ``first``."""
    for t in range(loss.size):
        risk[t] = first
        first = x[0] + x[1] * max(-loss[t], 0.0) + x[2] * max(loss[t], 0.0) + x[3] * first


@recursion
def _fill_terms(loss: Floats, beta: float, first: float, work: Rows) -> None:
    """Three rows of what ω, γ and α multiply in V, and one of the loss less what is left of the first V."""
    ones, gains, losses = 0.0, 0.0, 0.0
    for t in range(work.shape[1]):
        work[0, t], work[1, t], work[2, t], work[3, t] = ones, gains, losses, loss[t] - first
        # The 1e-100 keeps a decay from reaching the subnormal numbers, on which a processor is slow.
        ones, first = 1.0 + beta * ones, 1e-100 + beta * first
        gains, losses = max(-loss[t], 1e-100) + beta * gains, max(loss[t], 1e-100) + beta * losses


@exact
def _regress(work: Rows, level: float, basis: Integers, x: Floats) -> float:
    """The quantile regression of the fourth row on the first three, by Barrodale and Roberts' simplex method.

    A solution passes through three observations, the ``basis``, in which −1 stands for a coefficient held at zero.
    Each pivot lets go of the one whose edge falls fastest, and follows that edge to its lowest point.
    """
    edges, pull, total = np.empty((3, 3)), np.empty(3), math.inf
    for pivot in range(MOST_PIVOTS):
        if not _solve(work, basis, edges, x):
            basis[0] = basis[1] = basis[2] = -1
            _solve(work, basis, edges, x)
        total = _residuals(work, level, basis, x, pull)
        chosen, sign, slope, steepest = -1, 0.0, 0.0, -1e-9
        for j in range(3):
            along = pull[0] * edges[j, 0] + pull[1] * edges[j, 1] + pull[2] * edges[j, 2]
            for way in (1.0, -1.0):
                rate = way * along + (0.0 if basis[j] < 0 else level if way > 0 else 1 - level)
                if rate < steepest:
                    chosen, sign, slope, steepest = j, way, rate, rate
        if chosen < 0 or pivot == MOST_PIVOTS - 1:
            break
        entering = _lowest(work, sign * edges[chosen, 0], sign * edges[chosen, 1], sign * edges[chosen, 2], slope)
        if entering < 0:
            break
        basis[chosen] = entering
    return total


@exact
def _solve(work: Rows, basis: Integers, edges: Rows, x: Floats) -> bool:
    """The coefficients through the basis, and for each of it the change in them that raises only its V, by 1."""
    rows = np.empty((3, 4))
    for j in range(3):
        for k in range(4):
            rows[j, k] = work[k, basis[j]] if basis[j] >= 0 else 1.0 * (j == k)
    for j in range(3):
        for k in range(3):
            p, q, r, s = (j + 1) % 3, (j + 2) % 3, (k + 1) % 3, (k + 2) % 3
            edges[j, k] = rows[p, r] * rows[q, s] - rows[p, s] * rows[q, r]
    determinant = rows[0, 0] * edges[0, 0] + rows[0, 1] * edges[0, 1] + rows[0, 2] * edges[0, 2]
    if abs(determinant) < 1e-9:
        return False
    for k in range(3):
        x[k] = 0.0
        for j in range(3):
            edges[j, k] /= determinant
            x[k] += edges[j, k] * rows[j, 3]
    return True


@reduction
def _residuals(work: Rows, level: float, basis: Integers, x: Floats, pull: Floats) -> float:
    """Fills the fifth row with loss − V, and ``pull`` with the gradient outside the basis. Returns the summed loss."""
    ones, gains, losses, target, excess = work[0], work[1], work[2], work[3], work[4]
    omega, gamma, alpha, total, d_omega, d_gamma, d_alpha = x[0], x[1], x[2], 0.0, 0.0, 0.0, 0.0
    for t in range(excess.size):
        excess[t] = target[t] - (omega * ones[t] + gamma * gains[t] + alpha * losses[t])
    for t in basis:
        if t >= 0:
            excess[t] = math.nan
    for t in range(excess.size):
        weight = level - 1.0 if excess[t] > 0 else level if excess[t] <= 0 else 0.0
        total -= weight * excess[t] if weight else 0.0
        d_omega += weight * ones[t]
        d_gamma += weight * gains[t]
        d_alpha += weight * losses[t]
    pull[0], pull[1], pull[2] = d_omega, d_gamma, d_alpha
    return total


@recursion
def _lowest(work: Rows, d_omega: float, d_gamma: float, d_alpha: float, slope: float) -> int:
    """The observation at which an edge stops falling. Each one that V crosses adds its rate of change to the slope."""
    ones, gains, losses, excess, rate, nearness = work[0], work[1], work[2], work[4], work[5], work[6]
    for t in range(rate.size):
        rate[t] = d_omega * ones[t] + d_gamma * gains[t] + d_alpha * losses[t]
        nearness[t] = rate[t] / (excess[t] if excess[t] else -1e-300)
    while True:
        nearest, most = -1, 0.0
        for t in range(rate.size):
            if nearness[t] > most:
                nearest, most = t, nearness[t]
        if nearest < 0 or (slope := slope + abs(rate[nearest])) >= 0:
            return nearest
        nearness[nearest] = 0.0


class CaviarFamily(DirectFamily):
    name, example = "caviar", "'caviar'"

    def forecaster(self, spec: ModelSpec) -> type[Forecaster]:
        return CaviarForecaster


FAMILY = CaviarFamily()
