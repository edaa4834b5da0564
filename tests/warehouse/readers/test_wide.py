"""A column for each instrument, whatever the tickers are called."""

import polars as pl
import pytest
from loading_desk import daily_bars, walk, weekdays

TABLES = [
    "BAC,C,GS,JPM",
    "AAPL,C,L,LOW,O,T,V,H,P",
    "C,V",
    "T,OPEN,DAY,MIN",
    "VOD.L,BP.L,HSBA.L,AZN.L",
    "AAPL.O,MSFT.O,CSCO.O",
    "7203.T,6758.T,9984.T",
    "11,1288,5,00700",
    "BAC US Equity,C US Equity,JPM US Equity",
    "c,gs,jpm",
]


def table(names, count=12):
    prices = {name: walk(count, seed=at, start=20 + 35 * at) for at, name in enumerate(names.split(","))}
    return pl.DataFrame({"Date": weekdays(count)} | prices)


@pytest.mark.parametrize("names", TABLES)
def test_each_column_is_a_symbol_and_lends_nothing_to_the_others(desk, other, names):
    wide = table(names)
    desk.load(wide, symbol=None, each=True)
    for name in wide.columns[1:]:
        assert desk.table("raw_bars", name)["close"].equals(wide[name])
    assert desk.rows("bars").select("open", "high", "low", "volume").count().row(0) == (0, 0, 0, 0)
    other.load(wide, symbol=wide.columns[-1])
    assert other.table("raw_bars").equals(desk.table("raw_bars", wide.columns[-1]))


def test_a_symbol_that_is_no_column_is_refused_with_the_full_name(desk):
    assert "--each" in desk.refusal(table("BAC,C,GS"), symbol="JPM")
    assert "--symbol 'C US Equity'" in desk.refusal(table("CAT US Equity,C US Equity"), symbol="C")


def test_a_column_can_be_stored_under_another_name(desk):
    desk.load(wide := table("BAC,C,V,LOW"), columns="close=BAC")
    assert desk.rows("bars").select("close", "low", "volume").rows() == [(close, None, None) for close in wide["BAC"]]


def test_a_table_of_one_more_day_and_a_late_starter(desk):
    wide = table("C,T,V,NEW").with_columns(NEW=pl.when(pl.int_range(12) == 11).then("NEW"))
    reports = desk.load(wide.head(11), symbol=None, each=True)
    assert "no prices for NEW" in reports[-1].warnings[0]
    desk.load(wide.tail(1), "next.csv", symbol=None, each=True)
    assert dict(desk.rows("bars")["symbol"].value_counts().rows()) == {"C": 12, "T": 12, "V": 12, "NEW": 1}


@pytest.mark.parametrize(
    "header",
    [
        "Price,Close,Close,Low,Low\nTicker,C,LOW,C,LOW\nDate,,,,",
        "Ticker,C,LOW,C,LOW\nPrice,Close,Close,Low,Low\nDate,,,,",
        "Date,C.Close,LOW.Close,C.Low,LOW.Low",
        "Date,close_C,close_LOW,low_C,low_LOW",
    ],
)
def test_a_group_of_columns_for_each_ticker(desk, header):
    desk.load(f"{header}\n2024-01-22,1.5,20.5,1.4,20.4\n2024-01-23,1.6,20.6,1.5,20.5\n", symbol=None, each=True)
    assert desk.rows("bars").select("symbol", "low", "close").rows()[1:3] == [("C", 1.5, 1.6), ("LOW", 20.4, 20.5)]


@pytest.mark.parametrize("symbol", ["C", "V", "X"])
def test_one_instruments_short_names_are_not_a_wide_table(desk, symbol):
    bars = daily_bars()
    desk.load(bars.rename(dict(zip(bars.columns, "TOHLCV", strict=True))), symbol=symbol)
    assert desk.rows("bars").select(bars.columns[1:]).equals(bars.drop("date").cast(pl.Float64))
