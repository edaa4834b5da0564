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
from .newton import difference_step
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
        steps = np.minimum(list(map(difference_step, x.tolist(), likelihood.fixed_steps.tolist())), room)
        self._free = (room > 1e-9).nonzero()[0]
        moves = np.diag(steps)[self._free]
        self._ups, self._downs = x + moves, x - moves
        self._widths = (self._ups - self._downs).sum(axis=1)

    def std_errors(self, kind: ErrorKind) -> dict[str, float]:
        """NaN where there is none."""
        names = list(self._likelihood.parameters(self._x))
        information, outer_product = self._matrices
        felt = (outer_product.diagonal() > 1e-10).nonzero()[0]
        matrix = covariance(kind, *(whole.take(felt, 0).take(felt, 1) for whole in (information, outer_product)))
        if matrix is None or not felt.size:
            return dict.fromkeys(names, math.nan)
        table = self._likelihood.parameter_table(np.concatenate([self._ups[felt], self._downs[felt]]))
        jacobian = (table[: felt.size] - table[felt.size :]) / self._widths[felt, None]
        variances = (np.einsum("ij,jk->ik", matrix, jacobian) * jacobian).sum(axis=0).tolist()
        return {name: math.sqrt(v) if v > 0 else math.nan for name, v in zip(names, variances, strict=True)}

    @cached_property
    def _matrices(self) -> tuple[Floats, Floats]:
        k, widths = self._free.size, self._widths
        # Single precision halves the memory for hundreds of dummies; the products are summed in double.
        slopes, scores = np.empty((k, self._x.size)), np.empty((k, self._likelihood.sample.n), np.float32)
        if not self._likelihood.differences(self._x, self._ups, self._downs, slopes, scores):
            return np.full((k, k), math.nan), np.full((k, k), math.nan)
        information, outer_product = -slopes.take(self._free, 1) / widths[:, None], np.zeros((k, k))
        _add_outer_products(scores, outer_product)
        # As in a climb, the later coordinate's difference gives each mixed term.
        order = np.arange(k)
        return np.where(order[:, None] >= order, information, information.T), outer_product / (widths[:, None] * widths)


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
