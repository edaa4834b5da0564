import math

import numpy as np

from tailhouse.risk.backtests import E_THRESHOLD, e_process


def arguments(model):
    return model["returns"], model["value_at_risk"], model["expected_shortfall"], model["level"]


def test_wealth_on_a_sample_small_enough_to_check_by_eye():
    # E is 5, 0, 10, so the stakes are 0, 4/16 and 3/17.
    wealth = np.exp(e_process([-1.5, 0, -2], [1, 1, 1], [2, 2, 2], 0.1))
    np.testing.assert_allclose(wealth, [1, 0.75, 0.75 * (1 + 9 * 3 / 17)])


def test_later_rows_change_nothing_before_them(right_model):
    returns, var, es, level = arguments(right_model(2000, 0.05))
    early = e_process(1.3 * returns[:900], var[:900], es[:900], level)
    assert early[-1] > 0
    np.testing.assert_array_equal(e_process(1.3 * returns, var, es, level)[:900], early)


def test_a_right_model_watched_at_every_step_rarely_alarms(right_model):
    peaks = np.array([e_process(*arguments(right_model(2000, 0.05, seed))).max() for seed in range(300)])
    assert np.mean(peaks >= math.log(E_THRESHOLD)) <= 1 / E_THRESHOLD
    assert np.mean(peaks >= math.log(2)) <= 1 / 2


def test_wealth_is_carried_over_rows_that_allow_no_bet():
    returns, es = [-1.5, -9, np.nan, -9, -9, 0], [2, np.nan, 2, 1, np.inf, 2]
    np.testing.assert_allclose(np.exp(e_process(returns, np.ones(6), es, 0.1)), [1, 1, 1, 1, 1, 0.75])


def test_the_backtest_row_is_the_peak_of_the_process(run, right_model):
    model = right_model(3000, 0.05)
    model["returns"] *= 1.3
    row = run(**model)["e_backtest"]
    assert (row["statistic"], row["result"]) == (e_process(*arguments(model)).max(), "alarm")
