"""Realised measures, models without a σ, and the user's own, from loaded bars to the leaderboard."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from homes import SMALL_STUDY, built, edit_settings, load, new_home, refresh, small_bars, stored

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.risk import roll
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.store import Store

DAILY = '[studies.daily]\nfrequency = "1d"\nwindow = 55\nmodels = ["hs", "const-har-normal"]\n'
WORST = "def forecast(returns, levels):\n    return [-returns.min()] * 2, [-2 * returns.min()] * 2\n"


def with_own_model(folder, source=WORST, name="mine"):
    home = new_home(folder, SMALL_STUDY.replace('"zero-ewma-normal"', f'"zero-ewma-normal", "{name}"'))
    home.models_folder.mkdir()
    (home.models_folder / f"{name}.py").write_text(source)
    return home


def test_a_daily_study_reads_the_realised_variance_of_the_bars_and_follows_it(tmp_path):
    # An hourly study beside it must not take the place of the half-hourly returns.
    home, bars = new_home(tmp_path, DAILY + SMALL_STUDY.replace("30m", "60m")), small_bars()
    load(home, bars)
    rows = stored(refresh(home, "fits"), "forecasts").filter(model="const-har-normal")
    start = pl.col("close").shift(1).fill_null(pl.col("open"))
    days = bars.group_by(pl.col("time").dt.date(), maintain_order=True).agg(
        pl.col("close").last(), measure=(pl.col("close") / start).log().pow(2).sum()
    )
    expected = roll(np.diff(days["close"].log()), "const-har-normal", 55, measure=days["measure"][1:])
    assert rows["value_at_risk"].to_numpy() == pytest.approx(expected["value_at_risk"].to_numpy(), rel=1e-3)

    # This moves no day's close, high or low, and so only the measure.
    row = pl.int_range(pl.len()) == bars.height - 20
    load(home, bars.with_columns(close=pl.when(row).then((pl.col("high") + pl.col("low")) / 2).otherwise("close")))
    refitted = {variant for step, variant, _ in built(home, "fits") if step == "fits" and "daily" in variant}
    assert refitted == {'{"model": "const-har-normal", "study": "daily"}'}


def test_a_symbol_without_intraday_data_refuses_har_with_the_reason_and_keeps_its_other_models(tmp_path):
    home = new_home(tmp_path, DAILY)
    load(home, small_bars().group_by(date=pl.col("time").dt.date(), maintain_order=True).agg(pl.col("close").last()))
    assert set(stored(refresh(home), "leaderboard")["model"]) == {"hs"}
    [message] = Store(home).failures().values()
    assert "'const-har-normal' reads realised measures, and X has no intraday data" in message


def test_har_is_refused_in_an_intraday_study(tmp_path):
    with pytest.raises(TailhouseError, match=r'realised measure\. Use frequency = "1d"'):
        read_settings(new_home(tmp_path, DAILY.replace("1d", "30m")))


def test_a_model_without_sigma_is_ranked_and_the_tests_that_need_one_say_why_not(tmp_path):
    home = new_home(tmp_path, SMALL_STUDY.replace("zero-ewma-normal", "caviar") + 'levels = [0.05]\nrefit = "month"')
    load(home, small_bars())
    rows = stored(refresh(home), "forecasts").filter(model="caviar")
    assert rows.select("mu", "sigma", "pit").null_count().row(0) == (rows.height,) * 3
    assert stored(home, "leaderboard").filter(model="caviar")["fz0_loss"].is_finite().sum() == 4
    tests = stored(home, "backtests").filter(period="all", side="long")
    plain, direct = (tests.filter(model=model) for model in ("hs", "caviar"))
    lost = direct.filter(direct["p_value"].is_null() & plain["p_value"].is_not_null())
    assert lost.height and lost["reason"].str.contains("pit|sigma").all()
    assert set(stored(home, "diagnostics").filter(series="residuals")["model"]) == {"hs"}


def test_an_own_model_is_refitted_alone_when_its_file_changes_and_fails_alone(tmp_path):
    home, others = with_own_model(tmp_path), {"hs", "zero-ewma-normal"}
    file = home.models_folder / "mine.py"
    load(home, simulated_bars(date(2024, 1, 1), date(2024, 3, 8), minutes=30))
    board, first = stored(refresh(home), "leaderboard"), stored(home, "forecasts").filter(model="mine")
    assert set(board["model"]) == {"mine", *others} and not built(home)

    file.write_text(WORST.replace("[-returns", "[-0.5 * returns"))
    assert {variant for step, variant, _ in built(home) if step == "fits"} == {'{"model": "mine", "study": "small"}'}
    assert stored(home, "forecasts").filter(model="mine")["value_at_risk"].equals(first["value_at_risk"] / 2)

    # Only February has so many calls, so other months' rows are ready when it fails.
    counting = "calls = iter(range(400))\n" + WORST.replace("    return", "    next(calls)\n    return")
    file.write_text(counting)
    refresh(home)
    assert list(Store(home).failures().values()) == [
        "models/mine.py, line 3: StopIteration. So 'mine' is left out of 'small'."
    ]
    for table in ("forecasts", "next_forecasts", "fits", "backtests", "model_comparisons", "leaderboard"):
        assert set(stored(home, table)["model"]) == others

    file.write_text(WORST)
    assert stored(refresh(home), "leaderboard").equals(board) and not Store(home).failures()


def test_a_study_whose_only_model_fails_has_no_results_and_no_other_error(tmp_path):
    home = with_own_model(tmp_path)
    edit_settings(home, '"hs", "zero-ewma-normal", ', "")
    load(home, simulated_bars(date(2024, 1, 1), date(2024, 2, 8), minutes=30))
    assert stored(refresh(home), "leaderboard").height
    (home.models_folder / "mine.py").write_text("forecast = (")
    assert stored(refresh(home), "leaderboard").is_empty()
    assert len(Store(home).failures()) == 1


def test_a_file_named_like_a_built_in_model_is_refused_where_that_is_used(tmp_path):
    with pytest.raises(TailhouseError, match=r"models/gas.py is named like the built-in model 'gas'"):
        read_settings(home := with_own_model(tmp_path, name="gas"))
    home.settings_file.write_text("")
    assert not read_settings(home).studies
    (home.models_folder / "auto.py").write_text(WORST)
    with pytest.raises(TailhouseError, match=r"models/auto.py is named like"):
        read_settings(home)
