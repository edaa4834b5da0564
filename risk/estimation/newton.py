"""Climb to a summit of a likelihood by Newton steps that respect its bounds.

The climb is written once. For a likelihood that has a ``program`` it runs compiled, and for any other Python runs it.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..compiled import call, exact, twofold
from .likelihood import Likelihood, Program
from .quadratic import Quadratic, blank_quadratic, step, updated

TOLERANCE = 1e-6
"""A climb ends when the Newton decrement, about twice the log-likelihood still to gain, falls below this."""
MOST_STEPS = 200
FEW_COORDINATES = 16
"""Up to here a Cholesky factorisation costs nothing beside a pass over the data."""
Box = tuple[Floats, Floats, Floats]
"""A likelihood's ``lower``, ``upper`` and ``fixed_steps``."""
UNMEASURED = np.empty((0, 0))
"""In place of a Hessian."""


@dataclass(slots=True)
class Summit:
    """Where a climb ended."""

    x: Floats
    value: float
    converged: bool
    curvature: Quadratic
    """The Hessian last measured, without the climb's updates, for the next climb to start with."""
    gain: float = 0.0
    steps: int = 0
    flaw: str | None = None


@twofold
def nearby(coordinates: int) -> float:
    """How much log-likelihood a climb may gain before the Hessian it began with no longer judges convergence.

    With many coordinates most are intercepts, each of which gains a little while its curvature hardly changes.
    """
    return 0.05 if coordinates <= FEW_COORDINATES else 0.25 * coordinates


def climb(
    likelihood: Likelihood,
    x: Floats,
    curvature: Quadratic = UNMEASURED,
    tolerance: float = TOLERANCE,
    most_steps: int = MOST_STEPS,
) -> Summit:
    """Climb from ``x``. The Hessian is measured unless given, kept up by BFGS, and measured again when far behind."""
    run, problem = (compiled_climb, likelihood.program) if likelihood.program else (_climb, likelihood)
    box = likelihood.lower, likelihood.upper, likelihood.fixed_steps
    x, value, converged, measured, gain, steps = run(
        problem, x, curvature, box, likelihood.sample.n, tolerance, most_steps
    )
    likelihood.note_evaluated(x)
    return Summit(x, value, converged, measured, gain, steps)


@exact
def run_program(program: Program, x: Floats) -> tuple[float, Floats]:
    links, work, fixed = program
    gradient = np.empty(x.size)
    return call(links[0], (x, gradient, links, work, fixed)), gradient


_evaluate = twofold(lambda likelihood, x: likelihood.evaluate(x), run_program)


def _climb(
    problem: Any, x: Floats, curvature: Quadratic, box: Box, n: int, tolerance: float, most_steps: int
) -> tuple[Floats, float, bool, Quadratic, float, int]:
    """The fields of a ``Summit``. The last evaluation is at that summit."""
    value, gradient = _evaluate(problem, x)
    if value == -math.inf or not x.size:
        return x, value, value > -math.inf, curvature, 0.0, 0
    first = measured_at = value
    model, patience, near = curvature, max(x.size, 6), nearby(x.size)
    age, idle, steps, converged, is_last = 0, 0, 0, False, True
    while steps < most_steps:
        if not model.size:
            model = curvature = _measure_curvature(problem, x, gradient, box)
            measured_at, age, idle, is_last = value, 0, 0, False
        target, decrement = step(model, x, gradient, box[0], box[1])
        behind = value - measured_at > near
        if decrement < tolerance and not (behind and age > 2):
            converged = True
            break
        if decrement >= tolerance and not (behind and age >= patience) and age < 5 * patience:
            point, reached, slope, probe, probe_slope = _line_search(problem, x, value, gradient, target, decrement, n)
            if probe is not x and (x.size <= FEW_COORDINATES or age > 2 or probe is not point):
                model = updated(model, x, gradient, probe, probe_slope)
            idle = idle + 1 if reached - value < 0.1 * tolerance else 0
            is_last = point is not x
            x, value, gradient, age = point, reached, slope, age + 1
            if idle >= patience and not behind:
                # No step gains anything: the summit is on a crease, where the gradient does not vanish.
                converged = decrement < 1e-2
                break
            if idle >= patience:
                model = model[:0]
        elif age:
            model = model[:0]
        else:
            steps = most_steps
            break
        steps += 1
    if not is_last:
        _evaluate(problem, x)
    return x, value, converged, curvature, value - first, steps


compiled_climb = exact(_climb)


@twofold
def difference_step(x: float, fixed: float) -> float:
    """How far to move a coordinate when differencing the gradient."""
    return fixed if fixed else 1e-5 * max(abs(x), 0.01)


@twofold
def _measure_curvature(problem: Any, x: Floats, gradient: Floats, box: Box) -> Quadratic:
    """Minus the Hessian, from forward differences of the analytic gradient."""
    lower, upper, fixed_steps = box
    model = blank_quadratic(x.size)
    for i in range(x.size):
        for sign in (1.0, -1.0):
            moved, width = x.copy(), sign * difference_step(x[i], fixed_steps[i])
            moved[i] += width
            if lower[i] <= moved[i] <= upper[i]:
                value, other = _evaluate(problem, moved)
                if value > -math.inf:
                    _note_differences(model, i, gradient, other, width)
                    break
    return model


@exact
def _note_differences(model: Quadratic, i: int, gradient: Floats, other: Floats, width: float) -> None:
    """Later coordinates overwrite earlier ones: the mean comes first, and only it can cross a crease."""
    for j in range(i + 1):
        model[i, j] = model[j, i] = (gradient[j] - other[j]) / width


@twofold
def _line_search(
    problem: Any, x: Floats, value: float, gradient: Floats, target: Floats, decrement: float, n: int
) -> tuple[Floats, float, Floats, Floats, Floats]:
    """Back off from ``target`` until the likelihood rises.

    Returns the point reached, its value and gradient, and the point and gradient that say most about the curvature.
    Close to a summit that is the nearest one rejected, which lies across whatever stopped the step. ``x`` stands for
    no point.
    """
    rounding = 1e-14 * (abs(value) + n)
    point, length, probe, probe_slope = target, 1.0, x, gradient
    for _ in range(12):
        reached, slope = _evaluate(problem, point)
        if reached >= value + 1e-4 * length * decrement - rounding:
            if probe is x or decrement > 1.0:
                probe, probe_slope = point, slope
            return point, reached, slope, probe, probe_slope
        if reached > -math.inf:
            probe, probe_slope = point, slope
        promised = length * decrement
        length *= min(max(0.5 * promised / (promised + value - reached), 0.2), 0.5)
        point = _towards(x, target, length)
    return x, value, gradient, probe, probe_slope


@exact
def _towards(x: Floats, target: Floats, length: float) -> Floats:
    point = np.empty(x.size)
    for i in range(x.size):
        point[i] = x[i] + length * (target[i] - x[i])
    return point
