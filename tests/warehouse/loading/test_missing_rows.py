"""Rows that no forecast sees are never dropped in silence, and a good close is never dropped."""

import re
from datetime import date
from math import log

import polars as pl
import pytest
from homes import edit_settings, load, new_home, refresh, stored

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.pipelines.terminal.overview import status_lines
from tailhouse.report import write_report
from tailhouse.warehouse.errors import TailhouseError

OIL = """date,open,high,low,close
2020-04-13,21,22,20,21
2020-04-14,21,22,19,20.5
2020-04-15,20,21,19,19.5
2020-04-16,20,21,19,20.2
2020-04-17,20,21,19,20
2020-04-20,20,20.5,-30,-25
2020-04-21,-10,12,-12,9
2020-04-22,12,16,11,15"""


def findings(home):
    return stored(home, "data_quality").select("problem", "severity", "n").rows()


def test_a_good_close_survives_other_prices_of_zero_or_less(tmp_path):
    rows = (
        "date,open,high,low,close,adj close\n2024-01-02,9,11,8,10,-1\n2024-01-03,9,11,8,10,10\n2024-01-04,0,0,0,8.8,8.8"
    )
    home = new_home(tmp_path)
    [report] = load(home, rows)
    assert (report.rows, report.reasons) == (3, {})
    assert "open in 1, high in 1, low in 1, adj_close in 1" in report.warnings[0]
    last = stored(refresh(home, "returns"), "returns").row(-1, named=True)
    assert (last["ret"], last["log_range"]) == (pytest.approx(log(0.88)), None)


@pytest.mark.parametrize("calendar", ["XNYS", None])
def test_a_negative_close_is_named_as_missing_risk_beside_the_forecast(tmp_path, calendar):
    home = new_home(tmp_path, '[studies.s]\nfrequency = "1d"\nwindow = 4\nmodels = ["hs"]\n')
    [report] = load(home, OIL, calendar=calendar)
    jump = ("price_jump", "warning", 1)
    assert findings(home) == [("non_positive_prices", "warning", 1), jump, jump, ("missing_opens", "info", 1)]
    assert "(2020-04-20)" in report.warnings[1] and "understate" in report.warnings[1]
    returns = stored(refresh(home), "returns").tail(2)
    assert returns["ret"].to_list() == pytest.approx([log(9 / 20), log(15 / 9)])
    assert returns["intervals"].to_list() == [2, 1]
    assert any("understate" in line for line in list(status_lines(home))[:4])
    page = (write_report(home)).read_text("utf-8")
    assert "Missing price: that of 2020-04-20 was zero or less" in page


def test_trades_below_zero_are_named_too(tmp_path):
    prices = {"10:00": 2, "10:10": -1, "10:20": -9, "10:25": -8, "10:50": 2}
    home = new_home(tmp_path)
    load(home, "time,price,size\n" + "".join(f"2020-04-20 {at}:01,{price},1\n" for at, price in prices.items()))
    assert findings(home) == [("non_positive_prices", "warning", 3)]


def test_the_hours_that_load_suggests_keep_an_evening_session(tmp_path):
    regular = simulated_bars(date(2024, 3, 4), date(2024, 3, 5), 30, calendar="14:30-21:00")
    evenings = simulated_bars(date(2024, 3, 6), date(2024, 3, 8), 30, calendar="14:30-24:00")
    home = new_home(tmp_path)
    [report] = load(
        home, pl.concat([regular, evenings.with_columns(volume=pl.col("volume") * 0 + 1)], how="vertical_relaxed")
    )
    assert findings(home) == [("outside_hours", "warning", 18)]
    assert report.warnings[0].startswith("18 of the 83 bars (22%) are outside the hours of XNYS")
    assert f"  {report.warnings[0]}" in status_lines(home)
    edit_settings(home, "[instruments.X]", "[instruments.X]\nregular_hours = true")
    assert findings(refresh(home, "returns")) == [("outside_hours", "info", 18)]
    assert stored(home, "rejected_rows").height == 18
    edit_settings(home, "regular_hours = true", re.search(r"hours = \{.*\}", report.warnings[0])[0])
    assert (findings(refresh(home, "returns")), stored(home, "returns").height) == ([], 83)


def test_a_markets_hours_serve_each_of_its_instruments_that_has_none(tmp_path):
    own = '[instruments.OWN]\nhours = { 2024-03-08 = "09:30-12:00" }'
    home = new_home(tmp_path, f'[markets.xnys]\nhours = {{ 2024-03-06 = "09:30-19:00" }}\n{own}')
    bars = simulated_bars(date(2024, 3, 6), date(2024, 3, 8), 30, calendar="14:30-24:00")
    assert load(home, bars, "X")[0].warnings == []
    load(home, bars, "OWN")
    counts = stored(refresh(home, "returns"), "returns").group_by("symbol").len()
    assert dict(counts.rows()) == {"X": 3 * 19, "OWN": 13 + 13 + 5}
    edit_settings(home, "markets.xnys", "markets.XNOPE")
    with pytest.raises(TailhouseError, match="XNOPE"):
        refresh(home)


def test_the_calendar_that_load_suggests_keeps_sundays(tmp_path):
    home, hours = new_home(tmp_path), "Sun-Thu 09:30-13:00"
    load(
        home, simulated_bars(date(2024, 5, 5), date(2024, 5, 30), 5, calendar=hours), calendar=hours[8:], timezone="UTC"
    )
    detail = stored(home, "data_quality").filter(problem="outside_hours")["detail"].item()
    assert detail.startswith("168 of the 840 bars (20%)") and f'calendar = "{hours}"' in detail
