"""The tails of the fitted distribution itself, for all of a walk's refits at once."""

import numpy as np

from ..arrays import Floats, Integers
from ..distributions import Distribution

VERSION = 1


def parametric_tails(
    law: Distribution, shapes: Floats, levels: Floats, refit: Integers, z: Floats
) -> tuple[Floats, Floats, Floats]:
    """Quantiles and shortfalls by refit, level and side, and pits by target and side.

    ``shapes`` has a row for each refit, and ``refit`` gives the row of each target ``z``.
    """
    quantile, shortfall = np.empty((2, len(shapes), levels.size, 2))
    pit = np.empty((z.size, 2))
    long = list(np.ascontiguousarray(shapes.T))
    for side, (shape, signed) in enumerate(((long, z), (law.mirrored(long), -z))):
        if side == 0 or not law.symmetric:
            cut, mean = law.lower_tail([column[:, None] for column in shape], levels)
        quantile[..., side], shortfall[..., side] = -cut, -mean
        pit[:, side] = law.cdf([column[refit] for column in shape], signed)
    return quantile, shortfall, pit
