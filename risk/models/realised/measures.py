"""What the models of a realised measure share: reading it, and a regression beside the likelihood of the returns."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from ...arrays import Floats, Rows
from ...compiled import exact, reduction
from ...distributions import Shape, distribution
from ...estimation.buffers import OWN, Buffers, Y
from ...estimation.dummies import NO_CATEGORIES
from ...estimation.likelihood import Stretch
from ...estimation.sums import is_constant, mean_deviation
from ...forecasting.refit import Refit
from ...forecasting.windows import BlockRows
from ...spec import ModelError, ModelSpec
from ...variances import CompiledVariance
from ...walk_inputs import ReturnSeries
from ..volatility.return_forecaster import ReturnForecaster
from ..volatility.return_likelihood import ReturnLikelihood, degeneracy

MEASURE, FIRST, SECOND, THIRD, FITTED = range(OWN, OWN + 5)
"""Rows of ``work``: what is regressed, its three regressors, and what the regression makes of them."""
SHORTEST_WINDOW = 50


class MeasureVariance(CompiledVariance):
    def __init__(self, spec: ModelSpec, unit: float) -> None:
        super().__init__(spec, distribution(spec.distribution), NO_CATEGORIES)
        self.unit = unit
        """Of the measure, as the likelihood's ``scale`` is of the returns."""

    def persistence(self, x: Floats, shape: Shape) -> float:
        """It depends on the regression, so the likelihood gives it."""
        return math.nan


class MeasureLikelihood(ReturnLikelihood):
    """The stretch's ``activity`` is the measure. Zero and NaN mean unknown, and the last known one stands in."""

    variance_kind: ClassVar[type[MeasureVariance]]
    variance: MeasureVariance

    def __init__(self, spec: ModelSpec, sample: Stretch) -> None:
        known = _measures(sample)[: sample.n]
        variance = self.variance_kind(spec, float(np.median(known[known > 0])))
        super().__init__(spec, sample, 1.25 * mean_deviation(sample.values, sample.n, 0.0), variance)

    @abstractmethod
    def prepare(self, paths: Buffers) -> None:
        """Work out what does not depend on the coordinates, from the row of the measure."""

    @abstractmethod
    def regression(self, x: Floats) -> dict[str, float]:
        """Its coefficients, in the data's unit."""

    def parameters(self, x: Floats) -> dict[str, float]:
        return super().parameters(x) | self.regression(x)

    def parameter_table(self, points: Rows) -> Rows:
        """The regression is held still, so it gets no standard errors: these would leave out most of its own."""
        held = list(self.regression(points[0]).values())
        return np.array([[*ReturnLikelihood.parameters(self, point).values(), *held] for point in points])

    def simpler(self) -> None:
        return None

    def starts(self, simpler: Floats | None) -> list[Floats]:
        mean = self.mean.start(self._paths.work[Y, : self.sample.n])
        return [np.array([*mean, *point, *self.law.start]) for point in self.variance.starts(1.0)]

    def _fill(self, paths: Buffers) -> bool:
        is_known = _load_measure(_measures(self.sample), self.variance.unit, paths.n, paths.work)
        self.prepare(paths)
        return super()._fill(paths) and is_known


class MeasureForecaster(ReturnForecaster):
    runs_on = False
    likelihood_kind: ClassVar[type[MeasureLikelihood]]

    def read(self, series: ReturnSeries, block: BlockRows) -> Stretch:
        if series.measure is None:
            raise ModelError(
                f"Model {self.spec.name!r} reads a realised measure. Pass each day's realised variance as `measure`."
            )
        stretch, measure = super().read(series, block), np.array(series.measure[block.rows], np.float64)
        stretch.activity = measure if stretch.factor is None else measure / stretch.factor**2
        return stretch

    def likelihood(self, stretch: Stretch) -> ReturnLikelihood | str:
        measures = _measures(stretch)[: stretch.n]
        known = measures[measures > 0]
        if status := "too_short" if stretch.n < SHORTEST_WINDOW else degeneracy(self.spec, stretch.values, stretch.n):
            return status
        if 2 * known.size < stretch.n or is_constant(known, known.size):
            return "few_measures"
        return self.likelihood_kind(self.spec, stretch)

    def refit(self, stretch: Stretch, index: int, with_errors: bool) -> Refit:
        refit, latest = super().refit(stretch, index, with_errors), _measures(stretch)[stretch.n - 1 : -1]
        if refit.parameters and not latest.min() > 0:
            refit.note_fallback("missing_measure", "last_measure", np.flatnonzero(~(latest > 0)))
        return refit

    def run_on(self, stretch: Stretch, windows: object) -> None:
        return None


def _measures(stretch: Stretch) -> Floats:
    assert stretch.activity is not None
    return stretch.activity


@exact
def _load_measure(measures: Floats, unit: float, n: int, work: Rows) -> bool:
    """False if over half of the window's are unknown."""
    row, last, known = work[MEASURE], unit, 0
    for t in range(n):
        if measures[t] > 0:
            last = measures[t] if not known else last
            known += 1
    for t in range(row.size):
        last = measures[t] if measures[t] > 0 else last
        row[t] = last / unit
    return 2 * known >= n


@reduction
def least_squares(work: Rows, start: int, stop: int) -> tuple[float, float, float, float]:
    """The constant and the three slopes, on these columns of ``work``."""
    y, a, b, c = work[MEASURE][start:stop], work[FIRST][start:stop], work[SECOND][start:stop], work[THIRD][start:stop]
    my, ma, mb, mc = 0.0, 0.0, 0.0, 0.0
    for t in range(y.size):
        my, ma, mb, mc = my + y[t], ma + a[t], mb + b[t], mc + c[t]
    my, ma, mb, mc = my / y.size, ma / y.size, mb / y.size, mc / y.size
    aa = bb = cc = 1e-9  # So that a regressor which does not move gets a slope of zero.
    ab = ac = bc = ay = by = cy = 0.0
    for t in range(y.size):
        p, q, r, s = a[t] - ma, b[t] - mb, c[t] - mc, y[t] - my
        aa, bb, cc, ab, ac, bc = aa + p * p, bb + q * q, cc + r * r, ab + p * q, ac + p * r, bc + q * r
        ay, by, cy = ay + p * s, by + q * s, cy + r * s
    bb, bc, by = bb - ab * ab / aa, bc - ab * ac / aa, by - ab * ay / aa
    third = (cy - ac * ay / aa - bc * by / bb) / (cc - ac * ac / aa - bc * bc / bb)
    second = (by - bc * third) / bb
    first = (ay - ab * second - ac * third) / aa
    return my - first * ma - second * mb - third * mc, first, second, third
