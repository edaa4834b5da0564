"""A role that a name suggests must be borne out by the values."""

import polars as pl
import pytest
from loading_desk import daily_bars, ticks, trades


@pytest.mark.parametrize("names", [("first_trade_id", "last_trade_id"), ("first", "max"), ("o", "l")])
def test_an_id_is_no_price(desk, names):
    rows = trades().with_columns(agg_trade_id=pl.int_range(40), **dict.fromkeys(names, pl.int_range(40) + 41_000_000))
    desk.load(rows, calendar="24/7")
    assert desk.rows("trades")["price"].equals(rows["price"])


def test_a_column_c_of_words_is_no_close(desk):
    desk.load(trades().rename({"price": "p"}).with_columns(c=pl.lit("regular")), calendar="24/7")
    assert desk.rows("trades")["price"].equals(trades()["price"])


@pytest.mark.parametrize(
    "bars",
    [
        daily_bars().with_columns(open="volume"),
        daily_bars().with_columns(close="volume"),
        daily_bars().with_columns(close="high", high="close"),
    ],
    ids=["open", "close", "exchanged"],
)
def test_bars_that_cannot_be_bars_are_refused(desk, bars):
    assert "cannot be bars" in desk.refusal(bars)


def test_an_adjusted_close_may_be_on_another_scale(desk):
    bars = daily_bars().with_columns(pl.col("close") / 4).rename({"close": "adj close"})
    assert desk.load(bars)[0].rows == 15


def test_prices_adjusted_below_zero_are_not_called_returns(desk):
    bars = daily_bars().with_columns(pl.col("open", "high", "low", "close") - 1300)
    assert "below zero" in desk.refusal(bars)
    assert "below zero" in desk.refusal(bars.select("date", "close"))


def test_a_price_with_its_quote_needs_no_header(desk):
    desk.load(ticks().select("time", "price", "bid", "ask", "size").write_csv(include_header=False), calendar="24/7")
    assert desk.rows("trades").select("price", "size").rows() == ticks().select("price", "size").rows()
    assert desk.rows("quotes")["ask"].equals(ticks()["ask"])


def test_a_constant_is_no_rival_for_the_price(desk):
    desk.load(daily_bars().select("date", lot=100, fixing="close"))
    assert desk.rows("bars")["close"].equals(daily_bars()["close"])
