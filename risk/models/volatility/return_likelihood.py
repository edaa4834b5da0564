"""A mean, a variance and a distribution joined into one likelihood.

Each part makes its own pass over the window, and then the variance and the mean each make one back. So the whole
gradient costs about as much as the value, and no combination of parts needs compiling for itself.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any, Self

import numpy as np

from ... import variances
from ...arrays import Floats, Integers, Rows
from ...compiled import address, call, exact
from ...distributions import distribution
from ...estimation.buffers import CATEGORY, D_E, D_H, Buffers, E, H, Y
from ...estimation.dummies import NO_CATEGORIES, Categories
from ...estimation.likelihood import Likelihood, Program, Singles, Stretch
from ...estimation.newton import Box, run_program
from ...estimation.sums import is_constant, mean_deviation, mean_square, total
from ...spec import ModelSpec
from . import means
from .means import simple_mean, simple_mean_backward
from .residuals import has_collapsed

_NO_BUFFERS = Buffers(0, 0)


def return_likelihood(spec: ModelSpec, sample: Stretch) -> "ReturnLikelihood | str":
    """The likelihood of a sample, or the status that says why it has none."""
    if status := degeneracy(spec, sample.values, sample.n):
        return status
    # The mean absolute deviation, unlike the standard deviation, is not set by one wild return.
    centre = total(sample.values, sample.n) / sample.n if spec.constant else 0.0
    return ReturnLikelihood(spec, sample, 1.25 * mean_deviation(sample.values, sample.n, centre))


def degeneracy(spec: ModelSpec, values: Floats, n: int) -> str | None:
    if is_constant(values, n):
        return "constant"
    is_gaussian_noise = spec.variance == "flat" and spec.distribution == "normal"
    return "mostly_zero" if not is_gaussian_noise and is_mostly_zero(values, n) else None


@exact
def is_mostly_zero(values: Floats, n: int) -> bool:
    zeros = 0
    for t in range(n):
        zeros += values[t] == 0.0
    return 2 * zeros > n


@exact
def load_scaled(values: Floats, activity: Floats, constants: Floats, n: int, scale: float, work: Rows) -> float:
    """Fill the row of y. Returns the scale, or 0 if the window cannot be fitted."""
    y, unit = work[Y], 1 / scale
    for t in range(y.size):
        y[t] = values[t] * unit
    return 0.0 if is_mostly_zero(values, n) else scale


@exact
def joined_passes(x: Floats, gradient: Floats, links: Integers, work: Rows, fixed: Floats) -> float:
    """``ReturnLikelihood.evaluate``, for a simple mean and a compiled variance."""
    forward, score, backward, first, last, n = links[1], links[2], links[3], links[4], links[5], links[6]
    simple_mean(x[:first], work)
    presample = mean_square(work[E], n)
    if not 0 < presample < math.inf:
        return -math.inf
    call(forward, (x[first:last], fixed, presample, work))
    value = call(score, (x[last:], work, n, gradient[last:]))
    if not math.isfinite(value):
        return -math.inf
    d_presample = call(backward, (x[first:last], fixed, presample, work, n, gradient[first:last]))
    simple_mean_backward(x[:first], 2 * d_presample / n, work, n, gradient[:first])
    return value if math.isfinite(d_presample) else -math.inf


@exact
def _differences(program: Program, ups: Rows, downs: Rows, slopes: Rows, scores: Singles) -> bool:
    """``Likelihood.differences``, when the rows of derivatives hold only the distribution's direct parts."""
    work, n = program[1], scores.shape[1]
    e, h, d_e, d_h = work[E], work[H], work[D_E].copy(), work[D_H].copy()
    for i in range(len(ups)):
        high, high_slope = run_program(program, ups[i])
        high_e, high_h = e.copy(), h.copy()
        low, low_slope = run_program(program, downs[i])
        if min(high, low) == -math.inf:
            return False
        for j in range(low_slope.size):
            slopes[i, j] = high_slope[j] - low_slope[j]
        for t in range(n):
            scores[i, t] = d_e[t] * (high_e[t] - e[t]) + d_h[t] * (high_h[t] - h[t])
    return True


class ReturnLikelihood(Likelihood):
    """The coordinates are the mean's, then the variance's, then the distribution's."""

    kernel: Callable[..., float] = joined_passes
    loader: Callable[..., float] = load_scaled
    _filtered_at: Floats | None

    def __init__(
        self, spec: ModelSpec, sample: Stretch, scale: float, variance: variances.Variance | None = None
    ) -> None:
        self.spec, self.scale = spec, scale
        self.categories = self._categories_of(sample)
        self.law = distribution(spec.distribution)
        self.mean = means.Mean(spec, self.categories)
        self.variance = variance or variances.variance(spec, self.law, self.categories)
        first, bounds = len(self.mean.bounds), (*self.mean.bounds, *self.variance.bounds, *self._shape_bounds())
        last = len(bounds) - len(self.law.bounds)
        self._mean, self._variance, self._shape = slice(first), slice(first, last), slice(last, None)
        self.lower, self.upper, self.fixed_steps = _box(tuple(map(tuple, bounds)), first, self.variance.creased)
        self._link()
        self._paths = _NO_BUFFERS
        self._hold(sample)

    def __getstate__(self) -> dict[str, Any]:
        """Addresses mean nothing in another process."""
        return vars(self) | {"program": None, "_links": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _paths=_NO_BUFFERS)
        self._link()
        self._hold(self.sample)

    def load(self, sample: Stretch) -> bool:
        if self.spec.dummies and self._categories_of(sample) != self.categories:
            return False
        return self._hold(sample)

    def loader_inputs(self, sample: Stretch) -> tuple[Floats, Floats, Floats]:
        return sample.values, sample.values, variances.NOTHING

    def evaluate(self, x: Floats) -> tuple[float, Floats]:
        self._filtered_at = x
        if self.program:
            return run_program(self.program, x)
        paths, gradient = self._paths, np.empty(x.size)
        mean_backward = self.mean.filter(x[self._mean], paths)
        presample = self.presample
        if not 0 < presample < math.inf:
            return -math.inf, gradient
        variance_backward = self.variance.filter(x[self._variance], self.shape(x), presample, paths)
        d_shape = gradient[self._shape]
        value = type(self.law).score(x[self._shape], paths.work, paths.n, d_shape)
        if not math.isfinite(value):
            return -math.inf, gradient
        d_presample = variance_backward(gradient[self._variance], d_shape)
        mean_backward(2 * d_presample / paths.n, gradient[self._mean])
        return value if math.isfinite(d_presample) else -math.inf, gradient

    def note_evaluated(self, x: Floats) -> None:
        self._filtered_at = x

    @property
    def presample(self) -> float:
        """The window's mean squared residual at the last evaluation."""
        return mean_square(self._paths.residual, self._paths.n)

    def filtered(self, x: Floats) -> Buffers:
        """The scaled means, residuals and variances of the window and of every target."""
        held = self._window_at(x)
        if held.size == self.sample.values.size:
            return held
        paths = Buffers(self.sample.values.size, held.n, self.variance.own_rows)
        self._fill(paths)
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
        return self._named(x, self.shape(x), self.scale)

    def describe_many(self, x: Rows, scale: Any) -> tuple[dict[str, Any], Any, Rows]:
        """With a ``program``, for each column of ``x``: the parameters and the persistence, and a row of the shape."""
        shape: Any = x[self._shape]
        return self._named(x, shape, scale), self.variance.persistence(x[self._variance], shape), shape.T

    def parameter_table(self, points: Rows) -> Rows:
        if not self.program or self.categories.codes:
            return super().parameter_table(points)
        named = self.describe_many(points.T, self.scale)[0]
        table = np.empty((len(named), len(points)))
        for i, values in enumerate(named.values()):
            table[i] = values
        return table.T

    def differences(self, x: Floats, ups: Rows, downs: Rows, slopes: Rows, scores: Singles) -> bool:
        """An observation's share changes through its e and h, which spares the logarithms, or through the shape."""
        if not self.program:
            return super().differences(x, ups, downs, slopes, scores)
        paths = self._window_at(x)
        type(self.law).score(x[self._shape], paths.work, paths.n, np.empty(x.size))
        self._filtered_at, k = None, np.count_nonzero((ups[:, self._shape] == x[self._shape]).all(axis=1))
        through_shape = x, ups[k:], downs[k:], slopes[k:], scores[k:]
        return _differences(self.program, ups[:k], downs[:k], slopes, scores) and super().differences(*through_shape)

    def _named(self, x: Floats, shape: Any, scale: Any) -> dict[str, Any]:
        return {
            **self.mean.parameters(x[self._mean], scale),
            **self.variance.parameters(x[self._variance], shape, scale),
            **self.law.parameters(shape),
        }

    def persistence(self, x: Floats) -> float:
        return self.variance.persistence(x[self._variance], self.shape(x))

    def flaw(self, x: Floats) -> str | None:
        paths = self._window_at(x)
        if self.variance.collapses_plainly():
            return "variance_collapsed" if has_collapsed(paths.work, paths.n) else None
        return "variance_collapsed" if self.variance.has_collapsed(self.presample, paths) else None

    def simpler(self) -> Self | None:
        if self.spec.variance == "flat":
            return None
        return type(self)(_simplified(self.spec, bool(self.categories.codes)), self.sample, self.scale)

    def starts(self, simpler: Floats | None) -> list[Floats]:
        if simpler is None:
            window = self._paths.work[Y, : self.sample.n]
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
        points = np.array([[*mean, *point, *shape] for point in self.variance.starts(level)])
        return list(np.minimum(np.maximum(points, self.lower), self.upper))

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

    def _categories_of(self, sample: Stretch) -> Categories:
        if self.spec.dummies is None or sample.codes is None:
            return NO_CATEGORIES
        return Categories.of(self.spec.dummies, sample.codes[: sample.n])

    def _shape_bounds(self) -> tuple[tuple[float, float], ...]:
        return self.law.bounds

    def _link(self) -> None:
        """Join the parts' kernels, if all have them. The last link is the window's length."""
        variance, self._links = self.variance, None
        if self.mean.is_simple and isinstance(variance, variances.CompiledVariance) and variance.fixed is not None:
            kernels = type(self).kernel, type(variance).forward, type(self.law).score, type(variance).backward
            links = np.array([*map(address, kernels), self._variance.start, self._variance.stop, 0])
            self._links = links, variance.fixed

    def _hold(self, sample: Stretch) -> bool:
        """Keep the window and its first target, so that a fit's last pass is already that target's forecast."""
        size, paths = min(sample.values.size, sample.n + 1), self._paths
        if size != paths.size or sample.n != paths.n:
            paths = self._paths = Buffers(size, sample.n, self.variance.own_rows)
            if self._links:
                links, fixed = self._links
                links[-1], self.program = sample.n, (links, paths.work, fixed)
        self.sample = sample
        self._filtered_at = None
        return self._fill(paths)

    def _fill(self, paths: Buffers) -> bool:
        if self.categories.codes and self.sample.codes is not None:
            paths.work[CATEGORY] = self.categories.positions(self.sample.codes[: paths.size])
        scale = type(self).loader(*self.loader_inputs(self.sample), paths.n, self.scale, paths.work)
        self.scale = scale or self.scale
        return scale > 0

    def _window_at(self, x: Floats) -> Buffers:
        if x is not self._filtered_at:
            self.evaluate(x)
        return self._paths


@lru_cache(maxsize=64)
def _box(bounds: tuple[tuple[float, ...], ...], means: int, creased: bool) -> Box:
    # A step wide enough to cross many creases sees their average, and not the one it happens to stand on.
    steps = [1e-2 if creased else 1e-5] * means + [0.0] * (len(bounds) - means)
    return (
        np.array([low for low, _ in bounds], np.float64),
        np.array([high for _, high in bounds], np.float64),
        np.array(steps),
    )


@cache
def _simplified(spec: ModelSpec, keep_variance: bool) -> ModelSpec:
    return replace(spec, dummies=None, variance=spec.variance if keep_variance else "flat")
