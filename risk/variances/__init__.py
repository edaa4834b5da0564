"""Variance equations. Each file here is one, is named as in a model's name, and calls its class ``VARIANCE``."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import ClassVar

import numpy as np

from ..arrays import Floats, Rows
from ..compiled import exact
from ..distributions import Distribution, Shape
from ..estimation.buffers import Buffers, H
from ..estimation.dummies import Categories
from ..spec import ModelSpec

Backward = Callable[[Floats, Floats], float]
"""The adjoint of one forward pass. It uses up ``paths.d_variance`` and adds to ``paths.d_residual``; writes the
gradient of the variance's coordinates to its first argument and adds to that of the law's shape in its second; and
returns the derivative with respect to the pre-sample variance."""

INTERCEPT = (1e-10, 1e12)
"""Bounds of a positive intercept, on returns scaled to about unit variance."""
SHARE = (0.0, 1.0)

NOTHING = np.empty(0)

COLLAPSE = 1e-8
"""A variance below this share of the window's mean squared residual has followed zeros down."""

GARCH_STARTS = ((0.08, 0.98), (0.02, 0.998), (0.12, 0.85), (0.15, 0.3))
"""Pairs of a shock's weight and a persistence, from which most models can derive their starting points."""


class Variance(ABC):
    """A recursion for h on coordinates whose only constraints are their ``bounds``, intercepts first."""

    creased: ClassVar[bool] = False
    """Whether h depends on |e|, so that the likelihood has a crease wherever a residual is zero."""
    starts_scale: ClassVar[bool] = False
    """Whether it has no ``variations``, and its ``starts`` are those for a level of 1 with the intercept multiplied."""
    own_rows: ClassVar[int] = 0
    """How many rows of ``Buffers.work`` it needs for itself."""

    def __init__(self, spec: ModelSpec, law: Distribution, categories: Categories) -> None:
        self.spec, self.law, self.categories = spec, law, categories

    @property
    @abstractmethod
    def bounds(self) -> list[tuple[float, float]]: ...

    @abstractmethod
    def starts(self, level: float) -> list[list[float]]:
        """Points to climb from, for residuals whose variance is about ``level``."""

    @abstractmethod
    def filter(self, x: Floats, shape: Shape, presample: float, paths: Buffers) -> Backward:
        """Fill ``paths.variance`` from ``paths.residual``; ``presample`` is the window's mean squared residual."""

    @abstractmethod
    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        """The equation's parameters, for returns ``scale`` times those filtered."""

    @abstractmethod
    def persistence(self, x: Floats, shape: Shape) -> float: ...

    def has_collapsed(self, presample: float, paths: Buffers) -> bool:
        """Whether the fit has driven some variance towards zero, where the likelihood has no upper limit."""
        return any_below(paths.work, paths.n, COLLAPSE * presample)

    def collapses_plainly(self) -> bool:
        return type(self).has_collapsed is Variance.has_collapsed

    def variations(self, x: Floats) -> list[list[float]]:
        """More points to climb from, given the best so far, if the model has several summits in any window."""
        return []


class CompiledVariance(Variance):
    """A variance whose two passes are kernels, so that a whole climb can run without Python.

    Its ``parameters`` and ``persistence`` must also serve many fits at once: an ``x`` with a column for each.
    """

    forward: ClassVar[Callable[..., float]]
    """``(x, fixed, presample, work)`` fills the row of h, and returns 0."""
    backward: ClassVar[Callable[..., float]]
    """``(x, fixed, presample, work, n, gradient)`` does what a ``Backward`` does, but for the law's shape."""

    @property
    def fixed(self) -> Floats | None:
        """Numbers that the kernels need beside ``x``. None if they change with the shape, so that ``filter`` is run."""
        return NOTHING

    def filter(self, x: Floats, shape: Shape, presample: float, paths: Buffers) -> Backward:
        arguments = x, self.fixed, presample, paths.work
        type(self).forward(*arguments)
        return lambda gradient, d_shape: type(self).backward(*arguments, paths.n, gradient)


def variance(spec: ModelSpec, law: Distribution, categories: Categories) -> Variance:
    return _kind(spec.variance)(spec, law, categories)


@cache
def _kind(name: str) -> type[Variance]:
    kind: type[Variance] = import_module(f"{__name__}.{name}").VARIANCE
    return kind


@exact
def any_below(work: Rows, n: int, floor: float) -> bool:
    h, count = work[H], 0
    for t in range(n):
        count += h[t] < floor
    return count > 0
