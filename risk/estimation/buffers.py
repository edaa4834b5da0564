"""The arrays that a return model's mean, variance and distribution hand to each other."""

from functools import cached_property

import numpy as np

from ..arrays import Floats

Y, MEAN, E, H, D_E, D_H, CATEGORY, SCRATCH, OWN = range(9)
"""The rows of ``Buffers.work``. ``SCRATCH`` is the distribution's, and those from ``OWN`` on are the variance's own."""


class Buffers:
    """Forward passes fill every element; the likelihood and the backward passes read only the window, the first ``n``.

    ``d_residual`` and ``d_variance`` are the log-likelihood's derivatives. The distribution writes their direct parts,
    and the variance's backward pass adds what each residual does through later variances. Kernels take all the arrays
    at once, as the rows of ``work``.
    """

    def __init__(self, size: int, n: int, own_rows: int = 0) -> None:
        self.size, self.n, self.work = size, n, np.empty((OWN + own_rows, size))
        self._spare: dict[str, Floats] = {}

    y = cached_property(lambda self: self.work[Y])
    mean = cached_property(lambda self: self.work[MEAN])
    residual = cached_property(lambda self: self.work[E])
    variance = cached_property(lambda self: self.work[H])
    d_residual = cached_property(lambda self: self.work[D_E, : self.n])
    d_variance = cached_property(lambda self: self.work[D_H, : self.n])
    category = cached_property(lambda self: self.work[CATEGORY])

    def spare(self, name: str) -> Floats:
        """A working array of a part's own, as long as ``y``."""
        if name not in self._spare:
            self._spare[name] = np.empty(self.size)
        return self._spare[name]
