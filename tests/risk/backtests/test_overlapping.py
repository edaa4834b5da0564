"""Backtests of forecasts whose horizons overlap."""

import numpy as np
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

from tailhouse.risk import ModelError, backtest, compare_models
from tailhouse.risk.backtests import e_process
from tailhouse.risk.backtests.overlapping import Overlap, _joint_shares, _normal_inflation, hit_rate_tests
from tailhouse.risk.backtests.sample import sample_of


def sums(rng, n, k=10):
    return np.convolve(rng.standard_normal(n + k - 1), np.ones(k), "valid") / k**0.5


def to_the_close(sessions, slots):
    rows = np.arange(sessions * slots)
    return Overlap(rows, (rows // slots + 1) * slots)


def test_the_correlation_of_two_hits_is_scipys():
    cut = stats.norm.ppf(0.05)
    both = stats.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]]).cdf([cut, cut])
    assert _joint_shares(0.05)[700] == pytest.approx((both - 0.05**2) / (0.05 * 0.95), abs=1e-3)


def test_the_inflation_is_that_of_simulated_counts():
    moves = np.random.default_rng(0).standard_normal((40_000, 26))
    hits = (moves.cumsum(axis=1) / np.sqrt(np.arange(1, 27)) < stats.norm.ppf(0.05)).sum(axis=1)
    inflation = _normal_inflation(to_the_close(500, 26).ends, _joint_shares(0.05))
    assert inflation == pytest.approx(hits.var() / (26 * 0.05 * 0.95), rel=0.05)


@pytest.mark.parametrize(("too_low", "least", "most"), [(1.0, 0.01, 0.08), (0.75, 0.9, 1.0)])
def test_the_hit_rate_test_keeps_its_size_and_has_power(too_low, least, most):
    rng, overlap, var = np.random.default_rng(1), Overlap.of_rows(2000, 10), too_low * stats.norm.isf(0.05)
    samples = (sample_of(0.05, "long", sums(rng, 2000), var, None, None, None) for _ in range(400))
    assert least <= np.mean([hit_rate_tests(sample, overlap)["binomial"].p_value < 0.05 for sample in samples]) <= most


def test_other_tests_read_every_tenth_forecast_and_say_so():
    ret = sums(np.random.default_rng(2), 3000)
    ours, tenth = backtest(ret, 1.645, 0.05, expected_shortfall=2.06, horizon=10), ret[::10]
    theirs = backtest(tenth, 1.645, 0.05, expected_shortfall=2.06)
    is_counted = ours["test"].is_in(["kupiec", "binomial", "traffic_light"])
    assert_frame_equal(ours.filter(~is_counted).drop("reason"), theirs.filter(~is_counted).drop("reason"))
    assert ours["reason"].str.contains("overlap").all()
    assert ours.filter(is_counted)["n"].to_list() == [3000] * 3
    wealth = e_process(ret, 1.2, 1.6, 0.05, horizon=10)
    assert wealth[-1] > 3
    np.testing.assert_array_equal(wealth[::10], e_process(tenth, 1.2, 1.6, 0.05))


def test_each_session_gives_one_forecast_from_every_hour_in_turn():
    chosen = to_the_close(260, 13).apart()
    assert (chosen.reshape(260, 13).sum(axis=1) == 1).all()
    assert chosen.reshape(260, 13).sum(axis=0).min() >= 18
    np.testing.assert_array_equal(to_the_close(100, 13).apart(), chosen[:1300])


def test_a_year_of_ten_day_forecasts_is_too_few_to_pass_or_compare():
    rng = np.random.default_rng(3)
    rows = backtest(sums(rng, 250), 1.645, 0.05, horizon=10)
    assert rows.filter(test="binomial")["result"].item() == "too few observations"
    compared = compare_models(np.column_stack([sums(rng, 250), sums(rng, 250)]), horizon=10)
    assert compared["reason"].to_list() == ["the forecasts overlap, so it needs 500 sessions"] * 2


def test_diebold_mariano_keeps_its_size():
    rng = np.random.default_rng(4)
    samples = [np.column_stack([sums(rng, 1200, 20), sums(rng, 1200, 20)]) for _ in range(200)]
    rates = [np.mean([compare_models(it, horizon=k)["dm_p_value"].min() < 0.05 for it in samples]) for k in (20, 1)]
    assert rates[0] < 0.11 < rates[1]


@pytest.mark.parametrize("horizon", [0, 2.5, "close", True])
def test_a_horizon_is_a_count(horizon):
    with pytest.raises(ModelError, match="whole number of intervals"):
        backtest([0.1, -0.1], 1.0, horizon=horizon)
