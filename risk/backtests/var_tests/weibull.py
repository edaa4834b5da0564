"""Christoffersen and Pelletier's duration test: a Weibull shape below 1 means that hits come in bursts."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from ...arrays import Floats, Integers
from ...compiled import exact
from ..outcome import Outcome
from ..p_values import REPLICATIONS, simulated_p_value
from ..sample import Sample
from .waiting_times import geometric_law

MIN_HITS = 3
SIMULATE_BELOW = 50
MAX_HIT_RATE = 0.6
MAX_SHAPE = 50.0
"""Evenly spaced hits have no finite estimate."""


def weibull_duration(sample: Sample, seed: int) -> Outcome:
    """The likelihood ratio of Weibull against exponential waits, with the waits at both ends censored.

    Waits are whole numbers, which pushes the shape above 1 and makes the ratio grow with the sample. So the p-value
    is not chi-squared: it is the chance of so low a shape when the same number of hits falls at random.
    """
    n, hits = sample.n, sample.hits
    if hits < MIN_HITS or hits == n:
        return Outcome(reason=f"needs {MIN_HITS} hits and another observation")
    shape, statistic = _fit(sample.sequence.clock, n)
    result = f"shape {shape:.3f}"
    if hits >= SIMULATE_BELOW:
        if hits > MAX_HIT_RATE * n:
            return Outcome(statistic, reason="too many of the observations are hits", result=result)
        return Outcome(statistic, _chance_of_lower_shape(shape, n, hits), "asymptotic", result=result)
    # The score falls as the shape rises, so its sign at our estimate tells whose estimate is lower, with no refit.
    scores = _scores(*_shuffled_waits(n, hits, seed), shape)
    return Outcome(statistic, simulated_p_value(0.0, -scores), "monte_carlo", result=result)


@exact
def _fit(positions: Integers, n: int) -> tuple[float, float]:
    """The best shape b and its likelihood ratio, by Newton's method. The scale is profiled out.

    The score is 1/b + mean ln d − Σ dᵇ ln d / Σ dᵇ, with the mean over the complete waits d and the sums over all.
    """
    complete = positions.size - 1
    logs, count, summed, longest = np.empty(complete + 2), complete, 0.0, 0.0
    for i in range(complete):
        logs[i] = math.log(positions[i + 1] - positions[i])
        summed += logs[i]
    # A hit at either end leaves no censored wait there.
    for censored in (positions[0] + 1 if positions[0] else 0, n - 1 - positions[-1]):
        if censored:
            logs[count] = math.log(censored)
            count += 1
    logs = logs[:count]
    for log in logs:
        longest = max(longest, log)
    mean_log = summed / complete - longest
    shape, change, exponential = 1.0, 1.0, 0.0
    for step in range(101):
        total = first = second = 0.0
        for log in logs:
            power = math.exp(shape * (log - longest))
            total, first, second = total + power, first + power * (log - longest), second + power * (log - longest) ** 2
        likelihood = complete * (math.log(shape) + shape * mean_log - math.log(total))
        if step == 0:
            exponential = likelihood
        if change < 1e-11 or step == 100:
            break
        score, slope = 1 / shape + mean_log - first / total, -1 / shape**2 - second / total + (first / total) ** 2
        better = min(max(shape - score / slope, shape / 2), 2 * shape, MAX_SHAPE)
        shape, change = better, abs(better - shape)
    return shape, max(0.0, 2 * (likelihood - exponential))


@lru_cache(maxsize=256)
def _shuffled_waits(n: int, hits: int, seed: int) -> tuple[NDArray[np.uint32], Floats, Floats]:
    """Each draw's waits as places in a table of their logarithms, that table, and each draw's mean ln d.

    Place 0 stands for a censored wait that is not there.
    """
    return _tabulate(np.sort(_place_hits(n, hits, _uniforms(seed, SIMULATE_BELOW))), n)


@lru_cache(maxsize=4)
def _uniforms(seed: int, most: int) -> Floats:
    return np.random.default_rng([seed, 4]).random((REPLICATIONS, most))


@exact
def _place_hits(n: int, hits: int, uniforms: Floats) -> NDArray[np.uint32]:
    """Floyd's sampling, which makes every placing of the hits equally likely."""
    positions, taken_in = np.empty((len(uniforms), hits), np.uint32), np.full(n, -1, np.int32)
    for draw in range(len(uniforms)):
        for i in range(hits):
            top = n - hits + i
            row = np.uint32(uniforms[draw, i] * (top + 1))
            row = np.uint32(top) if taken_in[row] == draw else row
            positions[draw, i], taken_in[row] = row, draw
    return positions


@exact
def _tabulate(positions: NDArray[np.uint32], n: int) -> tuple[NDArray[np.uint32], Floats, Floats]:
    draws, hits = positions.shape
    places, place_of = np.empty((draws, hits + 1), np.uint32), np.zeros(n + 1, np.uint32)
    logs, mean_logs, count = np.zeros(min(n, places.size) + 1), np.empty(draws), 1
    for draw in range(draws):
        own, waits, total = positions[draw], places[draw], 0.0
        waits[0], waits[hits] = own[0] + 1 if own[0] else 0, n - 1 - own[hits - 1]
        for i in range(hits - 1):
            waits[i + 1] = own[i + 1] - own[i]
        for i in range(hits + 1):
            if not place_of[waits[i]] and waits[i]:
                place_of[waits[i]], logs[count], count = count, math.log(waits[i] / n), count + 1
            waits[i] = place_of[waits[i]]
            total += logs[waits[i]] if 0 < i < hits else 0.0
        mean_logs[draw] = total / (hits - 1)
    return places, logs[:count].copy(), mean_logs


@exact
def _scores(places: NDArray[np.uint32], logs: Floats, mean_logs: Floats, shape: float) -> Floats:
    terms, scores = np.zeros((logs.size, 2)), np.empty(mean_logs.size)
    for place in range(1, logs.size):
        terms[place, 0] = math.exp(shape * logs[place])
        terms[place, 1] = terms[place, 0] * logs[place]
    for draw in range(scores.size):
        total = weighted = 0.0
        for i in range(places.shape[1]):
            total += terms[places[draw, i], 0]
            weighted += terms[places[draw, i], 1]
        scores[draw] = 1 / shape + mean_logs[draw] - weighted / total
    return scores


def _chance_of_lower_shape(shape: float, n: int, hits: int) -> float:
    """The log of the estimate is normal around the shape that best fits geometric waits, by the delta method."""
    limit, precision = _shape_law(n, hits)
    # The estimate's median is high by about one part in the number of hits.
    return float(ndtr((math.log(shape / limit) - 1 / hits) * precision))


@lru_cache(maxsize=1024)
def _shape_law(n: int, hits: int) -> tuple[float, float]:
    """That shape, and one over the standard deviation of the log of its estimate."""
    waits, probabilities = geometric_law(hits / n, n)
    logs = np.log(waits)

    def mean(values: Floats) -> float:
        return float((probabilities * values).sum())

    limit = 1.0
    for _ in range(100):
        weights = np.exp(limit * (logs - logs[-1]))
        weights /= mean(weights)
        centred = logs - mean(weights * logs)
        slope = 1 / limit**2 + mean(weights * centred**2)
        step = (1 / limit + mean(centred)) / slope
        limit += step
        if abs(step) < 1e-8:
            break
    influence = logs - weights * centred
    influence -= mean(influence)
    # The waits have a fixed total, which removes the part of the score that moves with their mean.
    spread = waits - mean(waits)
    influence -= spread * mean(influence * spread) / mean(spread**2)
    return limit, limit * slope * float(np.sqrt((hits - 1) / mean(influence**2)))
