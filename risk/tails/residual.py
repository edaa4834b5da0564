"""The tails that are read from a window's standardised residuals: ``fhs`` and ``evt``."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Floats, Rows
from ..compiled import exact
from ..estimation.covariance import ErrorKind
from ..walk_inputs import Tails
from . import SIDES, SIGNS, TailForecast
from .empirical import empirical_tails
from .pareto import FEWEST_EXCESSES, ParetoTail, graft_paretos

XI = -4
"""A table's last rows hold the Pareto tails' ξ, ψ, u and number of excesses."""
_NAMES = [(f"xi_{side}", f"psi_{side}", f"u_{side}") for side in SIDES]


def residual_tails(
    kind: str, residuals: Floats, tails: Tails, z: Floats, errors: ErrorKind | None = None
) -> TailForecast:
    """``evt`` is the empirical tail with a generalised Pareto in place of each side's top ``fraction``."""
    residuals = residuals[-tails.window :] if tails.window else residuals
    levels, fraction = tail_plan(kind, tails)
    table = np.empty((2 * levels.size + z.size + 4, 2))
    tail_table(residuals, levels, fraction, z, table)
    forecast = tail_forecast(table, levels.size)
    for side, (xi, psi, u, count) in enumerate(table[XI:].T.tolist() if fraction else ()):
        if math.isnan(xi):
            forecast.status = "tail_too_short" if count < FEWEST_EXCESSES else "tail_not_converged"
            continue
        forecast.parameters.update(zip(_NAMES[side], (xi, psi, u), strict=True))
        if errors:
            losses = SIGNS[side] * residuals
            tail = ParetoTail(xi, psi, u, count / losses.size, losses[losses > u] - u)
            forecast.std_errors.update(zip(_NAMES[side], tail.std_errors(errors), strict=True))
    return forecast


def tail_plan(kind: str | None, tails: Tails) -> tuple[Floats, float]:
    """The ``levels`` and ``fraction`` for ``tail_table``."""
    return _as_array(tuple(tails.levels)), float(tails.fraction) if kind == "evt" else 0.0


@exact
def tail_table(residuals: Floats, levels: Floats, fraction: float, z: Floats, table: Rows) -> float:
    """With a column for each side: rows of quantiles, of shortfalls, of pits, and four for the Pareto tails, if any."""
    n, k = residuals.size, levels.size
    quantile, shortfall, pit = table[:k], table[k : 2 * k], table[2 * k : XI]
    worst = np.empty((2, min(int(fraction * n + 1e-9) + 1, n) if fraction else 0))
    empirical_tails(residuals, levels, z, quantile, shortfall, pit, worst)
    if fraction:
        graft_paretos(worst, n, levels, z, quantile, shortfall, pit, table[XI:])
    return 0.0


def tail_forecast(table: Floats, k: int) -> TailForecast:
    """From one table of ``k`` levels, or from a stack of tables with one target each."""
    if table.ndim == 2:
        return TailForecast(table[:k], table[k : 2 * k], table[2 * k : XI])
    return TailForecast(table[:, :k], table[:, k : 2 * k], table[:, 2 * k])


def pareto_parameters(tables: Floats) -> dict[str, Any]:
    return {name: tables[:, XI + i, side] for side, names in enumerate(_NAMES) for i, name in enumerate(names)}


@lru_cache(maxsize=16)
def _as_array(levels: tuple[float, ...]) -> Floats:
    return np.array(levels, np.float64)
