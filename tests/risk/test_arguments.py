"""The usual slips in calling ``fit``, ``roll``, ``roll_events`` and ``select_arma``."""

from datetime import timedelta, timezone

import numpy as np
import pandas as pd
import polars as pl
import pytest

from tailhouse.risk import ModelError, fit, roll, roll_events, select_arma

DAYS = pd.bdate_range("2021-03-01", periods=300)
RETURNS = pd.Series(np.random.default_rng(3).normal(0, 0.01, 300), DAYS)
PRICES = 40 * np.exp(RETURNS.cumsum())
WAITS = np.random.default_rng(4).exponential(30, 300)
CALLS = {
    "fit": lambda returns: fit(returns, "const-garch-t").params,
    "roll": lambda returns: roll(returns, "auto", 298)["value_at_risk"].to_list(),
    "roll_events": lambda returns: roll_events(WAITS, returns, PRICES, 0.4, "event-hs", 298)["value_at_risk"].to_list(),
    "select_arma": lambda returns: select_arma(returns, max_p=1, max_q=0).fit.params,
}
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@every_call
def test_newest_first_is_refused(call):
    with pytest.raises(ModelError, match="do not ascend"):
        call(RETURNS[::-1])


@every_call
def test_prices_are_refused(call):
    with pytest.raises(ModelError, match="look like prices"):
        call(PRICES.to_numpy())


@every_call
def test_a_frame_of_one_column_is_that_column(call):
    expected = call(RETURNS.to_numpy())
    assert call(RETURNS.to_frame("X")) == call(pl.DataFrame({"X": RETURNS.to_numpy()})) == expected


def test_a_confidence_level_is_refused():
    with pytest.raises(ModelError, match=r"0\.01 for 99% VaR"):
        roll(RETURNS, "const-garch-t", 298, levels=[0.01, 0.99])
    with pytest.raises(ModelError, match=r"0\.01 for 99% VaR"):
        roll_events(WAITS, RETURNS, PRICES, 0.4, "event-hs", 298, levels=0.95)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "value", "user"),
    [
        ("weekday", DAYS.day_of_week + 1, "const-garch+dow-t"),
        ("hour", np.arange(300) % 2, "const-garch+hod-t"),
        ("log_range", 2 * RETURNS.abs(), "auto"),
        ("slot", np.arange(300) % 6, "auto"),
        ("tail_window", 200, "const-garch-t-evt"),
        ("tail_fraction", 0.2, "const-garch-t-evt"),
    ],
)
def test_an_argument_warns_if_and_only_if_the_model_ignores_it(name, value, user):
    calls = [lambda model: roll(RETURNS, model, 299, **{name: value})]
    calls += [lambda model: fit(RETURNS, model, **{name: value})] * (name != "slot")
    for call in calls:
        with pytest.warns(UserWarning, match=f"ignores {name}") as caught:
            call("const-garch-t")
        assert [warning.filename for warning in caught] == [__file__]
        call(user)


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS.as_unit("s"),
        DAYS.tz_localize("Asia/Tokyo"),
        DAYS.tz_localize(timezone(timedelta(hours=5, minutes=30))),
        DAYS.strftime("%Y-%m-%d"),
        DAYS.date,
    ],
)
def test_a_dated_series_gives_dated_rows(index):
    rows = roll(RETURNS.set_axis(index), "hs", 298, levels=0.01)
    assert rows["date"].to_list() == [index[298]] * 2 + [index[299]] * 2
    assert rows.drop("date").equals(roll(RETURNS.to_numpy(), "hs", 298, levels=0.01))


def test_periods_events_and_a_pending_return_are_dated_too():
    assert roll(RETURNS.to_period("D"), "hs", 299)["date"][0] == DAYS[-1]
    assert roll_events(WAITS, RETURNS, PRICES, 0.4, "event-hs", 299)["date"][0] == DAYS[-1]
    pending = pd.Series([*RETURNS, np.nan], DAYS.insert(300, pd.NaT))
    assert roll(pending, "hs", 299, levels=0.01)["date"].to_list() == [DAYS[-1], DAYS[-1], None, None]
    assert "date" not in roll(RETURNS.reset_index(drop=True), "hs", 299).columns
