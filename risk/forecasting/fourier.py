"""Andersen and Bollerslev's flexible Fourier form for the time-of-day pattern of volatility."""

import numpy as np

from ..arrays import Floats, Integers

HARMONICS = 6


def fourier_factors(slot: Integers, n: Integers, mean_log_square: Floats, mean_square: Floats) -> Floats:
    """A smooth factor for each slot, from each slot's mean of ``n`` values of ln(r² / the day's variance).

    The regression is on 1, x, x², and cos 2πpx and sin 2πpx for p up to 6, with x the share of the day gone by. Short
    days get fewer terms. The factors' mean square is that of the returns.
    """
    seen = n > 0
    if not seen.any():
        return np.ones(len(slot))
    x = (slot + 0.5) / (slot.max() + 1)
    terms = [x**power for power in range(min(3, seen.sum()))]
    for p in range(1, min(HARMONICS, (seen.sum() - 3) // 4) + 1):
        terms += [np.cos(2 * np.pi * p * x), np.sin(2 * np.pi * p * x)]
    design, weight = np.column_stack(terms), np.sqrt(n[seen])
    coefficients = np.linalg.lstsq(design[seen] * weight[:, None], mean_log_square[seen] * weight)[0]
    # Slots with no move are extrapolated to, and must not run away.
    fitted = (design * coefficients).sum(axis=1)
    shape = np.exp(fitted.clip(fitted[seen].min(), fitted[seen].max()))
    return np.sqrt(shape * mean_square.mean() / shape.mean())
