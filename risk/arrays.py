"""The array types."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rows = Annotated[Floats, "two-dimensional"]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
