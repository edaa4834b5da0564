import numpy as np
import polars as pl
import pytest

from tailhouse.risk import parse_model, roll, walk_returns
from tailhouse.risk.rolling import rolling_plan
from tailhouse.risk.walk_inputs import ReturnSeries, Tails

MODELS = ["auto", "hs", "ar1-garch-t", "zero-ewma-normal-fhs"]


def walked(model, ret, refit_every, spike=None):
    plan = rolling_plan(ret.size, 1000, refit_every, expanding=True)
    return walk_returns(parse_model(model), ReturnSeries(ret, spike=spike), plan, Tails((0.01,)))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("refit_every", [1, None])
@pytest.mark.parametrize("at", [999, 1010])
def test_from_its_reversal_on_a_spike_is_as_if_it_had_never_been(simulated, model, refit_every, at):
    clean = simulated[:1030]
    ret, spike = np.insert(clean, at, [-460.0, 460.0]), np.insert(np.full(1030, -1), at, [1, 0])
    marked, unmarked = walked(model, ret, refit_every, spike), walked(model, ret, refit_every)
    earlier = pl.col("index") <= at + 1
    assert marked.forecasts.filter(earlier).equals(unmarked.forecasts.filter(earlier))
    assert marked.forecasts["index"].to_list() == unmarked.forecasts["index"].to_list()
    plan = rolling_plan(1030, min(at, 1000), refit_every, expanding=True)
    expected = walk_returns(parse_model(model), ReturnSeries(clean), plan, Tails((0.01,))).forecasts
    for column in ("value_at_risk", "pit"):
        found = marked.forecasts.filter(~earlier)[column].to_list()
        assert found == pytest.approx(expected.filter(pl.col("index") >= at)[column].to_list(), rel=2e-3)
    # Only a spike in the window calls for another fit.
    assert marked.fits.height == unmarked.fits.height + (refit_every is None and at < 1000)
    assert set(marked.forecasts["fit_index"]) == set(marked.fits["index"])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("refit_every", [1, 7, None])
def test_a_run_of_zeros_keeps_the_risk_from_before_it_and_says_so(simulated, model, refit_every):
    ret = np.concatenate([simulated[:1005], np.zeros(60), simulated[1005:1010]])
    walk = walked(model, ret, refit_every)
    rows = walk.forecasts.filter(side="long")
    stalled = rows.filter(status="stalled")
    assert stalled["index"].to_list() == list(range(1008, 1066))
    assert stalled["value_at_risk"].to_list() == pytest.approx([rows["value_at_risk"][5]] * 58, rel=0.03)
    assert "stalled" not in walk.fits["status"]
    without = walked(model, simulated[:1010], refit_every).forecasts.filter(side="long")
    assert rows["value_at_risk"][-4:].to_list() == pytest.approx(without["value_at_risk"][-4:].to_list(), rel=0.03)


@pytest.mark.parametrize("share", [0.02, 0.1, 0.3, 0.6, 0.9])
def test_the_zeros_of_a_coarse_tick_are_no_stall(share):
    rng = np.random.default_rng(2)
    ret = rng.normal(0, 1, 5000) * (rng.random(5000) > share)
    assert "stalled" not in roll(ret, "hs", 1000, 50)["status"]


def test_nor_is_a_pause_that_comes_every_day():
    ret = np.random.default_rng(2).normal(0, 1, 3000) * (np.arange(3000) % 100 >= 12)
    assert "stalled" not in roll(ret, "hs", 1000, 100)["status"]
