"""The numbers behind mean excess, Hill and normal QQ plots."""

from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..arrays import Floats, Integers
from .measure import Columns
from .series import present_values, whole_number

FEWEST_EXCEEDANCES = 5
LARGEST_SHARE = 0.25
THRESHOLDS = 50
PAIRS = 200


def tail_profile(losses: ArrayLike, points: int = THRESHOLDS) -> pl.DataFrame:
    """Mean excess and Hill's estimate of ξ over up to ``points`` thresholds, from 5 exceedances to a quarter of all.

    Each threshold is one of the losses, and its exceedances are those strictly above it. Hill's estimate is null where
    the threshold is not positive.
    """
    ordered = np.sort(present_values(losses))
    return pl.DataFrame(tail_columns(ordered[::-1], whole_number("points", points, 1)), nan_to_null=True)


def tail_columns(falling: Floats, points: int = THRESHOLDS) -> Columns:
    ranks = _threshold_ranks(len(falling), points)
    falling = np.ascontiguousarray(falling[: int(len(falling) * LARGEST_SHARE) + 1])
    above = np.unique(np.searchsorted(-falling, -falling[ranks]))
    above = above[above >= FEWEST_EXCEEDANCES]
    logs = np.log(np.where(falling > 0, falling, np.nan))
    return {
        "exceedances": above,
        "threshold": falling[above],
        "mean_excess": np.cumsum(falling)[above - 1] / above - falling[above],
        "hill": np.cumsum(logs)[above - 1] / above - logs[above],
    }


@lru_cache(maxsize=64)
def _threshold_ranks(n: int, points: int) -> Integers:
    most = int(n * LARGEST_SHARE)
    ranks = np.geomspace(FEWEST_EXCEEDANCES, most, points) if most >= FEWEST_EXCEEDANCES else np.empty(0)
    return np.rint(ranks).astype(np.int64)


def quantile_pairs(x: ArrayLike, points: int = PAIRS) -> pl.DataFrame:
    """Up to ``points`` ordered values, the i-th beside the standard normal quantile of (i − ½)/n.

    They are spread evenly along the normal axis, which keeps the extremes and thins the middle.
    """
    return pl.DataFrame(quantile_columns(np.sort(present_values(x)), whole_number("points", points, 2)))


def quantile_columns(ordered: Floats, points: int = PAIRS) -> Columns:
    n, ranks = len(ordered), np.arange(len(ordered))
    if n > points:
        reach = -ndtri(0.5 / n)
        ranks = np.unique((ndtr(np.linspace(-reach, reach, points)) * n).astype(np.int64))
    probability = (ranks + 0.5) / max(n, 1)
    return {"probability": probability, "normal_quantile": ndtri(probability), "sample_quantile": ordered[ranks]}
