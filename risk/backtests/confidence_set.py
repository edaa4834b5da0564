"""Hansen, Lunde and Nason's model confidence set, with the range statistic and a circular block bootstrap."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..compiled import exact
from .p_values import simulated_p_value

RESAMPLES = 999
MAX_BLOCKS = 200


def block_length(n: int) -> int:
    return max(math.ceil(n ** (1 / 3)), math.ceil(n / MAX_BLOCKS))


def confidence_set_p_values(losses: Floats, seed: int) -> Floats:
    """For each row of ``losses`` (models × targets, no two alike), the largest size at which it stays in the set."""
    models, n = losses.shape
    means = losses.mean(axis=1)
    errors = _resampled_mean_errors(losses - means[:, None], block_length(n), _block_starts(n, seed))
    noise = errors[:, None] - errors
    # The floor keeps the diagonal at zero, and makes a constant difference decisive.
    deviation = np.maximum(np.sqrt(np.square(noise).mean(axis=2)), 1e-14 * np.abs(losses).max())
    ratios = (means[:, None] - means) / deviation
    noise = np.abs(noise) / deviation[:, :, None]

    remaining, eliminated = list(range(models)), []
    while len(remaining) > 1:
        worst_ratios = ratios[remaining][:, remaining].max(axis=1)
        eliminated.append((remaining.pop(int(worst_ratios.argmax())), float(worst_ratios.max())))

    # Putting models back in reverse order builds each step's resampled range from the one after it.
    step_p_values, ranges = [], np.zeros(RESAMPLES)
    for model, statistic in reversed(eliminated):
        ranges = np.maximum(ranges, noise[model, remaining].max(axis=0))
        remaining.append(model)
        step_p_values.append(simulated_p_value(statistic, ranges))
    p_values = np.ones(models)
    p_values[[model for model, _ in eliminated]] = np.maximum.accumulate(step_p_values[::-1])
    return p_values


@lru_cache(maxsize=32)
def _block_starts(n: int, seed: int) -> NDArray[np.uint32]:
    """One resample a column: where its last, short block starts, then its whole blocks."""
    size = (n // block_length(n) + 1, RESAMPLES)
    return np.random.default_rng([seed, 7]).integers(n, size=size, dtype=np.uint32)


@exact
def _resampled_mean_errors(centred: Floats, length: int, starts: NDArray[np.uint32]) -> Floats:
    models, n = centred.shape
    errors, running, blocks = np.zeros((models, RESAMPLES)), np.zeros(n + length + 1), np.empty(n)
    for model in range(models):
        for t in range(n + length):
            running[t + 1] = running[t] + centred[model, t if t < n else t - n]
        for t in range(n):
            blocks[t] = running[t + length] - running[t]
        totals = errors[model]
        # Four blocks at a time, which spares most loads and stores of the totals.
        rest = 1 + (len(starts) - 1) // 4 * 4
        for block in range(1, rest, 4):
            a, b, c, d = starts[block], starts[block + 1], starts[block + 2], starts[block + 3]
            for draw in range(RESAMPLES):
                totals[draw] = totals[draw] + blocks[a[draw]] + blocks[b[draw]] + blocks[c[draw]] + blocks[d[draw]]
        for block in range(rest, len(starts)):
            for draw in range(RESAMPLES):
                totals[draw] += blocks[starts[block, draw]]
        for draw in range(RESAMPLES):
            total = totals[draw] + (running[starts[0, draw] + n % length] - running[starts[0, draw]])
            # Centring takes a share length/n out of a block's variance, so short samples would lose good models.
            totals[draw] = total / n * math.sqrt(n / (n - length))
    return errors
