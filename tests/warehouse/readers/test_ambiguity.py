"""What a file cannot settle is refused, with the flag that settles it."""

from datetime import date

import polars as pl
import pytest
from loading_desk import bars_at, daily_bars, intraday_bars, trades, walk, weekdays

EARLY = "date,close\n01/02/2024,10.5\n02/02/2024,10.6\n05/02/2024,10.7\n06/02/2024,10.6\n"
THOUSANDS = "date;close\n2024-01-22;100.923\n2024-01-23;101.982\n2024-01-24;103.435\n"


def test_day_and_month_are_refused_then_settled_then_remembered(desk):
    assert "--date-order dmy" in desk.refusal(EARLY)
    desk.load(EARLY, date_order="dmy")
    desk.load("date,close\n07/02/2024,10.4\n", "next.csv")
    assert desk.times("bars")[::4] == ["2024-02-02 00:00:00", "2024-02-08 00:00:00"]


def test_a_files_own_evidence_beats_what_is_remembered(desk):
    desk.load(EARLY, date_order="dmy")
    desk.load("date,close\n02/12/2024,10.4\n02/13/2024,10.4\n", "american.csv")
    assert desk.times("bars")[-2] == "2024-02-13 00:00:00"


def test_a_flag_that_the_file_contradicts_is_refused(desk):
    assert "13/02/2024" in desk.refusal(EARLY + "13/02/2024,10.1\n", date_order="mdy")
    assert "--decimal point" in desk.refusal(daily_bars(), decimal="comma")


def test_the_date_order_is_decided_from_the_whole_file(desk):
    bars = intraday_bars(days=10, minutes=1, first=date(2024, 2, 1))
    desk.load(bars.write_csv(datetime_format="%d/%m/%Y %H:%M"), calendar="24/7")
    assert desk.times("bars")[0] == "2024-02-01 09:31:00"


def test_another_file_in_the_same_load_settles_the_date_order(desk):
    desk.load([desk.save(EARLY, "a.csv"), desk.save("date,close\n13/02/2024,10.1\n", "b.csv")])
    assert desk.times("bars")[0] == "2024-02-02 00:00:00"


def test_dates_in_both_orders_are_refused(desk):
    text = daily_bars(2500).write_csv(date_format="%d/%m/%Y") + "12/31/2035,1,1,1,1,1\n"
    assert "day first and some month first" in desk.refusal(text)


def test_two_digit_years(desk):
    desk.load(bars_at(weekdays(40, date(1999, 12, 1))).write_csv(date_format="%d/%m/%y"))
    assert desk.times("bars")[::39] == ["1999-12-02 00:00:00", "2000-01-26 00:00:00"]


@pytest.mark.parametrize(("decimal", "close"), [("point", 100.923), ("comma", 100_923)])
def test_three_digits_after_a_mark_need_the_flag(desk, decimal, close):
    assert "--decimal" in desk.refusal(THOUSANDS)
    desk.load(THOUSANDS, decimal=decimal)
    desk.load("date;close\n2024-01-25;100.923\n", "next.csv")
    assert desk.rows("bars")["close"].to_list()[::3] == [close, close]


def test_lakhs_show_that_the_comma_is_no_decimal_mark(desk):
    desk.load("date;close\n2024-01-22;99,950\n2024-01-23;1,00,120\n")
    assert desk.rows("bars")["close"].to_list() == [99_950, 100_120]


def test_the_decimal_mark_is_decided_from_the_whole_file(desk):
    closes = [f"{value:,.0f}".replace(",", ".") for value in walk(2500, start=5000)] + ["5.001,5"]
    desk.load(pl.DataFrame({"date": weekdays(2501), "close": closes}).write_csv(separator=";"))
    assert desk.rows("bars")["close"].min() > 1000


def test_suffixes_and_missing_marks(desk):
    desk.load("Data;Último;Vol.\n22.01.2024;100.923;10,90M\n23.01.2024;-;1K\n24.01.2024;101.001;null\n")
    assert desk.rows("bars").select("close", "volume").rows() == [(100_923, 10_900_000), (101_001, None)]
    assert desk.table("rejected_rows").select("reason", "row_text").rows() == [("missing price", "23.01.2024;-;1K")]


def test_unquoted_decimal_commas_between_commas_are_refused(desk):
    assert "header has 2 cells" in desk.refusal("date,close\n2024-01-22,10,5\n2024-01-23,10,6\n2024-01-24,10,7\n")


@pytest.mark.parametrize("header", ["log_return", "close", "x"])
def test_returns_are_not_taken_for_prices(desk, header):
    assert "returns" in desk.refusal(daily_bars(40).select("date", pl.col("close").log().diff().alias(header)))


def test_columns_without_a_header_in_another_order_are_refused_then_remembered(desk):
    bars = daily_bars(60).select("date", "close", "high", "low", "open")
    assert "--columns" in desk.refusal(bars.write_csv(include_header=False))
    desk.load(bars.head(50).write_csv(include_header=False), columns="date,close,high,low,open")
    desk.load(bars.tail(10).write_csv(include_header=False), "next.csv")
    assert desk.rows("bars")["close"].equals(bars["close"])


def test_remembered_positions_do_not_apply_to_another_sort_of_file(desk):
    rows = trades()
    desk.load(
        rows.select("time", "size", "price").write_csv(include_header=False), columns="time,size,price", calendar="24/7"
    )
    desk.load(rows.select("time", "price", ask=pl.col("price") + 1).write_csv(include_header=False), "quotes.csv")
    assert desk.rows("quotes")["bid"].equals(rows["price"])


def test_a_column_for_each_ticker(desk):
    wide = daily_bars().select("date", AAA="open", BBB="close")
    assert "--columns" in desk.refusal(wide)
    desk.load(wide, symbol="BBB")
    assert desk.rows("bars")["close"].equals(wide["BBB"])


def test_a_header_row_of_tickers(desk):
    text = "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n"
    text += "2024-01-22,1.5,20.5,1.4,20.4\n2024-01-23,1.6,20.6,1.5,20.5\n"
    assert "several columns" in desk.refusal(text)
    desk.load(text, symbol="B")
    assert desk.rows("bars").select("open", "close").rows() == [(20.4, 20.5), (20.5, 20.6)]


def test_a_second_header_in_another_order_is_refused(desk):
    first, second = daily_bars().iter_slices(8)
    assert "second header" in desk.refusal(first.write_csv() + second[:, [0, 4, 2, 3, 1, 5]].write_csv())
    assert desk.load(first.write_csv() + second.write_csv())[0].rows == 15


def test_several_instruments_with_no_known_symbol_column_are_refused(desk):
    both = pl.concat(
        [daily_bars().with_columns(pl.col("close") + extra, which=pl.lit(f"s{extra}")) for extra in (0, 0.1)]
    )
    assert "symbol=NAME" in desk.refusal(both)
    assert len(desk.load(both, symbol=None, columns="symbol=which")) == 2


def test_ticks_under_a_close_header_are_not_taken_for_bars(desk):
    rows = trades(200).with_columns(pl.col("time") + pl.duration(seconds=pl.int_range(200) ** 2 // 17))
    assert "price=NAME" in desk.refusal(rows.rename({"price": "close"}), calendar="24/7")


def test_bad_rows_are_rejected_with_reasons_and_the_rest_load(desk):
    bad = {
        "2024-03-01,1,2,1,abc,5": "unreadable number",
        "2024-03-04,1,1,2,1,5": "high below low",
        "2024-03-05,1,2,1,0,5": "zero or negative price",
        "2024-02-30,1,2,1,1,5": "unreadable time",
        "9999-03-06,1,2,1,1,5": "unreadable time",
        "2024-03-07,1,2,1": "wrong number of cells",
        '2024-03-08,"1,2,1,1,5,6': "wrong number of cells",
    }
    first, second = daily_bars().iter_slices(8)
    (report,) = desk.load(first.write_csv() + "\n".join(bad) + "\n" + second.write_csv(include_header=False))
    assert dict(desk.table("rejected_rows").select("row_text", "reason").rows()) == bad
    assert report.rows == 15
    assert {"high_below_low", "non_positive_prices", "unreadable_rows"} <= set(desk.problems())


def test_a_mostly_unreadable_file_loads_nothing(desk):
    assert "most of its rows" in desk.refusal(daily_bars(5).write_csv() + "2024-05-01,x,2,1,y,5\n" * 9)
