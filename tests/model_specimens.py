"""Every family's specimen models, and simulated data that holds whatever any of them reads."""

from dataclasses import fields, replace
from functools import cache

import numpy as np

from tailhouse.risk import parse_model
from tailhouse.risk.forecasting.walking import walk_plans
from tailhouse.risk.models import families
from tailhouse.risk.walk_inputs import EventSeries, ReturnSeries, Tails

SIZE = 660


def specimens():
    return [name for family in families() for name in family.specimens()]


@cache
def _simulated():
    rng = np.random.RandomState(7)  # The one stream that NumPy promises never to change.
    shocks, errors = rng.standard_t(7, SIZE) * np.sqrt(5 / 7), rng.weibull(0.9, SIZE) * rng.gamma(8, 1 / 8, SIZE)
    ret, sigma, waits, variance, expected = np.empty(SIZE), np.empty(SIZE), np.empty(SIZE), 1.0, 1.0
    for t in range(SIZE):
        sigma[t] = np.sqrt(variance)
        ret[t], waits[t] = sigma[t] * shocks[t], expected * errors[t]
        variance = 0.05 + (0.1 + 0.12 * (ret[t] < 0)) * ret[t] ** 2 + 0.8 * variance
        expected = 0.1 + 0.2 * waits[t] + 0.7 * expected
    steps = np.arange(SIZE)
    weekday, slot = steps // 6 % 5 + 1, steps % 6
    log_range = 0.01 * (np.abs(ret) + sigma * rng.uniform(0.3, 1.0, SIZE))
    path = 100 + np.cumsum(np.append(0, rng.choice([-1, 1], SIZE) * (0.125 + rng.exponential(0.02, SIZE))))
    within = {"log_range": log_range, "measure": (0.01 * sigma) ** 2 * rng.gamma(6, 0.8 / 6, SIZE)}
    return (
        ReturnSeries(0.01 * (ret + 0.05), weekday=weekday, hour=slot // 3, slot=slot, **within),
        EventSeries(30 * waits, np.diff(np.log(path)), path[:-1], 0.125, None, weekday, slot * 1500.0),
    )


def series_for(model):
    """660 returns in sessions of six, or as many price events."""
    return _simulated()[parse_model(model).is_event]


def with_troubles(series):
    """Spans, spikes and stalls, before, across and after observation 600. Price events have none."""
    if isinstance(series, EventSeries):
        return series
    ret, intervals, spike = series.ret.copy(), np.ones(SIZE, np.int64), np.full(SIZE, -1)
    intervals[[101, 452, 602, 608, 615, 657]] = 3
    for row in (300, 599, 604, 630):
        ret[row : row + 2], spike[row : row + 2] = (0.5, -0.5), (1, 0)
    ret[400:420] = ret[609:615] = 0.0
    return replace(series, ret=ret, intervals=intervals, spike=spike)


def with_seasons(series, blocks):
    """Seasonal factors that differ from block to block."""
    drift = 1 + 0.01 * np.arange(blocks)
    if isinstance(series, EventSeries):
        return replace(series, profiles=np.tile([1.0, 1.7, 0.8], (blocks, 7, 1)) ** drift[:, None, None])
    return replace(series, cell=series.slot % 2, factors=np.array([1.3, 0.8]) ** drift[:, None])


def cut(series, rows, blocks=slice(None)):
    arrays = {field.name: getattr(series, field.name) for field in fields(series)}
    arrays = {name: values for name, values in arrays.items() if isinstance(values, np.ndarray)}
    return replace(series, **{name: values[blocks if values.ndim > 1 else rows] for name, values in arrays.items()})


def walked(model, series, *plans):
    return walk_plans(parse_model(model), series, plans, Tails((0.05, 0.01)))


def assert_same(one, other):
    for name in ("forecasts", "fits", "parameters"):
        assert getattr(one, name).schema == getattr(other, name).schema
        assert getattr(one, name).equals(getattr(other, name)), name
