"""``gas``, Patton, Ziegel and Chen's one-factor model: VaR = a·eᵏ and ES = b·eᵏ, fitted by the FZ0 loss.

k' = βk + γ(hit·loss/(level·ES) − 1), from 0. The loss jumps wherever a hit comes or goes, so a grid is tried first,
and Nelder and Mead's simplex descends from its best points. The coordinates are ln(1 − β), ln(γ/level), ln a and
ln(b/a − 1).
"""

import math
from itertools import product

import numpy as np

from ..arrays import Floats, Rows
from ..compiled import exact, recursion
from ..forecasting.forecaster import Forecaster
from ..spec import ModelSpec
from ._direct import DirectFamily, DirectForecaster, TailPath

VERSION = 1
GRID = np.log(list(product((0.003, 0.01, 0.03, 0.09), (0.02, 0.06, 0.12, 0.22, 0.4), (0.75, 0.88, 1.0, 1.15), [1.0])))
"""1 − β, γ/level, and multiples of the a and b/a − 1 of a constant forecast."""
LOWER, UPPER = (math.log(1e-3), math.log(1e-4), -20.0, math.log(1e-3)), (0.0, 0.0, 20.0, math.log(20.0))
STEPS = (0.6, 0.4, 0.08, 0.25)
DESCENTS, MOVES = 3, 70
LARGEST_SCORE = 5.0
"""A hit counts in k for at most this many times ES, or one wild return would multiply VaR by thousands."""


class GasForecaster(DirectForecaster):
    in_loss_units = ("a", "b")

    def path(self, loss: Floats, n: int, level: float, quantile: float, shortfall: float) -> TailPath:
        logs, k = np.log(np.maximum(loss, 1e-300)), np.empty(loss.size)
        starts = GRID + np.log([1, 1, quantile, min(max(shortfall / quantile - 1, 0.01), 10)])
        x = _estimate(logs, n, level, starts, k)
        beta, gamma, a, b = _parameters(x, level)
        gas_filter(logs, logs.size, level, beta, gamma, a, b, k)
        factor = np.exp(np.minimum(k, 50.0))
        return TailPath(a * factor, b * factor, {"beta": beta, "gamma": gamma, "a": a, "b": b})


@exact
def _parameters(x: Floats, level: float) -> tuple[float, float, float, float]:
    return 1 - math.exp(x[0]), level * math.exp(x[1]), math.exp(x[2]), math.exp(x[2]) * (1 + math.exp(x[3]))


@recursion
def gas_filter(logs: Floats, n: int, level: float, beta: float, gamma: float, a: float, b: float, k: Floats) -> float:
    """Fills the first ``n`` of k from the losses' logarithms, and returns their mean FZ0 loss."""
    log_a, log_b, state, total = math.log(a), math.log(b), 0.0, 0.0
    for t in range(n):
        k[t] = state
        total += state
        if logs[t] - log_a > state:
            share = math.exp(logs[t] - log_b - state)
            total += (share - a / b) / level
            state = beta * state + gamma * (min(share, LARGEST_SCORE) / level - 1)
        else:
            state = beta * state - gamma
    return total / n + a / b + log_b - 1


@exact
def _loss(x: Floats, logs: Floats, n: int, level: float, k: Floats) -> float:
    """Moves ``x`` inside its bounds first."""
    for j in range(4):
        x[j] = min(max(x[j], LOWER[j]), UPPER[j])
    beta, gamma, a, b = _parameters(x, level)
    return gas_filter(logs, n, level, beta, gamma, a, b, k)


@exact
def _estimate(logs: Floats, n: int, level: float, starts: Rows, k: Floats) -> Floats:
    """Descend from the best few ``starts``, and once more from the best of those ends."""
    values = np.empty(len(starts))
    for i in range(len(starts)):
        values[i] = _loss(starts[i], logs, n, level, k)
    best, least = starts[0], math.inf
    for descent in range(DESCENTS + 1):
        i = _extreme(values, -1.0, -1)
        values[i] = math.inf
        x, value = _descend(starts[i] if descent < DESCENTS else best, logs, n, level, k)
        if value < least - 1e-12:
            best, least = x, value
    return best


@exact
def _extreme(values: Floats, sign: float, but: int) -> int:
    """Where sign·value is largest, leaving out one place. Rounding does not decide between near equals."""
    found = 1 if but == 0 else 0
    for i in range(values.size):
        if i != but and sign * values[i] > sign * values[found] + 1e-12:
            found = i
    return found


@exact
def _descend(start: Floats, logs: Floats, n: int, level: float, k: Floats) -> tuple[Floats, float]:
    """Nelder and Mead's method. Rows 5 and 6 of ``points`` are the reflection and the point tried after it."""
    points, values = np.empty((7, 4)), np.empty(5)
    for i in range(5):
        for j in range(4):
            points[i, j] = start[j] + (0.0 if i != j else STEPS[j] if start[j] + STEPS[j] < UPPER[j] else -STEPS[j])
        values[i] = _loss(points[i], logs, n, level, k)
    for _ in range(MOVES):
        best, worst = _extreme(values, -1.0, -1), _extreme(values, 1.0, -1)
        if values[worst] - values[best] < 1e-5:
            break
        _move(points, worst, 1.0, 5)
        row, value = 5, _loss(points[5], logs, n, level, k)
        is_best, next_worst = value < values[best] - 1e-12, _extreme(values, 1.0, worst)
        if is_best or value > values[next_worst] - 1e-12:
            length = 0.5 if value < values[worst] - 1e-12 else -0.5
            _move(points, worst, 2.0 if is_best else length, 6)
            other = _loss(points[6], logs, n, level, k)
            if other < value - 1e-12:
                row, value = 6, other
        if value < values[worst] - 1e-12:
            values[worst] = value
            for j in range(4):
                points[worst, j] = points[row, j]
            continue
        for i in range(5):
            for j in range(4):
                points[i, j] = 0.5 * (points[i, j] + points[best, j])
            values[i] = _loss(points[i], logs, n, level, k)
    best = _extreme(values, -1.0, -1)
    return points[best], values[best]


@exact
def _move(points: Rows, worst: int, length: float, row: int) -> None:
    """From the worst point through the centre of the others, and ``length`` times as far again."""
    for j in range(4):
        centre = (points[0, j] + points[1, j] + points[2, j] + points[3, j] + points[4, j] - points[worst, j]) / 4
        points[row, j] = centre + length * (centre - points[worst, j])


class GasFamily(DirectFamily):
    name, example = "gas", "'gas'"

    def forecaster(self, spec: ModelSpec) -> type[Forecaster]:
        return GasForecaster


FAMILY = GasFamily()
