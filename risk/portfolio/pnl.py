"""From exposures and simple returns to P&L. Rows are intervals, and columns instruments."""

import numpy as np

from ..arrays import Floats
from ..forecasting.horizons.targets import Horizon


def weights_of(exposures: Floats) -> Floats:
    """Exposures over their gross sum; zeros for a book that holds nothing."""
    return over(exposures, gross_of(exposures)[..., None])


def held_to_the_end(returns: Floats, horizon: Horizon) -> Floats:
    """Each instrument's simple return over each row's horizon; NaN until that has ended."""
    size = horizon.rows.size
    logs = np.vstack([np.log1p(returns[:size]), np.full((horizon.rows.max(), returns.shape[1]), np.nan)])
    edges = np.column_stack([np.arange(size), np.arange(size) + horizon.rows]).ravel()
    return np.expm1(np.column_stack([np.add.reduceat(column, edges)[::2] for column in logs.T]))


def gains(returns: Floats, weights: Floats) -> Floats:
    """Of each row. An unknown return makes it unknown only if the instrument is held."""
    return row_sums(np.where(weights != 0, returns * weights, 0.0))


def gross_of(exposures: Floats) -> Floats:
    return row_sums(np.abs(exposures))


def row_sums(values: Floats) -> Floats:
    """From left to right, so that neither another row nor a column of zeros changes a bit of a sum."""
    return np.cumsum(values, axis=-1)[..., -1] if values.shape[-1] else np.zeros(values.shape[:-1])


def over(values: Floats, scale: Floats) -> Floats:
    """Zero where there is no scale, as for a position and its exact opposite."""
    return np.divide(values, scale, out=np.zeros(values.shape), where=scale > 0)
