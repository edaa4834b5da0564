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


def warm_run(estimator: Estimator[ReturnLikelihood], tails: Tails, stretch: Stretch, windows: Integers) -> Refit | None:
    """The first ``windows``' refits, as many as are uneventful."""
    found = estimator.warm_start(int(windows[0, 0]))
    if found is None:
        return None
    likelihood, warmth, most = found
    if not likelihood.program or likelihood.spec.dummies or not likelihood.variance.collapses_plainly():
        return None
    kind, windows, k = likelihood.spec.tail, windows[:most], likelihood.lower.size
    levels, fraction = tail_plan(kind, tails)
    numbers, tables = np.empty((k + 5, len(windows))), np.empty((len(windows), 2 * levels.size + 5 if kind else 0, 2))
    count, warmth = _run(
        likelihood.program,
        (likelihood.lower, likelihood.upper, likelihood.fixed_steps),
        warmth,
        (address(type(likelihood).loader), *likelihood.loader_inputs(stretch), likelihood.scale),
        windows,
        (address(tail_table) if kind else 0, levels, fraction, tails.window or 0),
        numbers,
        tables,
    )
    if not count:
        return None
    estimator.resume(warmth)
    x, (scale, loglik, mu, sigma, z) = numbers[:k, :count], numbers[k:, :count]
    refit = Refit(windows[:count, 2], mu, sigma, z, count=count, loglik=loglik, estimated=k, law=likelihood.law)
    refit.parameters, refit.persistence, refit.shape = likelihood.describe_many(x, scale)
    if kind:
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
    tails: tuple[int, Floats, float, int],
    numbers: Rows,
    tables: Floats,
) -> tuple[int, Warmth]:
    """Fills a column of ``numbers`` (x, the scale, the log-likelihood, μ, σ and z) and a table for each refit."""
    links, work, fixed = program
    loader, values, activity, constants, scale = loading
    tailor, levels, fraction, tail_window = tails
    x, last, curvature, lead, spare_steps = warmth
    links, target, k, count = links.copy(), np.empty((4, 1)), x.size, 0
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
        if read_targets(scale, work, target) or is_surprised(work, n):
            break
        if tailor:
            residuals, table = standardise(work, n, tail_window), tables[count]
            call(tailor, (residuals, levels, fraction, target[2], table))
            if fraction and math.isnan(table[XI, 0] + table[XI, 1]):
                break
        x, last, lead, spare_steps = point, value, new_lead, new_spare_steps
        curvature = measured[:0] if is_stale else measured
        for i in range(k):
            numbers[i, count] = x[i]
        numbers[k, count], numbers[k + 1, count] = scale, value - n * math.log(scale)
        for i in range(3):
            numbers[k + 2 + i, count] = target[i, 0]
        count += 1
    return count, (x, last, curvature, lead, spare_steps)
