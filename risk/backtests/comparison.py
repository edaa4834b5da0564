"""Which models' losses cannot be told from the best one's."""

import math

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import stdtr

from ..arrays import Floats
from .confidence_set import confidence_set_p_values
from .outcome import Outcome

SCHEMA = {
    "in_confidence_set": pl.Boolean,
    "mcs_p_value": pl.Float64,
    "dm_statistic": pl.Float64,
    "dm_p_value": pl.Float64,
    "reason": pl.String,
}

CONFIDENCE_SET_SIZE = 0.10
MIN_TARGETS = 50
MIN_SESSIONS = 50
ROUNDING = 1e-12


def compare_models(losses: ArrayLike, groups: ArrayLike | None = None, seed: int = 0) -> pl.DataFrame:
    """The 90% model confidence set, and Diebold-Mariano against the lowest mean loss: one row a column of ``losses``.

    ``losses`` is targets × models, in time order. ``groups`` labels each target's session, in order; with at least 50
    sessions, losses are summed by session first. A model with no losses is left out, then any target that lacks one.
    """
    table = np.asarray(losses, dtype=np.float64)
    if table.ndim != 2:
        raise ValueError(f"losses must be targets × models; got shape {table.shape}")
    sessions = np.arange(len(table)) if groups is None else np.asarray(groups)
    if sessions.shape != (len(table),) or not (sessions[1:] >= sessions[:-1]).all():
        raise ValueError(f"groups must be {len(table)} sorted labels, one for each target")

    finite = np.isfinite(table)
    scored = np.flatnonzero(finite.any(axis=0))
    shared = finite[:, scored].all(axis=1)
    by_model = np.ascontiguousarray(table.T[scored].compress(shared, axis=1))
    note = None if shared.all() else f"left out {np.count_nonzero(~shared)} of {len(table)} targets with a missing loss"

    rows: list[tuple] = [(None, None, None, None, "no losses")] * table.shape[1]
    for model, (p_value, found) in zip(scored, _compare(by_model, sessions[shared], seed), strict=True):
        included = None if p_value is None else p_value >= CONFIDENCE_SET_SIZE
        rows[model] = (included, p_value, found.statistic, found.p_value, found.noting(note).reason)
    return pl.DataFrame(rows, schema=SCHEMA, orient="row")


def _compare(losses: Floats, sessions: np.ndarray, seed: int) -> list[tuple[float | None, Outcome]]:
    models, targets = losses.shape
    if models <= 1:
        return [(1.0, Outcome(reason="the only model"))] * models
    if targets < MIN_TARGETS:
        return [(None, Outcome(reason=f"needs {MIN_TARGETS} targets"))] * models
    opens = np.flatnonzero(np.concatenate([[True], sessions[1:] != sessions[:-1]]))
    if MIN_SESSIONS <= len(opens) < targets:
        losses = np.add.reduceat(losses, opens, axis=1)

    distinct, twin = np.unique(_first_twins(losses), return_inverse=True)
    losses = losses[distinct]
    best = int(losses.mean(axis=1).argmin())
    p_values = confidence_set_p_values(losses, seed) if len(distinct) > 1 else np.ones(1)
    against_best = [
        Outcome(reason="has the lowest mean loss") if model == best else _diebold_mariano(series, losses[best])
        for model, series in enumerate(losses)
    ]
    return [(float(p_values[model]), against_best[model]) for model in twin]


def _first_twins(losses: Floats) -> list[int]:
    """For each model, the first whose losses are the same but for rounding."""
    means, tolerance = losses.mean(axis=1), ROUNDING * np.abs(losses).max(axis=1)

    def alike(one: int, other: int) -> bool:
        close = abs(means[one] - means[other]) <= tolerance[one]
        return bool(close and np.abs(losses[one] - losses[other]).max() <= tolerance[one])

    return [next(other for other in range(model + 1) if alike(model, other)) for model in range(len(losses))]


def _diebold_mariano(losses: Floats, best: Floats) -> Outcome:
    """The mean difference over its Newey-West standard error, with ⌊n^⅓⌋ lags; two-sided."""
    difference = losses - best
    if np.ptp(difference) <= ROUNDING * np.abs(losses).max():
        return Outcome(reason="differs from the best model by a constant")
    n, centred = len(difference), difference - difference.mean()
    lags = math.floor(n ** (1 / 3) + 1e-9)
    # Bartlett's weighted sum of autocovariances equals the sum of squares of the moving sums of lags + 1 terms.
    running = np.cumsum(np.pad(centred, (lags + 1, lags)))
    variance = np.square(running[lags + 1 :] - running[: -lags - 1]).sum() / ((lags + 1) * n)
    statistic = float(difference.mean() / math.sqrt(variance / n))
    return Outcome(statistic, float(2 * stdtr(n - 1, -abs(statistic))))
