"""Layouts made up from vendors' documented columns."""

import io
import re

import polars as pl
import pytest

SIERRA = "Date,Time,Open,High,Low,Last,Volume,NumberOfTrades"
TAQ = """DATE,TIME_M,EX,SYM_ROOT,SYM_SUFFIX,TR_SCOND,SIZE,PRICE,TR_CORR
2024-01-22,4:06:02.246831104,P,BRK,B,@ TI,3,361.25,00
2024-01-22,10:06:02.000000001,N,BRK,B,,100,361.5,08
2024-01-22,10:06:03.000000001,N,BRK,A,,1,550000,00
"""


def test_taq(desk):
    desk.load(TAQ, symbol=None, calendar="24/7")
    assert desk.rows("trades").drop("ts", "seq").rows() == [
        ("BRK.A", 1705935963000000001, 550_000, 1, "N", None, 0, None),
        ("BRK.B", 1705914362246831104, 361.25, 3, "P", "@ TI", 0, None),
        ("BRK.B", 1705935962000000001, 361.5, 100, "N", None, 8, None),
    ]


def test_refinitiv_tick_history_fills_both_tables(desk):
    text = """#RIC,Domain,Date-Time,GMT Offset,Type,Price,Volume,Bid Price,Bid Size,Ask Price,Ask Size
VOD.L,Market Price,2024-07-22T08:00:00.100000001Z,+1,Quote,,,70.1,500,70.2,600
VOD.L,Market Price,2024-07-22T08:00:01.000000000Z,+1,Trade,70.2,40,70.1,500,70.2,600
VOD.L,Market Price,2024-07-22T08:00:02.000000000Z,+1,Correction,60.2,40,,,,
"""
    reports = desk.load(text, calendar="24/7")
    assert desk.rows("trades").select("ts_ns", "price", "size").rows() == [(1721635201000000000, 70.2, 40)]
    assert desk.rows("quotes").select("ts_ns", "bid", "ask_size").rows() == [(1721635200100000001, 70.1, 600)]
    assert "passed over 1 rows" in reports[0].describe()


def test_polygon_trades_quotes_and_bars(desk):
    trades = """ticker,conditions,correction,exchange,id,participant_timestamp,price,seq,sip_timestamp,size,tape
A,"14,41",0,11,1,1705933800000000001,130.5,1,1705933800000000901,100,1
A,"12,37",0,4,2,1705933801000000001,130.75,2,1705933801000000901,7,1
A,,0,4,3,1705933802000000001,130.25,3,1705933802000000901,200,1
"""
    quotes = """ticker,ask_exchange,ask_price,ask_size,bid_exchange,bid_price,bid_size,conditions,sip_timestamp
A,11,130.6,2,12,130.4,3,1,1705933800000000901
"""
    bars = "ticker,volume,open,close,high,low,window_start,transactions\n" + "".join(
        f"A,900,130.1,130.2,130.4,130,{1705933800 + 60 * step}000000000,9\n" for step in range(3)
    )
    for name, text in {"t": trades, "q": quotes, "b": bars}.items():
        desk.load(text, name, symbol=None, calendar="24/7")
    assert desk.rows("trades")["irregular"].to_list() == [False, True, False]
    assert desk.rows("trades")["ts_ns"][0] == 1705933800000000901
    assert desk.rows("quotes").select("bid", "ask", "bid_size", "exchange").rows() == [(130.4, 130.6, 3, None)]
    assert desk.rows("bars").select("open", "high", "low", "close").row(0) == (130.1, 130.4, 130, 130.2)
    assert desk.times("bars")[0] == "2024-01-22 14:31:00"


@pytest.mark.parametrize("price", ["4850250000000", "4850.250000000"])
def test_databento_prices_scaled_or_not(desk, price):
    bars = "ts_event,rtype,publisher_id,instrument_id,open,high,low,close,volume,symbol\n" + "".join(
        f"{1705933800 + 60 * step}000000000,33,1,5,{price},{price},{price},{price},12,ESH4\n" for step in range(3)
    )
    trades = f"""ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,depth,price,size,flags,symbol
1705933800000000900,1705933800000000001,0,1,5,T,B,0,{price},2,0,ESH4
"""
    desk.load([desk.save(bars, "b"), desk.save(trades, "t")], calendar="24/7")
    assert (desk.times("bars")[0], desk.rows("bars")["close"][0]) == ("2024-01-22 14:31:00", 4850.25)
    assert desk.rows("trades").select("ts_ns", "price").rows() == [(1705933800000000001, 4850.25)]


def test_databento_empty_side_and_doubtful_book(desk):
    text = """ts_event,rtype,action,price,size,flags,bid_px_00,ask_px_00
1705933800000000001,1,A,10500000000,2,128,10500000000,9223372036854775807
1705933800000000002,1,A,10750000000,2,132,10500000000,10750000000
"""
    desk.load(text, calendar="24/7")
    assert desk.rows("quotes").select("bid", "ask", "irregular").rows() == [(10.5, None, False), (10.5, 10.75, True)]


def test_binance_changes_from_milliseconds_to_microseconds(desk):
    starts = [1735689480000, 1735689540000, 1735689600000000, 1735689660000000]
    text = "".join(f"{start},1.5,1.7,1.4,1.6,30.5,{start + 59999},45.1,7,10.5,16.1,0\n" for start in starts)
    desk.load(text, calendar="24/7")
    assert [time[11:16] for time in desk.times("bars")] == ["23:59", "00:00", "00:01", "00:02"]


def test_binance_trades(desk):
    desk.load("771,93576.5,0.002,187.153,1735689600010866,True,True\n", calendar="24/7")
    assert desk.rows("trades").select("ts_ns", "price", "size").rows() == [(1735689600010866000, 93576.5, 0.002)]


def test_truefx(desk):
    desk.load("EUR/USD,20240122 00:00:00.123,1.0891,1.0892\n", symbol=None, calendar="24/5")
    assert desk.rows("quotes").select("symbol", "ts_ns", "ask").rows() == [("EUR/USD", 1705881600123000000, 1.0892)]


def test_lean_marks(desk):
    text = "34200000,1815300,100,N,1,0\n34200001,1815200,100,N,20000020,0\n"
    text += "34200002,1815200,5,D,100000,0\n34200003,1,1,N,1,1\n"
    desk.load(text, "20240122_trade.csv", calendar="24/7")
    assert desk.rows("trades")["irregular"].to_list() == [False, False, True, True]
    assert (desk.times("trades")[0], desk.rows("trades")["price"][0]) == ("2024-01-22 14:30:00", 181.53)


def test_a_zone_given_for_one_vendor_does_not_overrule_anothers_habit(desk):
    desk.load("time,close\n2024-01-22 10:00,1.5\n2024-01-22 10:01,1.5\n", calendar="24/7", timezone="Asia/Tokyo")
    desk.load("20240123 143100;1,5;1,7;1,4;1,6;300\n20240123 143200;1,5;1,7;1,4;1,6;300\n", "ninja.txt")
    desk.load("time,close\n2024-01-24 10:00,1.5\n", "next.csv")
    assert desk.times("bars")[::2] == ["2024-01-22 01:01:00", "2024-01-23 14:31:00", "2024-01-24 01:01:00"]


def test_a_format_can_be_named(desk):
    text = "1000,1.25,1.26\n2000,1.25,1.27\n"
    assert "lean-forex" in desk.refusal(text, format="leen")
    desk.load(text, format="lean-forex", date="2024-07-22", calendar="24/5")
    assert desk.times("quotes")[0] == "2024-07-22 05:00:01"


@pytest.mark.parametrize("format", [None, "databento"])
def test_databentos_sampled_quotes_are_stamped_when_they_stood(desk, format):
    text = """ts_recv,ts_event,rtype,price,size,flags,bid_px_00,ask_px_00
1705933860000000000,1705933801000000000,196,10500000000,2,128,10250000000,10750000000
1705933920000000000,1705933801000000000,196,10500000000,2,128,11250000000,11750000000
1705933980000000000,18446744073709551615,196,9223372036854775807,0,128,11250000000,11750000000
"""
    desk.load(text, calendar="24/7", format=format)
    assert [time[11:] for time in desk.times("quotes")] == ["14:31:00", "14:32:00", "14:33:00"]
    assert (desk.rows("quotes")["bid"].to_list(), len(desk.rows("trades"))) == ([10.25, 11.25, 11.25], 0)


def test_the_best_quote_is_taken_and_not_the_venues_that_moved_it(desk):
    text = """DATE,TIME_M,EX,BID,BIDSIZ,ASK,ASKSIZ,QU_COND,BEST_BID,BEST_ASK,Best_BidSizeShares
2024-01-22,09:30:00.000000123,K,10.1,2,10.9,3,R,10.4,10.5,700
"""
    desk.load(text, calendar="24/7")
    columns = ["bid", "ask", "bid_size", "ask_size", "exchange"]
    assert desk.rows("quotes").select(columns).rows() == [(10.4, 10.5, 700, None, None)]


@pytest.mark.parametrize(("more", "cells"), [("|Sequence Number|Participant Timestamp", "|1|"), ("", "")])
def test_nyses_clock_of_fifteen_digits(desk, more, cells):
    text = f"Time|Exchange|Symbol|Trade Volume|Trade Price|Trade Correction Indicator{more}\n"
    text += f"093000743637420|N|A|100|10.5|00{cells}\n150000000000001|N|A|100|10.5|08{cells}\n"
    desk.load(re.sub(r"\d{9}\|N", "000000000|N", text), "20240123", symbol="ROUND", calendar="24/5")
    assert desk.times("trades") == ["2024-01-23 14:30:00", "2024-01-23 20:00:00"]
    desk.load(text, "EQY_US_ALL_TRADE_20240122", calendar="24/5")
    assert desk.table("raw_trades", "S").select("ts_ns", "correction").rows() == [
        (1705933800743637420, 0),
        (1705953600000000001, 8),
    ]


@pytest.mark.parametrize(
    ("name", "text", "kind", "time", "price"),
    [
        ("equity/usa/daily/a.csv", "20240122 00:00,1815001,1830000,1810000,1822201,5", "bars", "23 00:00", 182.2201),
        ("a.csv", "20240122 00:00,1815000,1830000,1810000,1822200,5", "bars", "23 00:00", 182.22),
        ("20240122_a_minute_trade.csv", "34200000,1815000,1830000,1810000,1822200,5", "bars", "22 14:31", 182.22),
        ("future/cme/minute/es/20240122_trade.csv", "34200000,40500,40600,40400,40500,5", "bars", "22 09:31", 40500),
        ("future/cme/hour/es_quote.csv", "20240122 09:00,4,6,3,5,9,5,7,4,6,9", "bars", "22 09:01", 5.5),
        ("20240122_ym_tick_trade_202409.csv", "34200000,40500,1,,,0", "trades", "22 09:30", 40500),
        ("crypto/x/tick/btc/20240122_trade.csv", "34200000,40500.5,0.25", "trades", "22 09:30", 40500.5),
        ("ES.txt", "20240122 133000;5500;11", "trades", "22 13:30", 5500),
        ("ES.txt", "20240122 133000 1364229;5500.25;5500;5500.25;26", "trades", "22 13:30", 5500.25),
        ("ES.txt", f"{SIERRA}\n2024/1/22,09:30:00.137,0,9.5,9,9.25,7,1", "trades", "22 14:30", 9.25),
        ("a.csv", "date,time,code,close\n2024-01-22,20240122103000000,sh.600000,6.5", "bars", "22 15:30", 6.5),
        ("a.csv", "DATE,PERMNO,PRC\n20240122,10001,-42.91", "bars", "23 00:00", 42.91),
        ("a.csv", "nominal,data,curs\n100,2024-01-22,59.5", "bars", "23 00:00", 0.595),
        ("a.csv", "snapped_at,price\n2024-01-22 00:00:00 UTC,41.5", "bars", "22 00:00", 41.5),
        ("a.csv", "datadate,tic,prccd,prchd,prcld\n2024-01-22,A,10.5,10.75,10.25", "bars", "23 00:00", 10.5),
    ],
)  # fmt: skip
def test_a_vendors_zone_stamp_and_scale(desk, name, text, kind, time, price):
    length = "1m" if kind == "bars" and not time.endswith("00:00") else None
    desk.load(text + "\n", name, calendar="24/5", bar_length=length)
    assert desk.times(kind)[0][8:16] == time
    assert desk.rows(kind)["close" if kind == "bars" else "price"].to_list() == [price]


def test_a_share_is_not_mixed_with_the_companys_bonds(desk):
    text = "SYMBOL,SERIES,DATE1,CLOSE_PRICE\nA,EQ,22-Jan-2024,26.5\nA,N2,22-Jan-2024,1100.5\nA,BE,23-Jan-2024,26.75\n"
    desk.load(text, symbol=None)
    assert desk.rows("bars").select("symbol", "close").rows() == [("A", 26.5), ("A", 26.75), ("A.N2", 1100.5)]


@pytest.mark.parametrize("form", ["parquet", "json", "json lines"])
def test_conditions_in_a_list(desk, form):
    rows = pl.DataFrame(
        {"sip_timestamp": [1705933800000000901] * 3, "price": 1.5, "size": 1, "conditions": [[14, 41], [2, 41], None]}
    )
    rows.write_parquet(parquet := io.BytesIO())
    forms = {"parquet": parquet.getvalue(), "json": rows.write_json(), "json lines": rows.write_ndjson()}
    desk.load(forms[form], calendar="24/7")
    assert desk.rows("trades").select("condition", "irregular").rows() == [
        ("14,41", False),
        ("2,41", True),
        (None, False),
    ]


@pytest.mark.parametrize(("ric", "marks"), [("A.O", [False, True, False]), ("VOD.L", [False] * 3)])
def test_refinitivs_qualifiers_are_taqs_letters_for_us_stocks_only(desk, ric, marks):
    qualifiers = ["@F  [GV4_TEXT]", "@  W[GV4_TEXT];W[LSTSALCOND]", "N[PRC_QL2]"]
    text = "#RIC,Date-Time,Type,Price,Volume,Qualifiers\n"
    desk.load(text + "".join(f"{ric},2024-01-22T15:00:00Z,Trade,1.5,1,{q}\n" for q in qualifiers), calendar="24/7")
    assert desk.rows("trades")["irregular"].to_list() == marks
