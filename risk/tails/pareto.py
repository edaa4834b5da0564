"""The generalised Pareto law of excesses over a threshold, by maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Rows
from ..compiled import exact, reduction, twofold
from ..estimation.covariance import ErrorKind, covariance
from ..estimation.sums import mean_deviation

VERSION = 1
FEWEST_EXCESSES = 10


@dataclass(slots=True)
class ParetoTail:
    """P(loss > u + x) = share·(1 + ξx/ψ)^(−1/ξ)."""

    xi: float
    psi: float
    u: float
    share: float
    excesses: Floats

    def value_at_risk(self, level: float) -> float:
        return _measures(self.xi, self.psi, self.u, self.share, level)[0]

    def expected_shortfall(self, level: float) -> float:
        """NaN for ξ ≥ 1, where the tail has no mean."""
        return _measures(self.xi, self.psi, self.u, self.share, level)[1]

    def std_errors(self, kind: ErrorKind) -> tuple[float, float, float]:
        """Of ξ, ψ and u, taking the losses as given. ξ and ψ have none at ξ ≤ −1/2, where the usual theory fails."""
        of_threshold = self.psi * math.sqrt((1 - self.share) / self.excesses.size)
        if self.xi <= -0.5:
            return math.nan, math.nan, of_threshold
        xi = self.xi if abs(self.xi) > 1e-4 else 1e-4  # The formulas cancel at zero, but their limits are smooth.
        matrix = covariance(kind, *_information(xi, self.excesses / self.psi))
        if matrix is None:
            return math.nan, math.nan, of_threshold
        return math.sqrt(matrix[0, 0]), self.psi * math.sqrt(matrix[1, 1]), of_threshold


def fit_pareto(excesses: Floats, u: float, n: int) -> ParetoTail | None:
    """Fit the positive excesses over ``u`` of ``n`` losses. None if the likelihood has no summit with ξ > −1."""
    xi, psi = _maximise(np.array(excesses, np.float64))
    return None if math.isnan(xi) else ParetoTail(xi, psi, u, excesses.size / n, excesses)


@exact
def graft_paretos(
    worst: Rows, n: int, levels: Floats, z: Floats, quantile: Rows, shortfall: Rows, pit: Rows, found: Rows
) -> None:
    """Put each side's Pareto tail in place of the empirical one, and its ξ, ψ, u and number of excesses in ``found``.

    u is the last of the side's ``worst`` losses, whose start is overwritten with the excesses. A tie is no excess. ξ is
    NaN, and the empirical tail stays, if there are too few or their likelihood has no summit.
    """
    for side in range(2):
        losses, count = worst[side], 0
        u = losses[-1]
        for rank in range(losses.size - 1):
            if losses[rank] > u:
                losses[count] = losses[rank] - u
                count += 1
        xi, psi = _maximise(losses[:count]) if count >= FEWEST_EXCESSES else (math.nan, math.nan)
        found[0, side], found[1, side], found[2, side], found[3, side] = xi, psi, u, count
        if math.isnan(xi):
            continue
        for i in range(levels.size):
            if levels[i] <= count / n:
                quantile[i, side], shortfall[i, side] = _measures(xi, psi, u, count / n, levels[i])
        for t in range(z.size):
            loss = z[t] if side else -z[t]
            if loss > u:
                pit[t, side] = survival(xi, psi, u, count / n, loss)


@exact
def _information(xi: float, scaled: Floats) -> tuple[Rows, Rows]:
    """Minus the Hessian and the scores' outer product, in ξ and ln ψ, from the excesses over ψ."""
    hessian, outer = np.zeros((2, 2)), np.zeros((2, 2))
    for t in scaled:
        log, ratio = math.log1p(xi * t), t / (1 + xi * t)
        on_xi, on_psi = log / xi**2 - (1 + 1 / xi) * ratio, (1 + xi) * ratio - 1
        hessian[0, 0] += 2 * log / xi**3 - 2 * ratio / xi**2 - (1 + 1 / xi) * ratio**2
        hessian[0, 1] += (1 + xi) * ratio**2 - ratio
        hessian[1, 1] += (1 + xi) * ratio * (2 - xi * ratio) - 1
        outer[0, 0] += on_xi * on_xi
        outer[0, 1] += on_xi * on_psi
        outer[1, 1] += on_psi * on_psi
    hessian[1, 0], outer[1, 0] = hessian[0, 1], outer[0, 1]
    return hessian, outer


@twofold
def _measures(xi: float, psi: float, u: float, share: float, level: float) -> tuple[float, float]:
    depth = math.log(share / level)
    value_at_risk = u + psi * (math.expm1(xi * depth) / xi if xi else depth)
    return value_at_risk, (value_at_risk + psi - xi * u) / (1 - xi) if xi < 1 else math.nan


@twofold
def survival(xi: float, psi: float, u: float, share: float, loss: float) -> float:
    """The probability of a loss at least as large as one above ``u``."""
    excess = (loss - u) / psi
    if xi * excess <= -1:
        return 0.0
    return share * math.exp(-math.log1p(xi * excess) / xi if xi else -excess)


@reduction
def _profile(x: Floats, unit: float, theta: float) -> tuple[float, float]:
    """For θ = ξ/ψ, with x in ``unit``s: the best ψ = mean ln(1 + θx)/θ, and the slope in θ of −ln ψ − θψ."""
    rate = theta / unit
    if abs(theta) < 1e-5:
        second, third = 0.0, 0.0
        for i in range(x.size):
            ratio = x[i] / unit
            second += ratio * ratio / x.size
            third += ratio * ratio * ratio / x.size
        psi, psi_slope = 1.0 - theta * (second / 2 - theta * third / 3), 2 * theta * third / 3 - second / 2
        return psi, -psi_slope / psi - psi - theta * psi_slope
    logs, ratios = 0.0, 0.0
    for start in range(0, x.size, 32):
        block, product = x[start : start + 32], 1.0
        for i in range(block.size):
            grown = 1.0 + rate * block[i]
            product *= grown
            ratios += block[i] / grown
        logs += math.log(product)
    xi, xi_slope = logs / x.size, ratios / (unit * x.size)
    return xi / theta, 1.0 / theta - xi_slope / xi - xi_slope


@exact
def _maximise(x: Floats) -> tuple[float, float]:
    """ξ and ψ at the summit nearest the exponential law: bracket a root of the profile's slope, then close in on it."""
    unit, largest = mean_deviation(x, x.size, 0.0), 0.0
    for i in range(x.size):
        largest = max(largest, x[i])
    near = 0.0
    psi, near_slope = _profile(x, unit, near)
    upwards, edge = near_slope > 0.0, -unit / largest
    far, far_slope = near, near_slope
    while (far_slope > 0.0) == upwards:
        near, near_slope = far, far_slope
        far = 0.25 + 3.0 * far if upwards else far + 0.4 * (edge - far)
        psi, far_slope = _profile(x, unit, far)
        if not (-1.0 < far * psi < 20.0 and far - edge > 1e-9):
            return math.nan, math.nan
    for _ in range(100):  # Regula falsi with Anderson and Björck's scaling.
        if not abs(far_slope) > 1e-10 or abs(far - near) < 1e-10:
            break
        theta = far - far_slope * (far - near) / (far_slope - near_slope)
        psi, slope = _profile(x, unit, theta)
        if (slope > 0.0) != (far_slope > 0.0):
            near, near_slope = far, far_slope
        else:
            shrink = 1.0 - slope / far_slope
            near_slope *= shrink if shrink > 0.0 else 0.5
        far, far_slope = theta, slope
    return far * psi, psi * unit
