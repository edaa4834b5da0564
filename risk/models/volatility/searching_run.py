"""Refits on a short window, searches included, one after another without returning to Python.

A short window is searched again at most refits, and the Python around a search costs more than its climbs. So
``_search`` and ``_follow`` do what ``search`` and ``Estimator`` do, for a variance whose ``starts_scale``. A test holds
their results to the same bits.

A search owes nothing to the fits before it. A run therefore starts where one is due and ends before another, and the
estimator needs to be told nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers, Rows
from ...compiled import address, call, exact
from ...estimation.buffers import Y
from ...estimation.estimator import SHORTEST_WINDOW, Estimator, after_climb, converged_shelf_life
from ...estimation.likelihood import Program, Stretch
from ...estimation.newton import MOST_STEPS, TOLERANCE, Box, compiled_climb, run_program
from ...estimation.quadratic import Quadratic
from ...estimation.search import CLEAR_MARGIN, RIVAL_GAP, is_same_summit
from ...estimation.sums import is_constant, mean_deviation, mean_square, total
from ...forecasting.refit import Refit
from ...walk_inputs import Tails
from .residuals import has_collapsed
from .return_likelihood import ReturnLikelihood, load_scaled
from .warm_run import Ledger, new_ledger, record_refit, recorded_refits

LONGEST_WINDOW = 500
"""Beyond this, searches are rare."""
Problem = tuple[Program, Box]
MEANS = 4
"""The link of ``joined_passes`` that counts the mean's coordinates."""


class Peak(NamedTuple):
    """A ``Summit``, as a kernel can hold it."""

    x: Floats
    value: float
    converged: bool
    curvature: Quadratic
    gain: float
    steps: int


def searching_run(
    estimator: Estimator[ReturnLikelihood], tails: Tails, stretch: Stretch, windows: Integers
) -> Refit | None:
    """The first ``windows``' refits, if a search is due, up to the last search before anything eventful."""
    likelihood = estimator.due_for_search(int(windows[0, 0]))
    if likelihood is None or not likelihood.variance.starts_scale or likelihood.spec.dummies:
        return None
    if len(windows) < 2 or windows[0, 2] > LONGEST_WINDOW or not likelihood.program:
        return None
    flat, ledger = likelihood.simpler(), new_ledger(likelihood, tails, len(windows))
    assert flat and flat.program
    count = _run(
        (likelihood.program, (likelihood.lower, likelihood.upper, likelihood.fixed_steps)),
        (flat.program, (flat.lower, flat.upper, flat.fixed_steps)),
        (np.array(likelihood.variance.starts(1.0)), np.array(likelihood.law.start, np.float64)),
        np.array([address(kernel) for kernel in (load_scaled, total, mean_deviation, mean_square)]),
        stretch.values,
        windows,
        ledger,
    )
    return recorded_refits(likelihood, ledger, windows[:count]) if count else None


@exact
def _run(
    model: Problem,
    flat: Problem,
    starts: tuple[Rows, Floats],
    kernels: Integers,
    values: Floats,
    windows: Integers,
    ledger: Ledger,
) -> int:
    """How many refits came before the last search. The sums are called by address, as inlining reorders them."""
    loader, summed, deviation, _ = kernels
    (links, work, _), (lower, _, _) = model
    k, has_mean, flat_work = lower.size, links[MEANS] > 0, work
    base = Peak(np.empty(0), -math.inf, False, np.empty((0, 0)), 0.0, 0)
    peaks, settled, due, scale, lead, spare_steps = [base], 0, 0, 1.0, 0.0, 0
    for at in range(len(windows)):
        index, first, n = windows[at, 0], windows[at, 1], windows[at, 2]
        window = values[first : first + n + 1]
        if not at or n != windows[at - 1, 2]:
            (model, work), (flat, flat_work) = _resized(model, n), _resized(flat, n)
        is_trusted = index < due and call(loader, (window, window, window, n, scale, work)) > 0
        if is_trusted:
            call(loader, (window, window, window, n, scale, flat_work))
            is_trusted, peaks, base, lead, spare_steps = _follow(model, flat, peaks, base, lead, spare_steps, n)
        if not is_trusted:
            settled = at
            if n < max(SHORTEST_WINDOW, 3 * k) or is_constant(window, n):
                break
            scale = 1.25 * call(deviation, (window, n, call(summed, (window, n)) / n if has_mean else 0.0))
            if not call(loader, (window, window, window, n, scale, work)):
                break
            call(loader, (window, window, window, n, scale, flat_work))
            peaks, base = _search(model, flat, starts, kernels, n)
            lead, spare_steps = peaks[0].value - base.value, 0
            if not (peaks[0].converged and -1e-5 <= lead < math.inf):
                break
            due = index + converged_shelf_life(lead, n, False)
        run_program(model[0], peaks[0].x)
        if not record_refit(ledger, at, peaks[0].x, peaks[0].value, scale, work, n):
            break
    return settled


@exact
def _resized(problem: Problem, n: int) -> tuple[Problem, Rows]:
    (links, work, fixed), box = problem
    links, work = links.copy(), np.empty((len(work), n + 1))
    links[-1] = n
    return ((links, work, fixed), box), work


@exact
def _search(
    model: Problem, flat: Problem, starts: tuple[Rows, Floats], kernels: Integers, n: int
) -> tuple[list[Peak], Peak]:
    """The model's summits and the flat one, from the points that ``ReturnLikelihood.starts`` gives."""
    (variances, shape), (program, (lower, upper, _)) = starts, model
    means = program[0][MEANS]
    x, centred, unmeasured = np.zeros(means + 1 + shape.size), program[1][Y, :n].copy(), np.empty((0, 0))
    x[0] = call(kernels[1], (centred, n)) / n if means else 0.0
    for t in range(n):
        centred[t] -= x[0]
    level = call(kernels[3], (centred, n))
    x[means] = min(level, 1.5) if shape.size else level
    for i in range(shape.size):
        x[means + 1 + i] = shape[i]
    base = _climb(flat, x, unmeasured, n)

    points, heights, x, last = [x][:0], [0.0][:0], base.x, lower.size - shape.size
    for variance in variances:
        point = np.empty(lower.size)
        for i in range(point.size):
            point[i] = x[i] if i < means else variance[i - means] if i < last else x[i - last + means + 1]
        point[means] *= min(x[means], 2.0) if shape.size else x[means]
        if shape.size:
            point[last] *= 0.7
        for i in range(point.size):
            point[i] = min(max(point[i], lower[i]), upper[i])
        height, place = run_program(program, point)[0], 0
        while place < len(heights) and heights[place] >= height:
            place += 1
        points.insert(place, point)
        heights.insert(place, height)

    peaks = [_climb(model, points[0], unmeasured, n)]
    if not peaks[0].converged or peaks[0].value - base.value < CLEAR_MARGIN:
        for point in points[1:]:
            peaks.append(_climb(model, point, unmeasured, n))
    return _contenders(peaks), base


@exact
def _follow(
    model: Problem, flat: Problem, peaks: list[Peak], base: Peak, lead: float, spare_steps: int, n: int
) -> tuple[bool, list[Peak], Peak, float, int]:
    """Whether climbing from the last summits can be trusted, and the other arguments as they now are."""
    last = peaks[0].value
    peaks = _contenders([_climb(model, peak.x, peak.curvature, n) for peak in peaks])
    x, value, converged, curvature, gain, steps = peaks[0]
    lead, spare_steps, is_stale, is_calm = after_climb(lead, spare_steps, value - last, gain, steps, x.size)
    if lead < 0:
        base = _climb(flat, base.x, base.curvature, n)
        lead = value - base.value
        is_calm = is_calm and 0 <= lead < math.inf
    if is_stale:
        peaks[0] = Peak(x, value, converged, curvature[:0], gain, steps)
    return is_calm and converged, peaks, base, lead, spare_steps


@exact
def _climb(problem: Problem, x: Floats, curvature: Quadratic, n: int) -> Peak:
    """``checked_climb``."""
    program, box = problem
    peak = Peak(*compiled_climb(program, x, curvature, box, n, TOLERANCE, MOST_STEPS))
    if peak.value > -math.inf and has_collapsed(program[1], n):
        return Peak(peak.x, -math.inf, False, curvature[:0], 0.0, 0)
    return peak


@exact
def _contenders(peaks: list[Peak]) -> list[Peak]:
    """``contenders``."""
    ranked = peaks[:0]
    for converged in (True, False):
        for peak in peaks:
            is_new, place = peak.converged == converged, 0
            for other in ranked:
                is_new = is_new and not is_same_summit(peak.x, peak.value, other.x, other.value)
                place += other.value >= peak.value
            if is_new:
                ranked.insert(place, peak)
    best = ranked[0].value
    return ranked[:1] + [peak for peak in ranked[1:] if peak.converged and best - peak.value < RIVAL_GAP]
