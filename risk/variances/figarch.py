"""Baillie, Bollerslev and Mikkelsen's FIGARCH(1,d,1), by arch's recursion: h = ω/(1 − β) + Σ λᵢe²₋ᵢ over 1,000 lags.

The coordinates are ω/(1 − β), d and two shares that keep arch's constraints: φ = f(1 − d)/2 and β = b(d + φ).
"""

import numpy as np
from arch.univariate.recursions import figarch_recursion, figarch_weights

from ..arrays import Floats
from ..distributions import Shape
from ..estimation.buffers import Buffers
from . import INTERCEPT, SHARE, Backward, Variance

VERSION = 1
LAGS = 1000


class Figarch(Variance):
    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [INTERCEPT, (0.0, 0.9999), SHARE, SHARE]

    def starts(self, level: float) -> list[list[float]]:
        points = ((0.05, 0.45, 0.5, 0.85), (0.3, 0.2, 0.3, 0.7), (0.15, 0.9, 0.5, 0.95), (0.8, 0.02, 0.3, 0.2))
        return [[level * share, d, f, b] for share, d, f, b in points]

    def filter(self, x: Floats, shape: Shape, presample: float, paths: Buffers) -> Backward:
        lag_terms, squares, size = _lag_terms(x[1:]), paths.residual**2, paths.residual.size
        coefficients = np.array([x[0] * (1 - lag_terms[2]), *lag_terms])
        unbounded = np.tile((0.0, np.inf), (size, 1))
        figarch_recursion(coefficients, squares, paths.variance, 1, 1, size, LAGS, presample, unbounded)

        def backward(gradient: Floats, d_shape: Floats) -> float:
            n, weights = paths.n, _weights(x[1:])
            length = 1 << (n + 2 * LAGS).bit_length()
            spectrum = np.fft.rfft(paths.d_variance, length)

            def correlate(values: Floats) -> Floats:
                """Σ ∂l/∂h[t + k]·values[t], for each k; negative k wrap round."""
                return np.fft.irfft(spectrum * np.fft.rfft(values, length).conj(), length)

            paths.d_residual += 2 * paths.residual[:n] * correlate(weights)[1 : n + 1]
            before_window = np.cumsum(paths.d_variance)[np.minimum(np.arange(LAGS), n - 1)]
            d_weights = correlate(squares[:n])[1 : LAGS + 1] + presample * before_window
            gradient[0] = paths.d_variance.sum()
            for i, step in enumerate(1e-6 * np.eye(3), 1):
                gradient[i] = (d_weights * (_weights(x[1:] + step) - _weights(x[1:] - step))).sum() / 2e-6
            return float((weights * before_window).sum())

        return backward

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        phi, d, beta = _lag_terms(x[1:]).tolist()
        return {"omega": float(x[0]) * (1 - beta) * scale**2, "phi": phi, "d": d, "beta": beta}

    def persistence(self, x: Floats, shape: Shape) -> float:
        """The sum of the lags' weights, which would be 1 if they were not cut off."""
        return min(float(_weights(x[1:]).sum()), 1.0)


def _lag_terms(coordinates: Floats) -> Floats:
    """φ, d and β."""
    d, f, b = coordinates.tolist()
    phi = f * (1 - d) / 2
    return np.array([phi, d, b * (d + phi)])


def _weights(coordinates: Floats) -> Floats:
    return np.asarray(figarch_weights(_lag_terms(coordinates), 1, 1, LAGS))


VARIANCE = Figarch
