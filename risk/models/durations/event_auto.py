"""``event-auto``: the move from past moves, and the wait from a log-ACD(1,1) with generalised gamma errors."""

import math

import numpy as np

from ...arrays import Floats, Rows
from ...compiled import exact
from ...estimation.estimator import Estimate
from ...forecasting.refit import Refit
from .acd import DurationLikelihood
from .event_forecaster import EventForecaster, Events
from .moves import move_refit

VERSION = 1
RATE = 0.1
"""How far a breach lifts the logarithm of time-at-risk."""


class EventAutoForecaster(EventForecaster):
    def moves(self, events: Events, expected: Floats, estimate: Estimate[DurationLikelihood], errors: bool) -> Refit:
        refit = move_refit(events.ret, events.step, events.n, self.tails, follows_overshoot=True)
        refit.note_estimate(estimate, errors)
        return refit

    def waits(self, events: Events, psi: Floats, quantiles: Floats) -> Floats:
        multiples, mildest_first = np.empty((psi.size, quantiles.size)), np.argsort(self._levels)[::-1]
        _track(events.values / psi, self._levels, quantiles, multiples)
        ahead = multiples[events.n :]
        ahead[:, mildest_first] = np.sort(ahead, axis=1)
        return ahead


@exact
def _track(errors: Floats, levels: Floats, quantiles: Floats, multiples: Rows) -> None:
    """ln q' = ln q + rate·(breach − level), from the law's quantile, which holds the level where the law is wrong."""
    for i in range(levels.size):
        multiple, up, down = quantiles[i], math.exp(RATE * (1 - levels[i])), math.exp(-RATE * levels[i])
        for t in range(errors.size):
            multiples[t, i] = multiple
            multiple *= up if errors[t] > multiple else down
