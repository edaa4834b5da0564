import numpy as np
import pandas as pd
import polars as pl
import pytest

from tailhouse.risk import ModelError
from tailhouse.risk.user_series import dated_in_order, looks_like_prices, read_series, refuse_prices

DATES = pd.bdate_range("2021-03-01", periods=40)
INDEXES = [DATES, DATES.tz_localize("Asia/Tokyo"), DATES.to_period("D"), DATES.strftime("%Y-%m-%d"), DATES.date]


@pytest.mark.parametrize(
    "values",
    [
        pd.DataFrame({"x": [1.0, None]}),
        pd.DataFrame({"x": [1.0, None]}, dtype="Float64"),
        pl.DataFrame({"x": [1.0, None]}),
        [[1.0], [np.nan]],
    ],
)
def test_one_column_is_a_series(values):
    np.testing.assert_array_equal(read_series("x", values), [1.0, np.nan])


@pytest.mark.parametrize("values", [pd.DataFrame({"x": [1.0], "y": [2.0]}), 1.0])
def test_two_columns_or_one_number_are_not(values):
    with pytest.raises(ModelError, match="one series"):
        read_series("x", values)


@pytest.mark.parametrize("index", INDEXES)
def test_dates_must_ascend_however_they_are_held(index):
    series = pd.Series(1.0, index)
    dated_in_order("x", series)
    dated_in_order("x", pd.concat([series, series]))
    for wrong in (series[::-1], series[::-1].to_frame(), series.sample(frac=1, random_state=0)):
        with pytest.raises(ModelError, match="do not ascend"):
            dated_in_order("x", wrong)


@pytest.mark.parametrize("values", [pd.Series([1.0, 2.0], [9, 3]), pd.Series([1.0, 2.0], ["b", "a"]), [2.0, 1.0]])
def test_an_index_that_holds_no_dates_may_have_any_order(values):
    assert dated_in_order("x", values) is None


@pytest.mark.parametrize("n", [60, 250, 5000])
def test_prices_are_told_from_returns_waits_and_interest(n):
    rng = np.random.default_rng(n)
    returns = rng.normal(0, 0.01, (200, n))
    prices = 50 * np.exp(returns.cumsum(axis=1))
    assert np.mean([looks_like_prices(one) for one in prices]) >= 0.98
    for others in (returns, rng.exponential(size=(200, n)), 1e-4 * prices / prices.max()):
        assert not any(looks_like_prices(one) for one in others)
    with pytest.raises(ModelError, match="look like prices"):
        refuse_prices("returns", np.r_[prices[0], np.nan])
