"""Standard errors of an estimate's parameters."""

import math
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..compiled import reduction
from ..spec import ModelError
from .likelihood import Likelihood
from .quadratic import inverse

ErrorKind = Literal["hessian", "opg", "robust"]


def check_kind(kind: str) -> None:
    if kind not in get_args(ErrorKind):
        raise ModelError(f"Unknown kind of standard error {kind!r}. Use one of {', '.join(get_args(ErrorKind))}.")


def covariance(kind: ErrorKind, information: Floats, outer_product: Floats) -> Floats | None:
    """H⁻¹, G⁻¹ or H⁻¹GH⁻¹ from minus the Hessian H and the scores' outer product G; None if not positive definite."""
    bread = inverse(outer_product if kind == "opg" else information)
    if bread is None or kind != "robust":
        return bread
    return np.einsum("ij,jk->ik", np.einsum("ij,jk->ik", bread, outer_product), bread)


class Uncertainty:
    """Central differences around an estimate, carried to the named parameters by the delta method.

    A coordinate on its bound is taken as known. A parameter that this fixes has no standard error, and neither has one
    that the likelihood does not depend on.
    """

    def __init__(self, likelihood: Likelihood, x: Floats) -> None:
        self._likelihood, self._x = likelihood, x
        room = np.minimum(x - likelihood.lower, likelihood.upper - x)
        self._steps = np.minimum(likelihood.steps(x), room)
        self._free = np.flatnonzero(room > 1e-9)

    def std_errors(self, kind: ErrorKind) -> dict[str, float]:
        """NaN where there is none."""
        parameters = self._likelihood.parameters
        names = list(parameters(self._x))
        information, outer_product = self._matrices
        felt = np.diag(outer_product) > 1e-10
        kept = np.ix_(felt, felt)
        matrix = covariance(kind, np.ascontiguousarray(information[kept]), np.ascontiguousarray(outer_product[kept]))
        if matrix is None or not felt.any():
            return dict.fromkeys(names, math.nan)
        jacobian = np.array(
            [
                np.subtract(list(parameters(up).values()), list(parameters(down).values())) / width
                for up, down, width in map(self._around, self._free[felt])
            ]
        )
        variances = (np.einsum("ij,jk->ik", matrix, jacobian) * jacobian).sum(axis=0).tolist()
        return {name: math.sqrt(v) if v > 0 else math.nan for name, v in zip(names, variances, strict=True)}

    @cached_property
    def _matrices(self) -> tuple[Floats, Floats]:
        likelihood, k = self._likelihood, self._free.size
        information, outer_product = np.empty((k, k)), np.zeros((k, k))
        # Single precision halves the memory for hundreds of dummies; the products are summed in double.
        scores = np.empty((k, likelihood.sample.n), np.float32)
        for row, (up, down, width) in enumerate(map(self._around, self._free)):
            (high, high_slope), above = likelihood.evaluate(up), likelihood.contributions(up)
            (low, low_slope), below = likelihood.evaluate(down), likelihood.contributions(down)
            if min(high, low) == -math.inf:
                return np.full((k, k), math.nan), np.full((k, k), math.nan)
            column = (low_slope - high_slope)[self._free[: row + 1]] / width
            information[row, : row + 1] = information[: row + 1, row] = column
            scores[row] = (above - below) / width
        _add_outer_products(scores, outer_product)
        return information, outer_product

    def _around(self, i: int | np.intp) -> tuple[Floats, Floats, float]:
        up, down = self._x.copy(), self._x.copy()
        up[i] += self._steps[i]
        down[i] -= self._steps[i]
        return up, down, up[i] - down[i]


@reduction
def _add_outer_products(scores: NDArray[np.float32], total: Floats) -> None:
    """total += SSᵀ, over stretches of time short enough to stay in the cache."""
    for start in range(0, scores.shape[1], 512):
        for i in range(scores.shape[0]):
            one = scores[i][start : start + 512]
            for j in range(i + 1):
                other = scores[j][start : start + 512]
                product = 0.0
                for t in range(one.size):
                    product += np.float64(one[t]) * np.float64(other[t])
                total[i, j] += product
                total[j, i] = total[i, j]
