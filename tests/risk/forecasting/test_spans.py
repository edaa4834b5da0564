import numpy as np
import polars as pl
import pytest
from scipy import stats

from tailhouse.risk import ModelError, fit, parse_model, roll, walk_returns
from tailhouse.risk.walk_inputs import Block, Plan, ReturnSeries, Tails

SLOTS = 12


def test_a_span_has_the_sum_of_its_slots_means_and_variances():
    rng, cell = np.random.default_rng(0), np.arange(600) % SLOTS
    factors, intervals = np.linspace(3, 1, SLOTS), np.ones(600, np.int64)
    ret = factors[cell] * rng.normal(0.3, 1, 600)
    intervals[-1], ret[-1] = 5, -4.0
    series = ReturnSeries(ret, cell=cell, factors=factors[None], intervals=intervals)
    walk = walk_returns(parse_model("const-flat-normal"), series, Plan((Block(0, 599, 600),)), Tails((0.01,)))
    window = ret[:-1] / factors[cell[:-1]]
    law = stats.norm(window.mean() * factors[-5:].sum(), window.std() * np.linalg.norm(factors[-5:]))
    found = walk.forecasts.select("mu", "sigma", "value_at_risk", "pit").row(0)
    assert found == pytest.approx((law.mean(), law.std(), -law.ppf(0.01), law.cdf(-4)), rel=1e-3)
    assert walk.forecasts["ret"].to_list() == [-4.0, -4.0]


def test_the_last_return_moves_the_mean_of_a_spans_first_interval_alone(simulated):
    returns = np.append(simulated, [8.0, np.nan])
    one, many = (roll(returns, "ar1-garch-t", 1501, intervals=[1] * 1501 + [k])["mu"][0] for k in (1, 41))
    assert one > 0.5
    assert (many - one) / 40 == pytest.approx(fit(returns[:-1], "ar1-garch-t").params["mu"], rel=0.01)


@pytest.mark.parametrize("model", ["auto", "hs", "ar1-garch-t-evt", "const-garch-normal"])
def test_spans_of_a_thin_market_are_hit_as_often_as_single_intervals(model):
    rng, slot = np.random.default_rng(1), np.arange(24_000) % SLOTS
    pattern = 1 + 2 * np.exp(-slot / 3) if model == "auto" else 1.0
    traded = np.flatnonzero((rng.random(slot.size) < 0.5) | (slot == SLOTS - 1))
    path = np.cumsum(pattern * rng.normal(0, 0.001, slot.size))
    returns, intervals = np.diff(path[traded], prepend=0), np.diff(traded, prepend=-1)
    slots = {"slot": slot[traded]} if model == "auto" else {}
    rows = roll(returns, model, 3000, 1000, 0.05, intervals=intervals, **slots)
    rates = rows.group_by(pl.col("intervals").clip(1, 3)).agg(pl.col("hit").mean())["hit"]
    assert rates.to_list() == pytest.approx([0.05] * 3, abs=0.012)
    assert (rows["hit"] == (rows["pit"] < 0.05)).all()


def test_intervals_of_one_change_nothing(simulated):
    assert (
        roll(simulated, "auto", 1490, intervals=np.ones(1500)).drop("intervals").equals(roll(simulated, "auto", 1490))
    )


@pytest.mark.parametrize("intervals", [np.zeros(1500), np.full(1500, 1.5), np.ones(7)])
def test_intervals_are_a_count_for_each_return(simulated, intervals):
    with pytest.raises(ModelError, match="intervals"):
        roll(simulated, "hs", 1000, intervals=intervals)
