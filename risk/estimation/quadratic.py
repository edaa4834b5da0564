"""The local quadratic model of a log-likelihood and its best point in a box.

The linear algebra is written out because LAPACK's results depend on its thread count, and a call to it costs more
than the whole step for a handful of parameters.
"""

import math
from functools import cache
from typing import Self

import numpy as np

from ..arrays import Flags, Floats
from ..compiled import exact, reduction

LEAST_CURVATURE = 1e-3
"""Given to a coordinate that the likelihood does not depend on, such as an asymmetry whose shock has no weight."""


class Quadratic:
    """Minus the Hessian, with its Cholesky factor kept for as long as the same coordinates are free."""

    __slots__ = ("factor", "factored", "matrix")

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self.factor = _identity(len(matrix)).copy()
        self.factored = np.zeros(len(matrix), np.bool_)

    def step(self, x: Floats, gradient: Floats, lower: Floats, upper: Floats) -> tuple[Floats, float]:
        """The model's best point in the box, and the Newton decrement: the slope towards it times the distance."""
        target = x.copy()
        free = np.empty(x.size, np.bool_)
        return target, _step(self.matrix, self.factor, self.factored, x, gradient, lower, upper, target, free)

    def updated(self, x: Floats, gradient: Floats, other: Floats, other_gradient: Floats) -> Self:
        """A copy that also fits the change in the gradient between two points."""
        matrix = self.matrix.copy()
        _bfgs(matrix, other - x, gradient - other_gradient, np.empty(x.size))
        return type(self)(matrix)


_identity = cache(np.eye)


def inverse(matrix: Floats) -> Floats | None:
    """The inverse of a symmetric matrix, or None unless it is positive definite."""
    factor, free, result = np.empty_like(matrix), np.ones(len(matrix), np.bool_), np.eye(len(matrix))
    if not _cholesky(matrix, free, 0.0, factor):
        return None
    for row in result:
        _solve(factor, row)
    return result


@exact
def _cholesky(matrix: Floats, free: Flags, shift: float, factor: Floats) -> bool:
    """UᵀU = the free rows and columns with their diagonal raised by ``shift`` of itself; the identity elsewhere."""
    for i in range(free.size):
        row, size = factor[i, i:], abs(matrix[i, i]) + LEAST_CURVATURE
        for j in range(row.size):
            row[j] = matrix[i, i + j] if free[i] and free[i + j] else 0.0
        if not free[i]:
            row[0] = 1.0
            continue
        row[0] += shift * size
        for m in range(i):
            above = factor[m, i:]
            weight = above[0]
            if weight != 0.0:
                for j in range(row.size):
                    row[j] -= weight * above[j]
        if not row[0] > 1e-12 * size:
            return False
        root = math.sqrt(row[0])
        for j in range(row.size):
            row[j] /= root
    return True


@exact
def _solve(factor: Floats, vector: Floats) -> None:
    """Overwrite ``vector`` with (UᵀU)⁻¹ times it."""
    for i in range(vector.size):
        vector[i] /= factor[i, i]
        for j in range(i + 1, vector.size):
            vector[j] -= factor[i, j] * vector[i]
    for i in range(vector.size - 1, -1, -1):
        rest = vector[i]
        for j in range(i + 1, vector.size):
            rest -= factor[i, j] * vector[j]
        vector[i] = rest / factor[i, i]


@exact
def _step(
    matrix: Floats,
    factor: Floats,
    factored: Flags,
    x: Floats,
    gradient: Floats,
    lower: Floats,
    upper: Floats,
    target: Floats,
    free: Flags,
) -> float:
    """Follow Newton's direction to the first bound, hold that coordinate there, and go on with the others.

    A coordinate on a bound with the gradient pushing outwards is held from the start. Where the matrix is not
    positive definite its diagonal is raised until it is. NaN if that fails.
    """
    k = x.size
    direction = np.empty(k)
    for i in range(k):
        free[i] = not ((x[i] <= lower[i] and gradient[i] <= 0.0) or (x[i] >= upper[i] and gradient[i] >= 0.0))
    # A fresh factor is the identity, which is right for no free coordinates.
    for attempt in range(k):
        changed = False
        for i in range(k):
            changed |= free[i] != factored[i]
            factored[i] = free[i]
        if changed:
            shift = 0.0
            while not _cholesky(matrix, free, shift, factor):
                shift = max(4.0 * shift, 1e-7)
                if shift > 1e12:
                    return math.nan
            if shift > 0.0:
                # The least shift that works leaves the matrix almost singular.
                _cholesky(matrix, free, 2.0 * shift, factor)
                for i in range(k):
                    if free[i]:
                        matrix[i, i] += 2.0 * shift * (abs(matrix[i, i]) + LEAST_CURVATURE)
        for i in range(k):
            slope = gradient[i]
            if attempt:
                for j in range(k):
                    slope -= matrix[i, j] * (target[j] - x[j])
            direction[i] = slope if free[i] else 0.0
        _solve(factor, direction)
        length, blocked, bound = 1.0, -1, 0.0
        for i in range(k):
            if direction[i] != 0.0:
                edge = upper[i] if direction[i] > 0.0 else lower[i]
                room = (edge - target[i]) / direction[i]
                if room < length:
                    length, blocked, bound = room, i, edge
        for i in range(k):
            target[i] = min(max(target[i] + length * direction[i], lower[i]), upper[i])
        if blocked < 0:
            break
        target[blocked] = bound
        free[blocked] = False
    decrement = 0.0
    for i in range(k):
        decrement += gradient[i] * (target[i] - x[i])
    return decrement


@reduction
def _bfgs(matrix: Floats, move: Floats, change: Floats, expected: Floats) -> None:
    """B += yyᵀ/sᵀy − BssᵀB/sᵀBs, with Powell's damping of y so that B stays positive definite."""
    k = move.size
    modelled, seen = 0.0, 0.0
    for i in range(k):
        total = 0.0
        for j in range(k):
            total += matrix[i, j] * move[j]
        expected[i] = total
        modelled += total * move[i]
        seen += change[i] * move[i]
    if not (0.0 < modelled < math.inf and abs(seen) < math.inf):
        return
    if seen < 0.2 * modelled:
        weight = 0.8 * modelled / (modelled - seen)
        for i in range(k):
            change[i] = weight * change[i] + (1.0 - weight) * expected[i]
        seen = 0.2 * modelled
    for i in range(k):
        gained, lost = change[i] / seen, expected[i] / modelled
        for j in range(k):
            matrix[i, j] += gained * change[j] - lost * expected[j]
