"""Real vendors' files, with only a symbol and a calendar. The values were read off each file."""

import pytest

# File, calendar, kind, rows, then the earliest row's time in UTC and some of its values.
CASES = [
    (
        "layouts/binance_klines_header_ms.csv",
        "24/7",
        "bars",
        1631,
        "2025-01-01 00:05:00",
        {"close": 93648.4, "volume": 341.604},
    ),
    ("layouts/binance_spot_klines_noheader_ms.csv", "24/7", "bars", 10, "2021-11-27 00:01:00", {"low": 0.00002851}),
    ("layouts/bloomberg_SPX_Index.xlsx", None, "bars", 3543, "2000-10-03 00:00:00", {"close": 1436.23}),
    (
        "layouts/databento_mbp10_AAPL.csv",
        "XNYS",
        "quotes",
        534,
        "2024-10-21 11:54:29.221065",
        {"bid": 233.67, "ask_size": 200},
    ),
    ("layouts/dukascopy_style_h1_noheader.csv", "24/5", "bars", 2957, "2019-11-21 01:00:00", {"high": 1.10794}),
    ("layouts/dukascopy_ticks_localtime.csv", "24/5", "quotes", 2749, "2023-09-03 22:00:05.962", {"ask": 4516.181}),
    ("layouts/fred_DEXUSEU.csv", None, "bars", 1251, "2015-05-30 00:00:00", {"close": 1.0994}),
    ("layouts/fxcm_bidask_h1.csv", "24/5", "bars", 2146, "2017-07-16 20:00:00", {"close": (1.14684 + 1.14756) / 2}),
    (
        "layouts/histdata_tick_EURUSD.csv",
        "24/5",
        "quotes",
        4871,
        "2020-01-01 22:00:00.065",
        {"bid": 1.1212, "ask": 1.12172},
    ),
    (
        "layouts/investing_ptbr_ibovespa.csv",
        None,
        "bars",
        2844,
        "2011-09-23 00:00:00",
        {"close": 53_280, "volume": 3.6e6},
    ),
    (
        "layouts/investing_sp500_weekly_desc.csv",
        None,
        "bars",
        272,
        "2020-01-12 00:00:00",
        {"close": 3265.35, "bar_seconds": 604_800},
    ),
    (
        "layouts/kraken_trades_noheader_s.csv",
        "24/7",
        "trades",
        486,
        "2023-01-02 00:48:56",
        {"price": 90.07, "size": 1.1},
    ),
    ("layouts/lobster_*", "XNYS", "trades", 585, "2012-06-21 13:30:00.275017", {"price": 585.74, "size": 40}),
    ("layouts/mt4_EURUSD5.csv", "24/5", "bars", 5, "2010-06-23 13:30:00", {"close": 1.22827, "volume": 257}),
    ("layouts/mt5_tab_EURUSD_M5.csv", "24/5", "bars", 2416, "2025-07-01 04:05:00", {"close": 1.17829, "volume": 312}),
    ("layouts/mt5_utf16_XAUUSD_M5.csv", "24/5", "bars", 1397, "2025-04-16 05:05:00", {"open": 3230.96, "volume": 199}),
    (
        "layouts/nasdaq_com_dollar_AAPL.csv",
        None,
        "bars",
        2518,
        "2010-03-02 00:00:00",
        {"close": 29.8557, "open": 29.3928},
    ),
    ("layouts/ninjatrader_SPY_1m.csv", "XNYS", "bars", 3756, "2011-01-03 09:01:00", {"close": 126.39, "volume": 1579}),
    (
        "layouts/stooq_bulk_aapl.us.txt",
        None,
        "bars",
        2533,
        "1984-09-08 00:00:00",
        {"high": 0.100484, "volume": 99_149_603},
    ),
    (
        "layouts/taq_tsay_CAT_trades_spaces.txt",
        "XNYS",
        "trades",
        6849,
        "2010-01-04 14:30:00",
        {"price": 57.65, "size": 3910},
    ),
    (
        "layouts/tardis_quotes_us.csv",
        "24/7",
        "quotes",
        10,
        "2020-05-01 00:00:01.099",
        {"bid": 8629.2, "ask_size": 5494},
    ),
    ("layouts/tardis_trades_us.csv", "24/7", "trades", 10, "2020-03-01 00:00:03.145", {"price": 8531.5, "size": 2152}),
    (
        "layouts/yahoo_classic_NVDA.csv",
        None,
        "bars",
        252,
        "2014-01-03 00:00:00",
        {"close": 15.86, "adj_close": 15.096152},
    ),
    (
        "layouts/yfinance_multiheader_AAPL_5m.csv",
        "XNYS",
        "bars",
        390,
        "2026-02-13 14:35:00",
        {"open": 262.010009765625},
    ),
    ("daily/belex15_2005_2018.csv", None, "bars", 3338, "2005-10-05 00:00:00", {"close": 998.5, "high": 1004}),
    ("daily/sp500_1950_2015.csv.gz", None, "bars", 16_607, "1950-01-04 00:00:00", {"close": 16.66}),
    ("bars/binance_btcusdt_5m", "24/7", "bars", 365 * 288, "2025-01-01 00:05:00", {"open": 93548.8}),
    ("ticks/acdm/transData.csv.gz", "24/7", "trades", 96_330, "2009-05-04 10:00:00", {"price": 11.93, "size": 600}),
    (
        "ticks/highfrequency/sampleTDataRaw.csv.gz",
        "XNYS",
        "trades",
        77_263,
        "2018-01-02 10:01:21.479",
        {"condition": "FTI"},
    ),
    (
        "ticks/lean_eurusd_fxcm/20140501_quote.zip",
        "24/5",
        "quotes",
        51_053,
        "2014-05-01 05:00:01.787",
        {"ask": 1.38729},
    ),
    ("ticks/lean_ibm/20131007_*", "XNYS", "quotes", 109_067, "2013-10-07 08:00:00.054", {"bid": 0, "ask": 183.63}),
    ("ticks/tsay/ibm_1990_trades_with_quotes.csv.gz", "XNYS", "quotes", 60_328, "1990-11-01 14:30:28", {"ask": 105.5}),
]


@pytest.mark.parametrize(
    ("name", "calendar", "kind", "count", "time", "values"), CASES, ids=[case[0] for case in CASES]
)
def test_row_count_and_first_row(desk, real_data, name, calendar, kind, count, time, values):
    desk.load([real_data / name], calendar=calendar)
    rows = desk.rows(kind)
    assert (len(rows), desk.times(kind)[0]) == (count, time)
    assert rows.select(list(values)).row(0, named=True) == values


@pytest.mark.parametrize("name", ["bmw", "nikkei", "dem_gbp", "danish_fire"])
def test_files_of_returns_are_refused(desk, real_data, name):
    assert "not prices" in desk.refusal([real_data / "daily" / f"{name}.csv.gz"])


def test_the_weeks_in_which_histdatas_clock_is_early(desk, real_data):
    desk.load([real_data / "bars/histdata_spxusd_1m"], calendar="XNYS")
    shifts, duplicates, outside = desk.table("data_quality").sort("problem", "first_ts").partition_by("problem")
    assert outside.select("problem", "severity").rows() == [("outside_hours", "info")]
    assert [(str(first.date()), str(last.date())) for first, last in shifts.select("first_ts", "last_ts").rows()] == [
        ("2019-03-10", "2019-03-29"),
        ("2019-10-27", "2019-11-01"),
    ]
    assert duplicates.select("problem", "n").rows() == [("duplicate_times", 56)]


def test_apples_zone_and_split(desk, real_data):
    file = [real_data / "bars/aapl_cfd_15m.csv.gz"]
    assert "--timezone UTC" in desk.load(file, calendar="XNYS")[0].warnings[0]
    (report,) = desk.load(file, timezone="UTC")
    assert "hours_mismatch" not in desk.problems()
    assert len(desk.rows("bars")) == 43_105
    assert any("splits = { 2020-08-31 = 4 }" in warning for warning in report.warnings)
