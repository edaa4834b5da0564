"""Tests of symmetry: √n·(mean − median) over three estimates of its spread. They take the ordered sample."""

import math

import numpy as np
from scipy.special import ndtr

from ..arrays import Floats
from .measure import Measure

NORMAL_VARIANCE = math.pi / 2 - 1
"""Of √n·(mean − median), for a standard normal."""


def cabilio_masaro(ordered: Floats) -> Measure:
    return _mean_against_median(ordered, NORMAL_VARIANCE * float(ordered.var(ddof=1)))


def miao_gel_gastwirth(ordered: Floats) -> Measure:
    """Scales by the mean distance from the median, which outliers move less."""
    return _mean_against_median(ordered, NORMAL_VARIANCE * math.pi / 2 * _mean_distance(ordered) ** 2)


def mira(ordered: Floats) -> Measure:
    """Estimates the density f at the median from the central n^0.8 values, so it does not assume a normal shape."""
    n = len(ordered)
    half_width = n**0.8 / 2
    sparsity = n**0.2 * float(ordered[int(n / 2 + half_width) - 1] - ordered[int(n / 2 - half_width)])
    variance = float(ordered.var(ddof=1)) + sparsity**2 / 4 - sparsity * _mean_distance(ordered)
    return _mean_against_median(ordered, variance)


def median(ordered: Floats) -> float:
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def _mean_distance(ordered: Floats) -> float:
    return float(np.abs(ordered - median(ordered)).mean())


def _mean_against_median(ordered: Floats, variance: float) -> Measure:
    statistic = (float(ordered.mean()) - median(ordered)) * math.sqrt(len(ordered) / variance)
    return Measure(statistic, float(2 * ndtr(-abs(statistic))))
