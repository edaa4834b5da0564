"""A series' moments, extremes and tests, as one frame."""

from collections.abc import Callable

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ..arrays import Floats
from . import distance_tests, moment_tests, symmetry
from .dependence import portmanteau
from .measure import Measure
from .moments import skewness_and_kurtosis
from .series import present_values, varies
from .unit_root import augmented_dickey_fuller

SCHEMA = {"measure": pl.String, "statistic": pl.Float64, "p_value": pl.Float64, "n": pl.Int64, "reason": pl.String}

TEST_OBSERVATIONS = 20
LJUNG_BOX_LAGS = 10


def describe(x: ArrayLike) -> pl.DataFrame:
    """One row a measure, always the same rows. Missing values are dropped, and a null has a ``reason``."""
    values = present_values(x)
    rows = [(name, *found[:2], len(values), found.reason) for name, found in measures(values, np.sort(values)).items()]
    return pl.DataFrame(rows, schema=SCHEMA, orient="row")


def measures(values: Floats, rising: Floats) -> dict[str, Measure]:
    """From finite values in time order, and the same values sorted."""
    n, constant = len(values), not varies(values)
    skewness, kurtosis = (0.0, 0.0) if constant else skewness_and_kurtosis(values)
    ordered = values if constant else (rising - values.mean()) / values.std(ddof=1)

    def value(compute: Callable[[], float], least: int = 1, needs_spread: bool = False) -> Measure:
        return unless_impossible(least, needs_spread) or Measure(float(compute()))

    def test(compute: Callable[..., Measure], *arguments: object) -> Measure:
        return unless_impossible(TEST_OBSERVATIONS, True) or compute(*arguments)

    def unless_impossible(least: int, needs_spread: bool) -> Measure | None:
        if n < least:
            return Measure(reason=f"needs {least} observations" if n else "no observations")
        return Measure(reason="the series is constant") if needs_spread and constant else None

    return {
        "mean": value(values.mean),
        "median": value(lambda: symmetry.median(rising)),
        "variance": value(lambda: values.var(ddof=1), 2),
        "standard_deviation": value(lambda: values.std(ddof=1), 2),
        "skewness": value(lambda: skewness, 3, needs_spread=True),
        "kurtosis": value(lambda: kurtosis, 4, needs_spread=True),
        "minimum": value(values.min),
        "maximum": value(values.max),
        "jarque_bera": test(moment_tests.jarque_bera, n, skewness, kurtosis),
        "doornik_hansen": test(moment_tests.doornik_hansen, n, skewness, kurtosis),
        "dagostino_skewness": test(moment_tests.dagostino_skewness, n, skewness),
        "dagostino_omnibus": test(moment_tests.dagostino_omnibus, n, skewness, kurtosis),
        "anderson_darling": test(distance_tests.anderson_darling, ordered),
        "cramer_von_mises": test(distance_tests.cramer_von_mises, ordered),
        "lilliefors": test(distance_tests.lilliefors, ordered),
        "shapiro_wilk": test(distance_tests.shapiro_wilk, ordered),
        "cabilio_masaro": test(symmetry.cabilio_masaro, ordered),
        "mira": test(symmetry.mira, ordered),
        "miao_gel_gastwirth": test(symmetry.miao_gel_gastwirth, ordered),
        "ljung_box": test(_ljung_box, values),
        "ljung_box_squares": test(_ljung_box, np.square(values)),
        "adf": test(augmented_dickey_fuller, values),
    }


def _ljung_box(values: Floats) -> Measure:
    return (
        Measure(*portmanteau(values, LJUNG_BOX_LAGS)) if varies(values) else Measure(reason="the squares are constant")
    )
