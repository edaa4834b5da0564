"""Uneventful warm refits, one after another, without returning to Python.

The loop stops before the first refit that needs a decision: a search, a check against constant variance, or a fallback.
It runs the machine code that ``ReturnForecaster.refit`` runs, so the results are the same to the last bit.
"""

import math

import numpy as np

from ...arrays import Floats, Integers, Rows
from ...compiled import address, call, exact
from ...estimation.estimator import Estimator, Warmth, after_climb
from ...estimation.likelihood import Program, Stretch
from ...estimation.newton import MOST_STEPS, TOLERANCE, Box, compiled_climb
from ...forecasting.refit import Refit
from ...tails.residual import XI, pareto_parameters, tail_forecast, tail_plan, tail_table
from ...walk_inputs import Tails
from .residuals import has_collapsed, is_surprised, read_targets, standardise
from .return_likelihood import ReturnLikelihood

Ledger = tuple[Rows, Floats, int, Floats, float, int]
"""For each refit of a run, a column of numbers (x, the scale, the log-likelihood, μ, σ and z) and a table of its tails.
Then what makes those tables: the kernel's address or 0, the levels, the tail fraction and the tail window."""


def warm_run(estimator: Estimator[ReturnLikelihood], tails: Tails, stretch: Stretch, windows: Integers) -> Refit | None:
    """The first ``windows``' refits, as many as are uneventful."""
    found = estimator.warm_start(int(windows[0, 0]))
    if found is None:
        return None
    likelihood, warmth, most = found
    if not likelihood.program or likelihood.spec.dummies or not likelihood.variance.collapses_plainly():
        return None
    ledger = new_ledger(likelihood, tails, len(windows[:most]))
    count, warmth = _run(
        likelihood.program,
        (likelihood.lower, likelihood.upper, likelihood.fixed_steps),
        warmth,
        (address(type(likelihood).loader), *likelihood.loader_inputs(stretch), likelihood.scale),
        windows[:most],
        ledger,
    )
    if not count:
        return None
    estimator.resume(warmth)
    return recorded_refits(likelihood, ledger, windows[:count])


def new_ledger(likelihood: ReturnLikelihood, tails: Tails, refits: int) -> Ledger:
    kind = likelihood.spec.tail
    levels, fraction = tail_plan(kind, tails)
    numbers = np.empty((likelihood.lower.size + 5, refits))
    tables = np.empty((refits, 2 * levels.size + 5 if kind else 0, 2))
    return numbers, tables, address(tail_table) if kind else 0, levels, fraction, tails.window or 0


@exact
def record_refit(ledger: Ledger, at: int, x: Floats, value: float, scale: float, work: Rows, n: int) -> bool:
    """Forecast from the last pass, which was at ``x``. False if that needs a fallback."""
    numbers, tables, tailor, levels, fraction, tail_window = ledger
    target, k = np.empty((4, 1)), x.size
    if read_targets(scale, work, target) or is_surprised(work, n):
        return False
    if tailor:
        table = tables[at]
        call(tailor, (standardise(work, n, tail_window), levels, fraction, target[2], table))
        if fraction and math.isnan(table[XI, 0] + table[XI, 1]):
            return False
    for i in range(k):
        numbers[i, at] = x[i]
    numbers[k, at], numbers[k + 1, at] = scale, value - n * math.log(scale)
    for i in range(3):
        numbers[k + 2 + i, at] = target[i, 0]
    return True


def recorded_refits(likelihood: ReturnLikelihood, ledger: Ledger, windows: Integers) -> Refit:
    """The ledger's first refits, one for each of these windows."""
    (numbers, tables, tailor, levels, fraction, _), count, k = ledger, len(windows), likelihood.lower.size
    x, (scale, loglik, mu, sigma, z) = numbers[:k, :count], numbers[k:, :count]
    refit = Refit(windows[:, 2], mu, sigma, z, count=count, loglik=loglik, estimated=k, law=likelihood.law)
    refit.parameters, refit.persistence, refit.shape = likelihood.describe_many(x, scale)
    if tailor:
        refit.tails = tail_forecast(tables[:count], levels.size)
        refit.parameters |= pareto_parameters(tables[:count]) if fraction else {}
    return refit


@exact
def _run(
    program: Program,
    box: Box,
    warmth: Warmth,
    loading: tuple[int, Floats, Floats, Floats, float],
    windows: Integers,
    ledger: Ledger,
) -> tuple[int, Warmth]:
    links, work, fixed = program
    loader, values, activity, constants, scale = loading
    x, last, curvature, lead, spare_steps = warmth
    links, k, count = links.copy(), x.size, 0
    while count < len(windows):
        first, n = windows[count, 1], windows[count, 2]
        if work.shape[1] != n + 1:
            work = np.empty((len(work), n + 1))
        links[-1], stop = n, first + n + 1
        scale = call(loader, (values[first:stop], activity[first:stop], constants, n, scale, work))
        if not scale:
            break
        # A climb notes its factorisation in the curvature, which must be as it was if Python is to take over.
        point, value, converged, measured, gain, steps = compiled_climb(
            (links, work, fixed), x, curvature.copy(), box, n, TOLERANCE, MOST_STEPS
        )
        new_lead, new_spare_steps, is_stale, is_calm = after_climb(lead, spare_steps, value - last, gain, steps, k)
        if not (converged and is_calm and new_lead >= 0) or has_collapsed(work, n):
            break
        if not record_refit(ledger, count, point, value, scale, work, n):
            break
        x, last, lead, spare_steps = point, value, new_lead, new_spare_steps
        curvature = measured[:0] if is_stale else measured
        count += 1
    return count, (x, last, curvature, lead, spare_steps)
