import numpy as np
import pandas as pd
import polars as pl
import pytest

from tailhouse.risk import ModelError
from tailhouse.risk.backtests import backtest, e_process

RETURNS = np.random.default_rng(0).normal(0, 0.01, 300)
VAR, ES = np.full(300, 0.0233), np.full(300, 0.0267)
DATES = pd.bdate_range("2021-03-01", periods=300)


@pytest.mark.parametrize(
    ("returns", "var", "es", "message"),
    [
        (RETURNS, 50 * VAR, 50 * ES, "times the largest return, so their units"),
        (100 * RETURNS, VAR, ES, "of a typical return, so their units"),
        (RETURNS, np.r_[0, -VAR[1:]], ES, "299 of 300 values at risk are negative"),
        (80 * np.exp(RETURNS.cumsum()), VAR, ES, "look like prices"),
        (RETURNS, VAR, -ES, "below the value at risk in 300 of 300 rows.*positive loss"),
        (100 * RETURNS, 100 * VAR, ES, "below the value at risk.*unit"),
        (RETURNS, VAR, 100 * ES, "over 50 times the value at risk"),
    ],
)
@pytest.mark.parametrize("side", ["long", "short"])
def test_a_slip_is_a_reason_in_a_backtest_and_an_error_in_an_e_process(returns, var, es, message, side):
    frame = backtest(returns, var, expected_shortfall=es, sigma=VAR, side=side)
    noted = frame.filter(pl.col("reason").str.contains(message))["test"]
    assert noted.len() == (5 if var.min() > 0 and not 1 < es[0] / var[0] < 2 else 21)
    assert "mcneil_frey" in noted
    with pytest.raises(ModelError, match=message):
        e_process(returns, var, es, 0.01, side)


@pytest.mark.parametrize("level", [0.001, 0.05, 0.25, 0.5])
@pytest.mark.parametrize("misjudged", [0.25, 1, 4])
def test_a_model_that_is_merely_wrong_is_no_slip(right_model, level, misjudged):
    for seed in range(20):
        model = right_model(40 + 30 * seed, level, seed)
        model["returns"] /= misjudged
        assert not backtest(**model)["reason"].str.contains("unit|negative|prices").any()


def test_interest_with_a_negative_var_that_fits_it_is_no_slip():
    rng = np.random.default_rng(0)
    rate = 0.3 * np.exp(0.02 * rng.standard_normal(300).cumsum())
    interest, var = rate + 0.001 * rng.standard_normal(300), 0.001645 - rate
    assert len(e_process(interest, var, var + 0.0004, 0.05)) == 300


def test_dates_that_descend_and_a_confidence_for_a_level_are_refused():
    newest_first = pd.Series(RETURNS, DATES)[::-1]
    for call in (backtest, lambda returns, var, level: e_process(returns, var, 0.03, level)):
        with pytest.raises(ModelError, match="dates of returns do not ascend"):
            call(newest_first, 0.0233, 0.01)
        with pytest.raises(ModelError, match="dates of value_at_risk do not ascend"):
            call(RETURNS, 0 * newest_first + 0.0233, 0.01)
        with pytest.raises(ModelError, match=r"0\.01 for 99% VaR"):
            call(RETURNS, VAR, 0.99)


@pytest.mark.parametrize("frame", [pd.DataFrame({"X": RETURNS}, DATES), pl.DataFrame({"X": RETURNS})])
def test_a_one_column_frame_and_constant_forecasts_are_series(frame):
    assert backtest(frame, 0.0233, expected_shortfall=0.0267).equals(backtest(RETURNS, VAR, expected_shortfall=ES))
    np.testing.assert_array_equal(
        e_process(frame, 0.01, 0.012, 0.01), e_process(RETURNS, 0 * VAR + 0.01, 0 * ES + 0.012, 0.01)
    )
