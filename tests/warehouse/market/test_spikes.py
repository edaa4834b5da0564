from datetime import date

import polars as pl
import pytest
from homes import edit_settings, load, new_home, refresh, stored, subject

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.warehouse.engine.subjects.timeline import timeline

ROW = pl.int_range(pl.len())
BARS = simulated_bars(date(2024, 3, 1), date(2024, 3, 28), 30)


def in_pounds(rows, *wrong):
    return rows.with_columns(pl.col("^(open|high|low|close)$") / pl.when(ROW.is_in(wrong)).then(100).otherwise(1))


def marks(home):
    return timeline(subject(refresh(home, "returns")), "s").observations.with_row_index().drop_nulls("spike")


def test_a_daily_spike_is_named_and_the_setting_marks_it_once_it_has_reversed(tmp_path):
    rows = BARS.select("close", date=pl.date(2023, 1, 1) + pl.duration(days=ROW))
    home = new_home(tmp_path, '[studies.s]\nfrequency = "1d"\n')
    [report] = load(home, in_pounds(rows, 30, 32, len(rows) - 1), calendar=None)
    assert "-99% on 2023-01-31 and straight back" in report.warnings[1] and "spike = 0.5" in report.warnings[1]
    assert stored(home, "data_quality")["problem"].to_list() == ["price_jump", "price_spike", "price_spike"]
    assert marks(home).is_empty()
    edit_settings(home, "[instruments.X]", "[instruments.X]\nspike = 0.5")
    assert marks(home).select("index", "spike").rows() == [(29, 1), (30, 0), (31, 1), (32, 0)]
    assert stored(home, "data_quality").filter(problem="price_spike")["severity"].to_list() == ["info"] * 2


@pytest.mark.parametrize(("slot", "expected"), [(5, [(5, 1), (6, 0)]), (0, [(0, 1), (1, 0)]), (12, [(12, 1)])])
def test_an_intraday_spike_stays_out_of_seasonal_factors_once_it_is_known(tmp_path, slot, expected):
    home = new_home(tmp_path, '[studies.s]\nfrequency = "30m"\nwindow = 12\n[instruments.X]\nspike = 0.5\n')
    load(home, in_pounds(BARS, 14 * 13 + slot))
    assert marks(home).select("slot", "spike").rows() == expected
    assert stored(home, "data_quality")["problem"].to_list() == ["price_spike"]
    factors = stored(refresh(home, "seasonal_volatility"), "seasonal_volatility")
    # A spike in the last slot is seen to reverse only after the next session's factors are fixed.
    assert factors.filter(pl.col("factor") > 0.1)["as_of"].to_list() == [date(2024, 3, 22)] * (slot == 12)
