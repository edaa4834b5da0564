"""The tails of a price event's move, counted in thresholds. Prices lie on a grid, so equal moves must stay equal."""

import numpy as np

from ...arrays import Floats
from ...compiled import exact
from ...forecasting.refit import Refit
from ...tails import SIGNS
from ...tails.residual import residual_tails
from ...walk_inputs import Tails

MARGIN = 1 + 4 * float(np.finfo(np.float32).eps)
"""Moves are compared in single precision, and VaR is lifted past that rounding, so that a tie with it is no hit."""
RATE, WEIGHT = 0.1, 0.3
"""The overshoot's moving average gives the newest this share, and has this say beside the window's mean."""
LEAST_GAIN = 0.02


def move_refit(ret: Floats, step: Floats, n: int, tails: Tails, *, follows_overshoot: bool) -> Refit:
    """From the quantiles of the window's changes in price. ``step`` is the threshold over each event's first price.

    With ``follows_overshoot``, what a move adds to the window's smallest is scaled by its recent size.
    """
    unit = _log_unit(ret[:n], step[:n])
    moves = (unit * np.expm1(ret / unit) if unit else ret) / step
    moves = moves.astype(np.float32).astype(np.float64)
    least = float(np.abs(moves[:n]).min())
    scale = _overshoot_scale(moves, n, least) if follows_overshoot else np.ones(moves.size)
    levelled = _stretched(moves, least, 1 / scale)
    found, ahead = residual_tails("fhs", levelled[:n], tails, levelled[n:]), step[n:, None, None]

    def as_returns(losses: Floats) -> Floats:
        losses = _stretched(losses, least, scale[n:, None, None])
        losses = np.maximum(losses * MARGIN, losses / MARGIN)
        if not unit:
            return losses
        # A fall that was possible at the window's prices may be more than the whole of today's.
        return np.log1p(np.maximum(losses * ahead * SIGNS / unit, -0.999)) * unit * SIGNS / ahead

    found.quantile, found.shortfall = as_returns(found.quantile), as_returns(found.shortfall)
    refit = Refit(n, np.zeros(moves.size - n), step[n:].copy(), levelled[n:].copy())
    refit.note_tails(found)
    return refit


def _log_unit(ret: Floats, step: Floats) -> float | None:
    """1 if these are the log returns from one price to the next, 100 if in percent. None if they are other returns."""
    own = np.log(step[:-1] / step[1:])
    ratios = ret[:-1][own != 0] / own[own != 0]
    unit = float(np.median(ratios)) if ratios.size else 0.0
    return unit if unit > 0 and np.mean(np.abs(ratios - unit) < 1e-7 * unit) > 0.5 else None


def _stretched(moves: Floats, least: float, scale: Floats) -> Floats:
    return moves + np.sign(moves) * np.maximum(np.abs(moves) - least, 0.0) * (scale - 1)


def _overshoot_scale(moves: Floats, n: int, least: float) -> Floats:
    """All ones, unless scaling would have lowered the window's quantile loss, at 5% and 1% together."""
    overshoot, ones = np.maximum(np.abs(moves) - least, 0.0), np.ones(moves.size)
    if not (mean := overshoot[:n].mean()):
        return ones
    scale = 1 - WEIGHT + WEIGHT * _moving_average(overshoot / mean, np.empty(moves.size))
    plain, scaled = (_quantile_losses(moves[:n], least, it[:n]) for it in (ones, scale))
    return scale if plain.all() and np.mean(scaled / plain) < 1 - LEAST_GAIN else ones


def _quantile_losses(moves: Floats, least: float, scale: Floats) -> Floats:
    shares = np.array([[0.01], [0.05], [0.95], [0.99]])
    error = moves - _stretched(np.quantile(_stretched(moves, least, 1 / scale), shares), least, scale)
    return np.mean(error * (shares - (error < 0)), axis=1)


@exact
def _moving_average(values: Floats, averages: Floats) -> Floats:
    """Of the values before each, from 1."""
    average = 1.0
    for t in range(values.size):
        averages[t] = average
        average += RATE * (values[t] - average)
    return averages
