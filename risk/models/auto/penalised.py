"""The likelihood of ``auto``: Student's t, less a penalty that pulls the terms of σ towards equal weights."""

import numpy as np

from ...arrays import Floats
from ...distributions import distribution
from ...estimation.buffers import Buffers
from ...estimation.dummies import Categories
from ...estimation.likelihood import Stretch
from ...estimation.sums import mean_absolute
from ...spec import ModelSpec
from ..volatility.return_likelihood import ReturnLikelihood, degeneracy
from .cascade import Cascade

PULL = 50.0
"""Steadies a short window, and is outweighed by a long one."""
LEAST_NU = 4.0
"""Zero returns drag ν towards 2, where σ means nothing. The tails come from the residuals, not from ν."""


def auto_likelihood(spec: ModelSpec, sample: Stretch) -> ReturnLikelihood | str:
    """The likelihood of a sample, or the status that says why it has none."""
    return degeneracy(spec, sample.window) or AutoLikelihood(spec, sample)


class AutoLikelihood(ReturnLikelihood):
    def __init__(self, spec: ModelSpec, sample: Stretch) -> None:
        self._cascade = Cascade(spec, distribution(spec.distribution), Categories())
        super().__init__(spec, sample, _scale(sample), self._cascade)
        self.upper[-1] = 1 / LEAST_NU

    def load(self, sample: Stretch) -> bool:
        """The penalty is in units of the scale, which therefore follows the window: a warm fit equals a cold one."""
        self.scale = _scale(sample)
        return self.scale > 0 and super().load(sample)

    def evaluate(self, x: Floats) -> tuple[float, Floats]:
        value, gradient = super().evaluate(x)
        weights = x[self._variance]
        uneven = weights - weights.sum() / weights.size
        gradient[self._variance] -= PULL * uneven
        return value - 0.5 * PULL * float((uneven * uneven).sum()), gradient

    def simpler(self) -> None:
        return None

    def starts(self, simpler: Floats | None) -> list[Floats]:
        return [np.array([0.0, 0.0, *weights, *self.law.start]) for weights in self.variance.starts(1.0)]

    def _fill(self, paths: Buffers) -> Buffers:
        self._cascade.prepare(self.sample, super()._fill(paths))
        return paths


def _scale(sample: Stretch) -> float:
    """The standard deviation of a normal law with the window's mean absolute return."""
    return 1.25 * mean_absolute(sample.window)
