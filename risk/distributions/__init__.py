"""Laws of the standardised residual z, all with zero mean and unit variance."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from ..arrays import Floats

Shape = Sequence[float]
"""A law's coordinates."""
Shapes = Sequence[Any]
"""A law's coordinates, each a number or an array that broadcasts against the other arguments."""


class Distribution(ABC):
    bounds: ClassVar[tuple[tuple[float, float], ...]] = ()
    start: ClassVar[tuple[float, ...]] = ()
    symmetric: ClassVar[bool] = True
    score: ClassVar[Callable[..., float]]
    """A kernel ``(shape, work, n, gradient)`` that gives the window's log-likelihood, and writes its derivatives to the
    rows of ``work`` and, for the shape, to ``gradient``."""

    @abstractmethod
    def parameters(self, shape: Shape) -> dict[str, float]: ...

    @abstractmethod
    def log_density(self, shape: Shape, z: Floats) -> Floats: ...

    @abstractmethod
    def cdf(self, shape: Shapes, z: Floats) -> Floats: ...

    @abstractmethod
    def lower_tail(self, shape: Shapes, level: Floats) -> tuple[Floats, Floats]:
        """The quantile at ``level``, and the mean of z below it."""

    @abstractmethod
    def half_moments(self, shape: Shape, power: float) -> tuple[float, float]:
        """E[|z|^power · 1(z < 0)] and E[z^power · 1(z > 0)]; infinite where they do not exist."""

    def mirrored(self, shape: Shapes) -> Shapes:
        """The shape of −z."""
        return shape

    def half_moment_slopes(self, shape: Shape, power: float, *, with_power: bool = False) -> Floats:
        """Central differences of ``half_moments``: a row for each shape coordinate, then one for the power if asked.

        They enter only the map from coordinates to coefficients, which keeps the persistence at most 1.
        """
        point, step, rows = [*shape, power], 1e-6, []
        for i, value in enumerate(point if with_power else shape):
            up, down = point.copy(), point.copy()
            up[i], down[i] = value + step, value - step
            (a, b), (c, d) = self.half_moments(up[:-1], up[-1]), self.half_moments(down[:-1], down[-1])
            rows.append(((a - c) / (2 * step), (b - d) / (2 * step)))
        return np.array(rows)


@cache
def distribution(name: str) -> Distribution:
    law: Distribution = import_module(f"{__name__}.{name}").DISTRIBUTION
    return law
