"""The local quadratic model of a log-likelihood and its best point in a box.

The linear algebra is written out because LAPACK's results depend on its thread count, and a call to it costs more
than the whole step for a handful of parameters.
"""

import math

import numpy as np

from ..arrays import Floats, Rows
from ..compiled import exact

LEAST_CURVATURE = 1e-3
"""Given to a coordinate that the likelihood does not depend on, such as an asymmetry whose shock has no weight."""


Quadratic = Rows
"""For k coordinates: k rows of minus the Hessian, k of its Cholesky factor, and one that marks with 1 the coordinates
that were free when it was factored."""


@exact
def blank_quadratic(k: int) -> Quadratic:
    """A matrix of zeros. Its factor is the identity, which is right for no free coordinates."""
    model = np.zeros((2 * k + 1, k))
    for i in range(k):
        model[k + i, i] = 1.0
    return model


def inverse(matrix: Floats) -> Floats | None:
    """The inverse of a symmetric matrix, or None unless it is positive definite."""
    result = np.eye(len(matrix))
    return result if _invert(matrix, np.ones(len(matrix)), np.empty_like(matrix), result) else None


@exact
def _invert(matrix: Rows, free: Floats, factor: Rows, identity: Rows) -> bool:
    if not _cholesky(matrix, free, 0.0, factor):
        return False
    for i in range(free.size):
        _solve(factor, identity[i])
    return True


@exact
def _cholesky(matrix: Rows, free: Floats, shift: float, factor: Rows) -> bool:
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
def step(model: Quadratic, x: Floats, gradient: Floats, lower: Floats, upper: Floats) -> tuple[Floats, float]:
    """The model's best point in the box, and the Newton decrement: the slope towards it times the distance.

    It follows Newton's direction to the first bound, holds that coordinate there, and goes on with the others.
    A coordinate on a bound with the gradient pushing outwards is held from the start. Where the matrix is not
    positive definite its diagonal is raised until it is. NaN if that fails.
    """
    k = x.size
    matrix, factor, factored = model[:k], model[k : 2 * k], model[2 * k]
    vectors = np.empty((3, k))
    target, direction, free = vectors[0], vectors[1], vectors[2]
    for i in range(k):
        target[i] = x[i]
        free[i] = not ((x[i] <= lower[i] and gradient[i] <= 0.0) or (x[i] >= upper[i] and gradient[i] >= 0.0))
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
                    return target, math.nan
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
        free[blocked] = 0.0
    decrement = 0.0
    for i in range(k):
        decrement += gradient[i] * (target[i] - x[i])
    return target, decrement


@exact
def updated(model: Quadratic, x: Floats, gradient: Floats, other: Floats, other_gradient: Floats) -> Quadratic:
    """A copy that also fits the change y in the gradient over the move s between two points.

    B + yyᵀ/sᵀy − BssᵀB/sᵀBs, with Powell's damping of y so that B stays positive definite.
    """
    k = x.size
    result, vectors = blank_quadratic(k), np.zeros((2, k))
    change, expected = vectors[0], vectors[1]
    modelled, seen = 0.0, 0.0
    for i in range(k):
        move = other[i] - x[i]
        for j in range(k):
            result[i, j] = model[i, j]
            expected[j] += model[i, j] * move
    for i in range(k):
        change[i] = gradient[i] - other_gradient[i]
        modelled += expected[i] * (other[i] - x[i])
        seen += change[i] * (other[i] - x[i])
    if not (0.0 < modelled < math.inf and abs(seen) < math.inf):
        return result
    if seen < 0.2 * modelled:
        weight = 0.8 * modelled / (modelled - seen)
        for i in range(k):
            change[i] = weight * change[i] + (1.0 - weight) * expected[i]
        seen = 0.2 * modelled
    for i in range(k):
        gained, lost = change[i] / seen, expected[i] / modelled
        for j in range(k):
            result[i, j] += gained * change[j] - lost * expected[j]
    return result
