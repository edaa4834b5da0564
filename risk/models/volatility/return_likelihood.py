"""A mean, a variance and a distribution joined into one likelihood.

Each part makes its own pass over the window, and then the variance and the mean each make one back. So the whole
gradient costs about as much as the value, and no combination of parts needs compiling for itself.
"""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from ... import variances
from ...arrays import Floats
from ...distributions import distribution
from ...estimation.buffers import Buffers
from ...estimation.dummies import Categories
from ...estimation.likelihood import Likelihood, Stretch
from ...estimation.sums import mean_square
from ...spec import ModelSpec
from . import means


def return_likelihood(spec: ModelSpec, sample: Stretch) -> "ReturnLikelihood | str":
    """The likelihood of a sample, or the status that says why it has none."""
    window = sample.window
    if status := degeneracy(spec, window):
        return status
    # The mean absolute deviation, unlike the standard deviation, is not set by one wild return.
    scale = 1.25 * float(np.abs(window - window.mean() if spec.constant else window).mean())
    return ReturnLikelihood(spec, sample, scale)


def degeneracy(spec: ModelSpec, window: Floats) -> str | None:
    if np.ptp(window) <= 1e-9 * abs(window[0]):
        return "constant"
    is_gaussian_noise = spec.variance == "flat" and spec.distribution == "normal"
    return "mostly_zero" if not is_gaussian_noise and _is_mostly_zero(window) else None


def _is_mostly_zero(window: Floats) -> bool:
    return 2 * int(np.count_nonzero(window == 0)) > window.size


class ReturnLikelihood(Likelihood):
    """The coordinates are the mean's, then the variance's, then the distribution's."""

    def __init__(
        self, spec: ModelSpec, sample: Stretch, scale: float, variance: variances.Variance | None = None
    ) -> None:
        self.spec, self.scale = spec, scale
        self.categories = self._categories_of(sample)
        self.law = distribution(spec.distribution)
        self.mean = means.Mean(spec, self.categories)
        self.variance = variance or variances.variance(spec, self.law, self.categories)
        bounds = [*self.mean.bounds, *self.variance.bounds, *self.law.bounds]
        self.lower, self.upper = np.array([low for low, _ in bounds]), np.array([high for _, high in bounds])
        self._mean = slice(len(self.mean.bounds))
        self._variance = slice(self._mean.stop, len(bounds) - len(self.law.bounds))
        self._shape = slice(self._variance.stop, None)
        self._paths = Buffers(0, 0)
        self._hold(sample)

    def load(self, sample: Stretch) -> bool:
        if self.spec.dummies and self._categories_of(sample) != self.categories:
            return False
        self._hold(sample)
        return not _is_mostly_zero(sample.window)

    def evaluate(self, x: Floats) -> tuple[float, Floats]:
        paths, gradient, shape = self._paths, np.empty(x.size), x[self._shape].tolist()
        self._filtered_at = x
        mean_backward = self.mean.filter(x[self._mean], paths)
        self.presample = mean_square(paths.residual, paths.n)
        if not 0 < self.presample < math.inf:
            return -math.inf, gradient
        variance_backward = self.variance.filter(x[self._variance], shape, self.presample, paths)
        d_shape = gradient[self._shape]
        value = self.law.score(shape, paths, d_shape)
        if not math.isfinite(value):
            return -math.inf, gradient
        d_presample = variance_backward(gradient[self._variance], d_shape)
        mean_backward(2 * d_presample / paths.n, gradient[self._mean])
        return value if math.isfinite(d_presample) else -math.inf, gradient

    def filtered(self, x: Floats) -> Buffers:
        """The scaled means, residuals and variances of the window and of every target."""
        held = self._window_at(x)
        if held.y.size == self.sample.values.size:
            return held
        paths = self._fill(Buffers(self.sample.values.size, held.n))
        self.mean.filter(x[self._mean], paths)
        self.variance.filter(x[self._variance], self.shape(x), self.presample, paths)
        return paths

    def contributions(self, x: Floats) -> Floats:
        paths = self._window_at(x)
        sigma = np.sqrt(paths.variance[: paths.n])
        return self.law.log_density(self.shape(x), paths.residual[: paths.n] / sigma) - np.log(sigma)

    def shape(self, x: Floats) -> list[float]:
        shape: list[float] = x[self._shape].tolist()
        return shape

    def parameters(self, x: Floats) -> dict[str, float]:
        shape = self.shape(x)
        return {
            **self.mean.parameters(x[self._mean], self.scale),
            **self.variance.parameters(x[self._variance], shape, self.scale),
            **self.law.parameters(shape),
        }

    def persistence(self, x: Floats) -> float:
        return self.variance.persistence(x[self._variance], self.shape(x))

    def flaw(self, x: Floats) -> str | None:
        paths = self._window_at(x)
        return "variance_collapsed" if self.variance.has_collapsed(self.presample, paths) else None

    def simpler(self) -> Self | None:
        if self.spec.variance == "flat":
            return None
        spec = replace(self.spec, dummies=None, variance=self.spec.variance if self.categories.codes else "flat")
        return type(self)(spec, self.sample, self.scale)

    def starts(self, simpler: Floats | None) -> list[Floats]:
        window = self._paths.y[: self.sample.n]
        if simpler is None:
            mean = self.mean.start(window)
            level = mean_square(window - (mean[0] if mean else 0.0), window.size)
            return [np.array([*mean, min(level, 1.5) if self.law.bounds else level, *self.law.start])]
        if self.categories.codes:
            copies = np.ones(simpler.size, np.int64)
            copies[0] = copies[self.spec.constant + self.spec.p + self.spec.q] = self.categories.count
            return [np.repeat(simpler, copies)]
        mean, (level, *shape) = simpler[self._mean].tolist(), simpler[self._mean.stop :].tolist()
        if shape:
            # Clustering explains part of the tails, and a t near its bound overstates the variance.
            level, shape[0] = min(level, 2.0), max(0.7 * shape[0], self.law.bounds[0][0])
        points = [np.array([*mean, *point, *shape]) for point in self.variance.starts(level)]
        return [np.minimum(np.maximum(point, self.lower), self.upper) for point in points]

    def variations(self, best: Floats) -> list[Floats]:
        if self.categories.codes:
            return []
        mean, shape = best[self._mean], best[self._shape]
        points = [np.array([*mean, *point, *shape]) for point in self.variance.variations(best[self._variance])]
        is_near_zero = mean.size == 1 and abs(best[0]) < 2 / math.sqrt(self.sample.n)
        if self.variance.creased and is_near_zero and (self.sample.window == 0).mean() > 0.01:
            # Without lags, zero returns all crease the likelihood at μ = 0, and each side may have a summit.
            points.append(np.array([-best[0], *best[1:]]))
        return [np.clip(point, self.lower, self.upper) for point in points] + self.mean.variations(best)

    def steps(self, x: Floats) -> Floats:
        steps = super().steps(x)
        # A step wide enough to cross many creases sees their average, and not the one it happens to stand on.
        steps[self._mean] = 1e-2 if self.variance.creased else 1e-5
        return steps

    def _categories_of(self, sample: Stretch) -> Categories:
        if self.spec.dummies is None or sample.codes is None:
            return Categories()
        return Categories.of(self.spec.dummies, sample.codes[: sample.n])

    def _hold(self, sample: Stretch) -> None:
        """Keep the window and its first target, so that a fit's last pass is already that target's forecast."""
        size = min(sample.values.size, sample.n + 1)
        if (size, sample.n) != (self._paths.y.size, self._paths.n):
            self._paths = Buffers(size, sample.n)
        self.sample = sample
        self._filtered_at = self.lower[:0]
        self._fill(self._paths)

    def _fill(self, paths: Buffers) -> Buffers:
        np.multiply(self.sample.values[: paths.y.size], 1 / self.scale, out=paths.y)
        if self.categories.codes and self.sample.codes is not None:
            paths.category = self.categories.positions(self.sample.codes[: paths.y.size])
        return paths

    def _window_at(self, x: Floats) -> Buffers:
        if x is not self._filtered_at:
            self.evaluate(x)
        return self._paths
