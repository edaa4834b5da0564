"""Which models' losses cannot be told from the best one's."""

import math

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import stdtr

from ..arrays import Floats
from ..compiled import exact
from .confidence_set import confidence_set_p_values
from .outcome import Outcome
from .overlapping import Overlap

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


def compare_models(
    losses: ArrayLike, groups: ArrayLike | None = None, seed: int = 0, *, horizon: int = 1
) -> pl.DataFrame:
    """The 90% model confidence set, and Diebold-Mariano against the lowest mean loss: one row a column of ``losses``.

    ``losses`` is targets × models, in time order. ``groups`` labels each target's session, in order; with at least 50
    sessions, losses are summed by session first. A model with no losses is left out, then any target that lacks one.
    With a ``horizon``, that many targets in a row overlap, and their losses are summed: by session, with groups.
    """
    table = np.asarray(losses, dtype=np.float64)
    if table.ndim != 2:
        raise ValueError(f"losses must be targets × models; got shape {table.shape}")
    sessions = np.arange(len(table)) if groups is None else np.asarray(groups)
    if sessions.shape != (len(table),) or not (sessions[1:] >= sessions[:-1]).all():
        raise ValueError(f"groups must be {len(table)} sorted labels, one for each target")
    reach = 0 if Overlap.of_rows(len(table), horizon) is None else horizon if len(set(sessions)) == len(table) else 1
    return pl.DataFrame(compare(table.T, sessions, seed, reach), schema=SCHEMA, orient="row")


def compare(by_model: Floats, sessions: np.ndarray, seed: int = 0, reach: int = 0) -> list[tuple]:
    """One row a model, from losses as models × targets. Horizons that overlap ``reach`` over so many sessions."""
    models, targets = by_model.shape
    finite, note = np.isfinite(by_model), None
    scored = np.flatnonzero(finite.any(axis=1))
    by_model, shared = by_model[scored], finite[scored].all(axis=0)
    if missing := targets - np.count_nonzero(shared):
        by_model, sessions = by_model.compress(shared, axis=1), sessions[shared]
        note = f"left out {missing} of {targets} targets with a missing loss"

    rows: list[tuple] = [(None, None, None, None, "no losses")] * models
    compared = _compare(np.ascontiguousarray(by_model), sessions, seed, reach)
    for model, (p_value, found) in zip(scored, compared, strict=True):
        included = None if p_value is None else p_value >= CONFIDENCE_SET_SIZE
        rows[model] = (included, p_value, found.statistic, found.p_value, found.noting(note).reason)
    return rows


def lead(losses: Floats, rival: Floats, reach: int = 0) -> float:
    """The one-sided p-value of Diebold and Mariano for ``losses`` being lower. Each has one sum a session."""
    both = np.stack([losses, rival])
    both = both.compress(np.isfinite(both).all(axis=0), axis=1)
    if both.shape[1] < MIN_SESSIONS * max(reach, 1) or _first_twins(both) == [0, 0]:
        return 1.0
    both = np.add.reduceat(both, np.arange(0, both.shape[1], max(reach, 1)), axis=1)
    found = _diebold_mariano(both[0], both[1], reach > 0)
    return found.p_value / 2 if found.p_value is not None and (found.statistic or 0) < 0 else 1.0


def _compare(losses: Floats, sessions: np.ndarray, seed: int, reach: int) -> list[tuple[float | None, Outcome]]:
    models, targets = losses.shape
    if models <= 1:
        return [(1.0, Outcome(reason="the only model"))] * models
    if targets < MIN_TARGETS:
        return [(None, Outcome(reason=f"needs {MIN_TARGETS} targets"))] * models
    opens = np.flatnonzero(np.concatenate([[True], sessions[1:] != sessions[:-1]]))
    if reach:
        # Sums over as long as a horizon are related to their neighbours at most, which the tests allow for.
        opens = opens[::reach]
        if len(opens) < MIN_SESSIONS:
            return [
                (None, Outcome(reason=f"the forecasts overlap, so it needs {MIN_SESSIONS * reach} sessions"))
            ] * models
    if MIN_SESSIONS <= len(opens) < targets:
        losses = np.add.reduceat(losses, opens, axis=1)

    twins = _first_twins(losses)
    distinct = sorted(set(twins))
    losses = losses[distinct]
    best = int(losses.sum(axis=1).argmin())
    p_values = confidence_set_p_values(losses, seed) if len(distinct) > 1 else np.ones(1)
    against_best = [
        Outcome(reason="has the lowest mean loss")
        if model == best
        else _diebold_mariano(series, losses[best], reach > 0)
        for model, series in enumerate(losses)
    ]
    return [(float(p_values[model]), against_best[model]) for model in map(distinct.index, twins)]


def _first_twins(losses: Floats) -> list[int]:
    """For each model, the first whose losses are the same but for rounding."""
    means, tolerance = losses.mean(axis=1).tolist(), (ROUNDING * np.abs(losses).max(axis=1)).tolist()

    def alike(one: int, other: int) -> bool:
        close = abs(means[one] - means[other]) <= tolerance[one]
        return bool(close and np.abs(losses[one] - losses[other]).max() <= tolerance[one])

    return [
        next(other for other in range(model + 1) if other == model or alike(model, other))
        for model in range(len(losses))
    ]


def _diebold_mariano(losses: Floats, best: Floats, overlaps: bool) -> Outcome:
    """The mean difference over its Newey-West standard error, with ⌊n^⅓⌋ lags; two-sided."""
    n, lags = len(losses), math.floor(len(losses) ** (1 / 3) + 1e-9)
    statistic = _newey_west_ratio(losses, best, lags)
    if math.isnan(statistic):
        return Outcome(reason="differs from the best model by a constant")
    if overlaps:
        # Sums that overlap are few, and the standard error of so few is both low and noisy.
        statistic *= math.sqrt(1 - (lags + 1) / n)
    return Outcome(statistic, float(2 * stdtr(1.5 * n / (lags + 1) if overlaps else n - 1, -abs(statistic))))


@exact
def _newey_west_ratio(losses: Floats, best: Floats, lags: int) -> float:
    """NaN if the difference is constant."""
    n, total, lowest, highest, largest = losses.size, 0.0, np.inf, -np.inf, 0.0
    for t in range(n):
        difference = losses[t] - best[t]
        total, lowest, highest = total + difference, min(lowest, difference), max(highest, difference)
        largest = max(largest, abs(losses[t]))
    if highest - lowest <= ROUNDING * largest:
        return np.nan
    # Bartlett's weighted sum of autocovariances equals the sum of squares of the moving sums of lags + 1 terms.
    mean, moving, squares = total / n, 0.0, 0.0
    for t in range(n + lags):
        entering = losses[t] - best[t] - mean if t < n else 0.0
        leaving = losses[t - lags - 1] - best[t - lags - 1] - mean if t > lags else 0.0
        moving += entering - leaving
        squares += moving * moving
    return mean / math.sqrt(squares / ((lags + 1) * n) / n)
