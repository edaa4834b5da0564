"""Laws of a duration's error ε = x/ψ, all with mean 1. They are written for ln ε, whose density is ε·f(ε)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy import special

from ...arrays import Floats

VERSION = 1
Shape = Sequence[float]
POWER = (0.05, 20.0)


class DurationLaw(ABC):
    bounds: ClassVar[tuple[tuple[float, float], ...]] = ()
    start: ClassVar[tuple[float, ...]] = ()

    @abstractmethod
    def parameters(self, shape: Shape) -> dict[str, float]: ...

    @abstractmethod
    def score(self, shape: Shape, log_error: Floats) -> tuple[Floats, Floats, list[float]]:
        """The log density of each ln ε, its derivative in ln ε, and the gradient of their sum in the shape."""

    @abstractmethod
    def upper_quantile(self, shape: Shape, level: Floats) -> Floats:
        """The error that is exceeded with probability ``level``."""


class Exponential(DurationLaw):
    def parameters(self, shape: Shape) -> dict[str, float]:
        return {}

    def score(self, shape: Shape, log_error: Floats) -> tuple[Floats, Floats, list[float]]:
        error = np.exp(log_error)
        return log_error - error, 1 - error, []

    def upper_quantile(self, shape: Shape, level: Floats) -> Floats:
        return -np.log(level)


class Weibull(DurationLaw):
    """(ε·Γ(1 + 1/γ))^γ is exponential."""

    bounds = (POWER,)
    start = (1.0,)

    def parameters(self, shape: Shape) -> dict[str, float]:
        return {"shape": shape[0]}

    def score(self, shape: Shape, log_error: Floats) -> tuple[Floats, Floats, list[float]]:
        terms, slopes, d_power, _ = _gamma_score(shape[0], 1.0, log_error)
        return terms, slopes, [d_power]

    def upper_quantile(self, shape: Shape, level: Floats) -> Floats:
        return (-np.log(level)) ** (1 / shape[0]) / math.gamma(1 + 1 / shape[0])


class GeneralisedGamma(DurationLaw):
    """(ε·Γ(κ + 1/γ)/Γ(κ))^γ is gamma with shape κ.

    The coordinates are Prentice's γ√κ and 1/√κ, which stay finite as the law nears the log-normal.
    """

    bounds = (POWER, (0.03, 5.0))
    start = (1.0, 0.8)

    def parameters(self, shape: Shape) -> dict[str, float]:
        return {"shape": shape[0] * shape[1], "kappa": shape[1] ** -2}

    def score(self, shape: Shape, log_error: Floats) -> tuple[Floats, Floats, list[float]]:
        precision, q = shape
        terms, slopes, d_power, d_kappa = _gamma_score(precision * q, q**-2, log_error)
        return terms, slopes, [q * d_power, precision * d_power - 2 * d_kappa / q**3]

    def upper_quantile(self, shape: Shape, level: Floats) -> Floats:
        power, kappa = self.parameters(shape).values()
        shift = math.lgamma(kappa + 1 / power) - math.lgamma(kappa)
        return np.exp(np.log(special.gammainccinv(kappa, level)) / power - shift)


class Burr(DurationLaw):
    """Grammig and Maurer's Burr: P(error > ε) = (1 + σ²(cε)^γ)^(−1/σ²), which nears the Weibull as σ² → 0.

    The coordinates are γ and σ²/γ, which must be below 1 for the mean to exist.
    """

    bounds = (POWER, (1e-4, 0.99))
    start = (1.1, 0.2)

    def parameters(self, shape: Shape) -> dict[str, float]:
        return {"shape": shape[0], "sigma2": shape[0] * shape[1]}

    def score(self, shape: Shape, log_error: Floats) -> tuple[Floats, Floats, list[float]]:
        power, spread = self.parameters(shape).values()
        shift, shift_by_power, shift_by_spread = self._shift(power, spread)
        w = power * (log_error + shift)
        grown = spread * np.exp(w)
        log, share = np.log1p(grown), grown / (1 + grown)
        d_w = 1 - (1 + 1 / spread) * share
        d_shift = power * d_w.sum()
        d_power = (w.size + (d_w * w).sum()) / power + d_shift * shift_by_power
        d_spread = (log.sum() - (1 + spread) * share.sum()) / spread**2 + d_shift * shift_by_spread
        terms = math.log(power) + w - (1 + 1 / spread) * log
        return terms, power * d_w, [d_power + shape[1] * d_spread, power * d_spread]

    def upper_quantile(self, shape: Shape, level: Floats) -> Floats:
        power, spread = self.parameters(shape).values()
        return (np.expm1(-spread * np.log(level)) / spread) ** (1 / power) / math.exp(self._shift(power, spread)[0])

    @staticmethod
    def _shift(power: float, spread: float) -> tuple[float, float, float]:
        """ln c, and its derivatives in γ and σ²."""
        a, b = 1 / power, 1 / spread
        value = float(special.betaln(1 + a, b - a)) + (1 + a) * math.log(b)
        by_a = float(special.psi(1 + a) - special.psi(b - a)) + math.log(b)
        by_b = float(special.psi(b - a) - special.psi(b + 1)) + (1 + a) / b
        return value, -a * a * by_a, -b * b * by_b


def _gamma_score(power: float, kappa: float, log_error: Floats) -> tuple[Floats, Floats, float, float]:
    """The generalised gamma's log densities, their slopes, and the derivatives of their sum in γ and κ."""
    n, raised = log_error.size, kappa + 1 / power
    # Centred on ln κ, so that large terms cancel once here and not in every observation.
    w = power * (log_error + (math.lgamma(raised) - math.lgamma(kappa))) - math.log(kappa)
    excess = np.expm1(w)
    d_shift = -power * kappa * excess.sum()
    psi, psi_raised = float(special.psi(kappa)), float(special.psi(raised))
    d_power = (n - kappa * (excess * (w + math.log(kappa))).sum()) / power - d_shift * psi_raised / power**2
    d_kappa = w.sum() + n * (math.log(kappa) - psi) + d_shift * (psi_raised - psi)
    constant = math.log(power) + kappa * (math.log(kappa) - 1) - math.lgamma(kappa)
    return constant + kappa * (w - excess), -power * kappa * excess, d_power, d_kappa


LAWS: dict[str, DurationLaw] = {
    "exp": Exponential(),
    "weibull": Weibull(),
    "gengamma": GeneralisedGamma(),
    "burr": Burr(),
}
