"""Headers, encodings and dates of many countries, and JSON as APIs return it."""

import json
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from loading_desk import bars_at, daily_bars, weekdays

HEADERS = {
    "date,open,high,low,close,volume": ["utf-8", "utf-16"],
    "日期,开盘价(元),最高价(元),最低价(元),收盘价(元),成交量": ["gbk", "utf-8-sig"],
    "日期,開盤價,最高價,最低價,收盤價,成交股數": ["big5", "utf-8"],
    "日付,始値,高値,安値,終値,出来高": ["shift_jis", "euc_jp", "utf-16"],
    "날짜,시가,고가,저가,종가,거래량": ["cp949", "utf-8"],
    "Дата,Откр.,Макс.,Мин.,Цена закрытия,Объём": ["cp1251", "koi8_r", "utf-8"],
}
DATES = [
    lambda day: f"{day}",
    lambda day: f"{day:%y%m%d}",
    lambda day: f"{day:%d%m%y}",
    lambda day: f"{day:%Y%m%d}",
    lambda day: f"{day:%d.%m.%Y}",
    lambda day: f"{day.year}. {day:%m. %d.}",
    lambda day: f"{day.year - 1911}/{day:%m/%d}",
    lambda day: f"{day.year}年{day.month}月{day.day}日",
    lambda day: f"{day.year}년 {day.month}월 {day.day}일 (월)",
]


def stored(desk):
    return desk.rows("bars").select(
        (pl.col("ts").dt.date() - timedelta(days=1)).alias("date"), "open", "high", "low", "close", "volume"
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_table_written_in_a_random_form_is_read_back(desk, seed):
    rng = np.random.default_rng(seed)

    def pick(choices):
        return list(choices)[rng.integers(len(choices))]

    bars = bars_at(weekdays(45, date(2012, 1, 2) + timedelta(days=int(rng.integers(4000)))), "date")
    header, spell, order = pick(HEADERS), pick(DATES), rng.permutation(6)
    names = [header.split(",")[at] for at in order]
    rows = [[(spell(row[0]), *row[1:])[at] for at in order] for row in bars.rows()][:: pick([1, -1])]
    separator = pick([",", ";", "\t", "|", "objects", "arrays"])
    if separator == "objects":
        text = json.dumps({"data": [dict(zip(names, row, strict=True)) for row in rows]}, ensure_ascii=pick([0, 1]))
    elif separator == "arrays":
        text = json.dumps({"fields": names, "data": rows}, ensure_ascii=False, indent=pick([None, 2]))
    else:
        mark = "." if separator == "," else pick(".,")
        cells = [[str(cell).replace(".", mark) if isinstance(cell, float) else str(cell) for cell in r] for r in rows]
        text = "".join(separator.join(row) + pick(["\r\n"] if seed % 2 else ["\n"]) for row in [names, *cells])
    encoding = pick(HEADERS[header])
    desk.load(text.encode(encoding if text.encode(encoding, "replace").decode(encoding) == text else "utf-8"))
    assert stored(desk).rows() == bars.rows()


@pytest.mark.parametrize(("header", "encoding"), [(header, found[0]) for header, found in HEADERS.items()])
def test_the_encoding_is_the_one_that_spells_the_header(desk, header, encoding):
    desk.load(f"{header}\n{daily_bars().write_csv(include_header=False)}".encode(encoding))
    assert stored(desk).rows() == daily_bars().rows()


def test_names_under_an_english_header_are_decoded_by_the_librarys_guess(desk):
    names = ["トヨタ自動車", "ソニーグループ", "三菱ＵＦＪフィナンシャル"]
    rows = pl.concat(daily_bars().with_columns(ticker=pl.lit(name)) for name in names)
    assert {report.symbol for report in desk.load(rows.write_csv().encode("cp932"), symbol=None)} == {*names}


def test_a_header_parted_by_tabs_over_commas_and_sizes_in_ten_thousands(desk):
    text = "600000 示例 日线\n  日期\t  开盘\t  最高\t  最低\t  收盘\t  成交量\n"
    desk.load((text + "2024/01/22,6.5,6.7,6.4,6.6,1.5万\n2024/01/23,6.6,6.8,6.5,6.7,2亿\n来源\n").encode("gbk"))
    assert desk.rows("bars").select("close", "volume").rows() == [(6.6, 15_000), (6.7, 2e8)]


def test_taiwans_years_before_and_after_100(desk):
    desk.load("date,close\n99/12/30,10.5\n99/12/31,10.6\n100/01/03,10.7\n")
    assert stored(desk)["date"].to_list() == [date(2010, 12, 30), date(2010, 12, 31), date(2011, 1, 3)]


def test_six_digits_that_may_be_months_or_in_either_order_are_refused(desk):
    months = "date,close\n" + "".join(f"2010{month:02},1{month}.5\n" for month in range(1, 13))
    assert "months" in desk.refusal(months)
    assert "--date-order ymd" in desk.refusal("date,close\n230201,10.5\n")


@pytest.mark.parametrize(
    "document",
    [
        {"Meta": {"Symbol": "S"}, "Daily": {"2024-01-23": {"4. close": "1.6"}, "2024-01-22": {"4. close": "1.5"}}},
        {"close": {"1705881600000": 1.5, "1705968000000": 1.6}},
        {"columns": ["close"], "index": [1705881600000, 1705968000000], "data": [[1.5], [1.6]]},
        {"candles": [{"time": "2024-01-22", "mid": {"c": "1.5"}}, {"time": "2024-01-23", "mid": {"c": "1.6"}}]},
        {"prices": [[1705968000000, 1.5], [1706054400000, 1.6]], "caps": [[1705968000000, 9.5], [1706054400000, 9.6]]},
        {
            "bars": {
                "S": [{"t": "2024-01-22", "c": 1.5}, {"t": "2024-01-23", "c": 1.6}],
                "T": [{"t": "2024-01-22", "c": 9}],
            }
        },
    ],
    ids=["by date", "pandas", "pandas split", "nested", "snapshots", "by ticker"],
)
def test_other_shapes_of_json(desk, document):
    desk.load(json.dumps(document))
    assert stored(desk).select("date", "close").rows() == [(date(2024, 1, 22), 1.5), (date(2024, 1, 23), 1.6)]


def test_json_with_two_tables_needs_a_choice(desk):
    text = json.dumps({"spot": daily_bars(3).to_dicts(), "future": daily_bars(5).to_dicts()}, default=str)
    assert "spot, future" in desk.refusal(text)
    assert desk.load(text, sheet="future")[0].rows == 5


def test_arrays_in_another_order_are_refused_and_an_average_price_is_not_a_close(desk):
    bars = daily_bars(30)
    swapped = bars.select("date", "low", "high", "open", "close", "volume")
    assert "--columns" in desk.refusal(json.dumps(swapped.rows(), default=str))
    averaged = bars.insert_column(5, ((bars["high"] + bars["low"]) / 2).alias("vwap"))
    desk.load(json.dumps(averaged.rows(), default=str))
    assert stored(desk).rows() == daily_bars(30).rows()
    assert desk.rows("bars")["adj_close"].count() == 0


@pytest.mark.parametrize("first", [date(1999, 12, 1), date(2003, 2, 3), date(2005, 2, 1)])
def test_six_digits_that_lost_their_leading_zeros(desk, first):
    bars = bars_at(weekdays(45, first), "date")
    desk.load(bars.with_columns(pl.col("date").dt.to_string("%y%m%d").cast(int)))
    assert stored(desk).rows() == bars.rows()


def test_six_digits_above_a_total_and_beside_a_clock_saved_as_a_float(desk):
    text = "date,time,close\n" + "".join(f"2302{day},{hour}0000.0,1.5\n" for day in (13, 14) for hour in (10, 11, 12))
    desk.load(text + "Total,,9\n", calendar="24/7", date_order="ymd")
    assert desk.times("bars")[::5] == ["2023-02-13 11:00:00", "2023-02-14 13:00:00"]
