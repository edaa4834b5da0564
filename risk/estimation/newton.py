"""Climb to a summit of a likelihood by Newton steps that respect its bounds."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .likelihood import Likelihood
from .quadratic import Quadratic

TOLERANCE = 1e-6
"""A climb ends when the Newton decrement, about twice the log-likelihood still to gain, falls below this."""
MOST_STEPS = 200
FEW_COORDINATES = 16
"""Up to here a Cholesky factorisation costs nothing beside a pass over the data."""


@dataclass(slots=True)
class Summit:
    """Where a climb ended."""

    x: Floats
    value: float
    converged: bool
    curvature: Quadratic | None = None
    """The Hessian last measured, without the climb's updates, for the next climb to start with."""
    gain: float = 0.0
    steps: int = 0
    flaw: str | None = None


def nearby(coordinates: int) -> float:
    """How much log-likelihood a climb may gain before the Hessian it began with no longer judges convergence.

    With many coordinates most are intercepts, each of which gains a little while its curvature hardly changes.
    """
    return 0.05 if coordinates <= FEW_COORDINATES else 0.25 * coordinates


def climb(
    likelihood: Likelihood,
    x: Floats,
    curvature: Quadratic | None = None,
    tolerance: float = TOLERANCE,
    most_steps: int = MOST_STEPS,
) -> Summit:
    """Climb from ``x``. The Hessian is measured unless given, kept up by BFGS, and measured again when far behind."""
    value, gradient = likelihood.evaluate(x)
    if value == -math.inf or not x.size:
        return Summit(x, value, value > -math.inf)
    first = measured_at = value
    model = curvature = curvature or measure_curvature(likelihood, x, gradient)
    lower, upper, patience = likelihood.lower, likelihood.upper, max(x.size, 6)
    near, age, idle = nearby(x.size), 0, 0
    for steps in range(most_steps):
        target, decrement = model.step(x, gradient, lower, upper)
        behind = value - measured_at > near
        if decrement < tolerance and not (behind and age > 2):
            return Summit(x, value, True, curvature, value - first, steps)
        if decrement >= tolerance and not (behind and age >= patience) and age < 5 * patience:
            point, reached, slope, probe, probe_slope = _line_search(likelihood, x, value, gradient, target, decrement)
            if probe is not None and (x.size <= FEW_COORDINATES or age > 2 or probe is not point):
                model = model.updated(x, gradient, probe, probe_slope)
            idle = idle + 1 if reached - value < 0.1 * tolerance else 0
            x, value, gradient, age = point, reached, slope, age + 1
            if idle < patience:
                continue
            if not behind:
                # No step gains anything: the summit is on a crease, where the gradient does not vanish.
                return Summit(x, value, decrement < 1e-2, curvature, value - first, steps)
        elif not age:
            break
        model = curvature = measure_curvature(likelihood, x, gradient)
        measured_at, age, idle = value, 0, 0
    return Summit(x, value, False, curvature, value - first, most_steps)


def measure_curvature(likelihood: Likelihood, x: Floats, gradient: Floats) -> Quadratic:
    """Minus the Hessian, from forward differences of the analytic gradient."""
    matrix = np.zeros((x.size, x.size))
    for i, step in enumerate(likelihood.steps(x).tolist()):
        for signed in (step, -step):
            moved = x.copy()
            moved[i] += signed
            if likelihood.lower[i] <= moved[i] <= likelihood.upper[i]:
                value, other = likelihood.evaluate(moved)
                if value > -math.inf:
                    # Later coordinates overwrite earlier ones: the mean comes first, and only it can cross a crease.
                    matrix[i, : i + 1] = matrix[: i + 1, i] = (gradient - other)[: i + 1] / signed
                    break
    return Quadratic(matrix)


def _line_search(
    likelihood: Likelihood, x: Floats, value: float, gradient: Floats, target: Floats, decrement: float
) -> tuple[Floats, float, Floats, Floats | None, Floats]:
    """Back off from ``target`` until the likelihood rises.

    Returns the point reached (``x`` if none), its value and gradient, and the point and gradient that say most about
    the curvature. Close to a summit that is the nearest one rejected, which lies across whatever stopped the step.
    """
    rounding = 1e-14 * (abs(value) + likelihood.sample.n)
    point, length, probe, probe_slope = target, 1.0, None, gradient
    for _ in range(12):
        reached, slope = likelihood.evaluate(point)
        if reached >= value + 1e-4 * length * decrement - rounding:
            if probe is None or decrement > 1.0:
                probe, probe_slope = point, slope
            return point, reached, slope, probe, probe_slope
        if reached > -math.inf:
            probe, probe_slope = point, slope
        promised = length * decrement
        length *= min(max(0.5 * promised / (promised + value - reached), 0.2), 0.5)
        point = x + length * (target - x)
    return x, value, gradient, probe, probe_slope
