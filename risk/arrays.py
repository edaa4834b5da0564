"""The array types, and a caller's series as one of them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def one_series(name: str, values: ArrayLike) -> Floats:
    try:
        series = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}") from error
    if series.ndim != 1:
        raise ValueError(f"{name} must be one series; got shape {series.shape}")
    return np.ascontiguousarray(series)
