"""The arrays that a return model's mean, variance and distribution hand to each other."""

import numpy as np

from ..arrays import Floats

NO_CATEGORIES = np.empty(0, np.uint16)


class Buffers:
    """Forward passes fill every element; the likelihood and the backward passes read only the window, the first ``n``.

    ``d_residual`` and ``d_variance`` are the log-likelihood's derivatives. The distribution writes their direct parts,
    and the variance's backward pass adds what each residual does through later variances.
    """

    __slots__ = ("_spare", "category", "d_residual", "d_variance", "mean", "n", "residual", "variance", "y")

    def __init__(self, size: int, n: int) -> None:
        self.n = n
        self.y, self.mean, self.residual, self.variance = (np.empty(size) for _ in range(4))
        self.d_residual, self.d_variance = np.empty(n), np.empty(n)
        self.category = NO_CATEGORIES
        self._spare: dict[str, Floats] = {}

    def spare(self, name: str) -> Floats:
        """A working array of a part's own, as long as ``y``."""
        if name not in self._spare:
            self._spare[name] = np.empty(self.y.size)
        return self._spare[name]
