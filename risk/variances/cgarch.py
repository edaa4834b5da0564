"""Engle and Lee's component GARCH: q' = ω + ρq + φ(e² − h) and h' = q' + α(e² − q) + β(h − q).

The coordinates are ω, ρ, φ and two shares: α takes a of ρ and β takes b of the rest, so that α + β < ρ ≤ 1.
"""

import numpy as np

from ..arrays import Floats
from ..compiled import recursion
from ..distributions import Shape
from ..estimation.buffers import Buffers
from . import INTERCEPT, SHARE, Backward, Variance

VERSION = 1
MOST_OF = (0.0, 0.9999)


class Cgarch(Variance):
    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [INTERCEPT, SHARE, SHARE, MOST_OF, MOST_OF]

    def starts(self, level: float) -> list[list[float]]:
        points = ((0.998, 0.02, 0.06, 0.9), (0.98, 0.06, 0.04, 0.3), (0.9, 0.03, 0.05, 0.7), (0.999, 0.002, 0.1, 0.5))
        return [[level * (1 - rho), rho, phi, a, b] for rho, phi, a, b in points]

    def variations(self, x: Floats) -> list[list[float]]:
        """The shocks can be split between the components in several ways, each with a summit of its own."""
        omega, rho, phi, a, _ = x.tolist()
        level, shock = min(max(omega / max(1 - rho, 1e-3), 0.3), 2.0), min(max(phi + a, 0.03), 0.2)
        return [
            [level * 2e-4, 0.9999, 0.0, shock, 0.985],  # q is a mere drift
            [level * 3e-3, 0.997, 0.15 * shock, 0.85 * shock, 0.95],  # both are slow
            [level * 0.02, 0.98, 0.6 * shock, 0.6 * shock, 0.05],  # h − q lasts one step
        ]

    def has_collapsed(self, presample: float, paths: Buffers) -> bool:
        """Nothing keeps this h positive, so a fit can also aim it at one small residual."""
        h, q = paths.variance[: paths.n], paths.spare("trend")[: paths.n]
        return super().has_collapsed(presample, paths) or bool((h[1:] < 0.05 * np.minimum(q[1:], h[:-1])).any())

    def filter(self, x: Floats, shape: Shape, presample: float, paths: Buffers) -> Backward:
        omega, rho, phi, a, b = x.tolist()
        alpha, beta, trend = rho * a, rho * (1 - a) * b, paths.spare("trend")
        _forward(omega, rho, phi, alpha, beta, presample, paths.residual, trend, paths.variance)

        def backward(gradient: Floats, d_shape: Floats) -> float:
            arrays = paths.residual, trend, paths.variance, paths.d_variance, paths.d_residual
            d_omega, d_rho, d_phi, d_alpha, d_beta, first = _backward(rho, phi, alpha, beta, *arrays)
            d_rho += first * presample + a * d_alpha + (1 - a) * b * d_beta
            gradient[:] = d_omega, d_rho, d_phi, rho * (d_alpha - b * d_beta), rho * (1 - a) * d_beta
            return first * rho

        return backward

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        omega, rho, phi, a, b = x.tolist()
        return {"omega": omega * scale**2, "rho": rho, "phi": phi, "alpha": rho * a, "beta": rho * (1 - a) * b}

    def persistence(self, x: Floats, shape: Shape) -> float:
        return float(x[1])


@recursion
def _forward(
    omega: float, rho: float, phi: float, alpha: float, beta: float, presample: float, e: Floats, q: Floats, h: Floats
) -> None:
    """With u = h − q: q' = ω + φe² + (ρ − φ)q − φu and u' = αe² − αq + βu, from e² = h = q = presample."""
    trend, gap = omega + rho * presample, 0.0
    for t in range(e.size):
        q[t], h[t] = trend, trend + gap
        square = e[t] * e[t]
        trend, gap = (omega + phi * square - phi * gap) + (rho - phi) * trend, alpha * (square - trend) + beta * gap


@recursion
def _backward(
    rho: float, phi: float, alpha: float, beta: float, e: Floats, q: Floats, h: Floats, d_h: Floats, d_e: Floats
) -> tuple[float, float, float, float, float, float]:
    """λq = ∂l/∂h + (ρ − φ)λq' − αλu' and λu = ∂l/∂h − φλq' + βλu'. Returns ∂/∂(ω, ρ, φ, α, β) and the first λq."""
    d_omega, d_rho, d_phi, d_alpha, d_beta, on_trend, on_gap = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for back in range(d_h.size):
        t = np.uint64(d_h.size - 1 - back)
        square = e[t] * e[t]
        d_rho += on_trend * q[t]
        d_phi += on_trend * (square - h[t])
        d_alpha += on_gap * (square - q[t])
        d_beta += on_gap * (h[t] - q[t])
        d_e[t] += 2.0 * e[t] * (phi * on_trend + alpha * on_gap)
        on_trend, on_gap = (d_h[t] - alpha * on_gap) + (rho - phi) * on_trend, (d_h[t] - phi * on_trend) + beta * on_gap
        d_omega += on_trend
    return d_omega, d_rho, d_phi, d_alpha, d_beta, on_trend


VARIANCE = Cgarch
