"""Hansen, Lunde and Nason's model confidence set, with the range statistic and a circular block bootstrap."""

import math

import numpy as np

from ..arrays import Floats
from .p_values import simulated_p_value

RESAMPLES = 999
MAX_BLOCKS = 200


def block_length(n: int) -> int:
    return max(math.ceil(n ** (1 / 3)), math.ceil(n / MAX_BLOCKS))


def confidence_set_p_values(losses: Floats, seed: int) -> Floats:
    """For each row of ``losses`` (models × targets, no two alike), the largest size at which it stays in the set."""
    models = len(losses)
    means = losses.mean(axis=1)
    errors = _resampled_mean_errors(losses - means[:, None], seed)
    noise = errors[:, None] - errors
    # The floor keeps the diagonal at zero, and makes a constant difference decisive.
    deviation = np.maximum(np.sqrt(np.square(noise).mean(axis=2)), 1e-14 * np.abs(losses).max())
    ratios = (means[:, None] - means) / deviation
    noise = np.abs(noise) / deviation[:, :, None]

    remaining, eliminated = list(range(models)), []
    while len(remaining) > 1:
        worst_ratios = ratios[np.ix_(remaining, remaining)].max(axis=1)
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


def _resampled_mean_errors(centred: Floats, seed: int) -> Floats:
    n = centred.shape[1]
    length = block_length(n)
    whole, rest = divmod(n, length)
    starts = np.random.default_rng([seed, 7]).integers(n, size=(whole + 1, RESAMPLES))
    errors = np.empty((len(centred), RESAMPLES))
    for model, series in enumerate(centred):
        running = np.cumsum(np.concatenate([[0.0], series, series[:length]]))
        blocks, stubs = running[length : length + n] - running[:n], running[rest : rest + n] - running[:n]
        errors[model] = (blocks[starts[1:]].sum(axis=0) + stubs[starts[0]]) / n
    # Centring takes a share length/n out of a block's variance, which would drop good models from short samples.
    return errors * math.sqrt(n / (n - length))
