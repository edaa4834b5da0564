"""A column for each instrument, whatever the tickers are called."""

import polars as pl
import pytest
from loading_desk import daily_bars, intraday_bars, walk, weekdays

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
    "AAPL,C,PRC,BID",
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
        ",C,,LOW,\nDates,PX_LAST,PX_LOW,PX_LAST,PX_LOW",
        "Date,C.Close,LOW.Close,C.Low,LOW.Low",
        "Date,close_C,close_LOW,low_C,low_LOW",
    ],
)
def test_a_group_of_columns_for_each_ticker(desk, header):
    rows = "2024-01-22,1.5,20.5,1.4,20.4\n2024-01-23,1.6,20.6,1.5,20.5\n"
    if "PX_LAST" in header:
        rows = "2024-01-22,1.5,1.4,20.5,20.4\n2024-01-23,1.6,1.5,20.6,20.5\n"
    desk.load(f"{header}\n{rows}", symbol=None, each=True)
    assert desk.rows("bars").select("symbol", "low", "close").rows()[1:3] == [("C", 1.5, 1.6), ("LOW", 20.4, 20.5)]


@pytest.mark.parametrize("symbol", ["C", "V", "X"])
def test_one_instruments_short_names_are_not_a_wide_table(desk, symbol):
    bars = daily_bars()
    desk.load(bars.rename(dict(zip(bars.columns, "TOHLCV", strict=True))), symbol=symbol)
    assert desk.rows("bars").select(bars.columns[1:]).equals(bars.drop("date").cast(pl.Float64))


@pytest.mark.parametrize("names", ["C,GS,JPM", "C,V,T", "A,B,D,E"])
def test_prices_that_all_start_at_100(desk, names):
    prices = {name: walk(30, seed=at, start=100) for at, name in enumerate(names.split(","))}
    reports = desk.load(pl.DataFrame({"Date": weekdays(30)} | prices), symbol=None, each=True)
    assert [report.symbol for report in reports] == names.split(",")


def test_dearer_and_cheaper_stocks_are_no_high_and_low(desk):
    wide = pl.DataFrame({"Date": weekdays(30), "H": walk(30, 1, 120), "L": walk(30, 2, 80), "C": walk(30, 3, 100)})
    assert len(desk.load(wide, symbol=None, each=True)) == 3


def test_one_instrument_under_unknown_words_is_not_a_wide_table(desk):
    bars = daily_bars(30)
    desk.load(bars.rename(dict(zip(bars.columns[1:], ["Mo", "Cao", "Thap", "Dong", "KL"], strict=True))))
    assert desk.rows("bars")["close"].equals(bars["close"])


def test_a_column_that_is_mostly_marked_as_missing_is_loaded(desk):
    wide = table("11,5,939").with_columns(pl.when(pl.int_range(12) > 8).then("5").alias("5"))
    reports = desk.load(wide.write_csv(null_value="#N/A N/A"), symbol=None, each=True)
    assert {report.symbol: report.rows for report in reports} == {"11": 12, "5": 3, "939": 12}


def test_each_instrument_may_have_dates_of_its_own(desk):
    desk.load("Date,BAC,Date,C\n2024-01-22,30.5,2024-01-23,50.5\n2024-01-23,30.6,2024-01-24,50.7\n", symbol="C")
    assert desk.times("bars") == ["2024-01-24 00:00:00", "2024-01-25 00:00:00"]


def test_a_table_on_a_grid_of_minutes_holds_bars(desk):
    wide = intraday_bars().select("time", C="open", V=pl.col("close") / 7)
    desk.load(wide, symbol=None, each=True, calendar="24/5")
    assert desk.table("raw_bars", "C")["close"].equals(wide["C"])
