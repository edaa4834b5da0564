"""The likelihood of ``auto``: Student's t, less a penalty that pulls the terms of σ towards equal weights."""

import math

import numpy as np

from ...arrays import Floats, Integers, Rows
from ...compiled import exact
from ...distributions import distribution
from ...estimation.dummies import NO_CATEGORIES
from ...estimation.likelihood import Stretch
from ...estimation.sums import mean_deviation, total
from ...spec import ModelSpec
from ..volatility.return_likelihood import ReturnLikelihood, degeneracy, joined_passes, load_scaled
from .cascade import Cascade, fill_terms, rates

PULL = 50.0
"""Steadies a short window, and is outweighed by a long one."""
LEAST_NU = 4.0
"""Zero returns drag ν towards 2, where σ means nothing. The tails come from the residuals, not from ν."""


def auto_likelihood(spec: ModelSpec, sample: Stretch) -> ReturnLikelihood | str:
    """The likelihood of a sample, or the status that says why it has none."""
    return degeneracy(spec, sample.values, sample.n) or AutoLikelihood(spec, sample)


@exact
def _penalised(x: Floats, gradient: Floats, links: Integers, work: Rows, fixed: Floats) -> float:
    value, weights = joined_passes(x, gradient, links, work, fixed), x[links[4] : links[5]]
    even = total(weights, weights.size) / weights.size
    for i in range(weights.size):
        uneven = weights[i] - even
        gradient[links[4] + i] -= PULL * uneven
        value -= 0.5 * PULL * uneven * uneven
    return value


@exact
def _load(values: Floats, activity: Floats, constants: Floats, n: int, scale: float, work: Rows) -> float:
    """The penalty is in units of the scale, which therefore follows the window: a warm fit equals a cold one.

    It is the standard deviation of a normal law with the window's mean absolute return.
    """
    scale = load_scaled(values, activity, constants, n, 1.25 * mean_deviation(values, n, 0.0), work)
    fill_terms(activity, n, constants, work)
    return scale


class AutoLikelihood(ReturnLikelihood):
    kernel, loader = _penalised, _load

    def __init__(self, spec: ModelSpec, sample: Stretch) -> None:
        super().__init__(spec, sample, math.nan, Cascade(spec, distribution(spec.distribution), NO_CATEGORIES))

    def _shape_bounds(self) -> tuple[tuple[float, float], ...]:
        return ((self.law.bounds[0][0], 1 / LEAST_NU),)

    def loader_inputs(self, sample: Stretch) -> tuple[Floats, Floats, Floats]:
        return (
            sample.values,
            sample.values if sample.activity is None else sample.activity,
            rates(sample.session_length),
        )

    def simpler(self) -> None:
        return None

    def starts(self, simpler: Floats | None) -> list[Floats]:
        return [np.array([0.0, 0.0, *weights, *self.law.start]) for weights in self.variance.starts(1.0)]
