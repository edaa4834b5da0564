"""The tails that are read from a window's standardised residuals: ``fhs`` and ``evt``."""

import numpy as np

from ..arrays import Floats
from ..estimation.covariance import ErrorKind
from ..walk_inputs import Tails
from . import SIDES, SIGNS, TailForecast
from .empirical import EmpiricalTails
from .pareto import ParetoTail, fit_pareto

FEWEST_EXCESSES = 10
_NAMES = [(f"xi_{side}", f"psi_{side}", f"u_{side}") for side in SIDES]


def residual_tails(
    kind: str, residuals: Floats, tails: Tails, z: Floats, errors: ErrorKind | None = None
) -> TailForecast:
    """``evt`` is the empirical tail with a generalised Pareto in place of each side's top ``fraction``."""
    empirical = EmpiricalTails(residuals[-tails.window :] if tails.window else residuals)
    paretos = [_pareto(empirical, side, tails.fraction) for side in range(len(SIDES))] if kind == "evt" else []
    forecast = TailForecast(*empirical.quantiles(np.array(tails.levels, np.float64)), empirical.pit(z))
    for side, tail in enumerate(paretos):
        if isinstance(tail, str):
            forecast.status = tail
            continue
        for row, level in enumerate(tails.levels):
            if level <= tail.share:
                forecast.quantile[row, side] = tail.value_at_risk(level)
                forecast.shortfall[row, side] = tail.expected_shortfall(level)
        for row in (z > tail.u if side else z < -tail.u).nonzero()[0].tolist():
            forecast.pit[row, side] = tail.survival(SIGNS[side] * z[row])
        forecast.parameters.update(zip(_NAMES[side], (tail.xi, tail.psi, tail.u), strict=True))
        if errors:
            forecast.std_errors.update(zip(_NAMES[side], tail.std_errors(errors), strict=True))
    return forecast


def _pareto(empirical: EmpiricalTails, side: int, fraction: float) -> ParetoTail | str:
    """One side's tail, or the status that says why it has none."""
    u, excesses = empirical.excesses(side, min(int(fraction * empirical.n + 1e-9), empirical.n - 1))
    if excesses.size < FEWEST_EXCESSES:
        return "tail_too_short"
    return fit_pareto(excesses, u, empirical.n) or "tail_not_converged"
