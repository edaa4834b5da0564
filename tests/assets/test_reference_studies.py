"""Real files from load to forecasts, against values computed with separate pandas, SciPy and arch code."""

import polars as pl
import pytest
from arch.data import sp500
from homes import load, new_home, refresh, stored, subject

from tailhouse.warehouse.engine.subjects.timeline import timeline
from tailhouse.warehouse.loading import LoadOptions, load_files


def test_daily_historical_simulation_on_the_sp500(tmp_path):
    study = 'frequency = "1d"\nstart = 2000-01-01\nend = 2011-12-31\nmodels = ["hs", "zero-ewma-normal-fhs"]'
    home = new_home(tmp_path, f"[studies.s]\n{study}")
    load(home, sp500.load().to_csv(), calendar=None)
    tests = stored(refresh(home, "fits", "backtests"), "backtests").filter(period="all", side="long", test="kupiec")
    found = {
        (model, level): rest for model, level, *rest in tests.select("model", "level", "n", "hits", "statistic").rows()
    }
    assert found["hs", 0.01] == [2768, 50, pytest.approx(14.67, abs=0.005)]
    assert found["hs", 0.05][1] == 160
    assert found["zero-ewma-normal-fhs", 0.01][1] == 41


def test_five_minute_garch_evt_on_the_sp500(tmp_path, real_data):
    study = 'frequency = "5m"\nrefit = "never"\nmodels = ["ar1-garch-t-evt"]'
    home = new_home(
        tmp_path,
        f'[studies.s]\n{study}\n[studies.full]\nfrequency = "5m"\ncomplete_sessions = true\n'
        'refit = "never"\nmodels = ["hs@none"]',
    )
    load_files(
        home, sorted((real_data / "bars/histdata_spxusd_1m").iterdir()), LoadOptions(symbol="X", calendar="XNYS")
    )
    # The reference has no return after an empty slot, so it is compared on the others.
    follows = (pl.col("intervals") == 1) & ((pl.col("slot") == 0) | ~pl.col("session").is_first_distinct())
    returns = stored(refresh(home, "fits"), "returns").filter(follows)
    assert (returns.height, returns["session"].n_unique()) == (38_830, 503)
    assert returns["ret"].pow(2).sum() == pytest.approx(0.0277257, abs=5e-8)
    assert timeline(subject(home), "full").sessions["usable"].sum() == 473
    for level, mean, hits in [(0.05, 0.001020, 849), (0.01, 0.001635, 202)]:
        rows = stored(home, "forecasts").filter(study="s", level=level, side="long")
        rows = rows.join(returns, on=["session", "slot"], how="semi")
        assert rows.height == 19_444
        assert (rows["value_at_risk"].mean(), rows["hit"].sum()) == pytest.approx((mean, hits), rel=0.02)


def test_price_durations_and_their_forecasts_on_ibm(tmp_path, real_data):
    home = new_home(tmp_path, '[studies.s]\npreset = "isivar"\nthreshold = 0.125')
    file = real_data / "ticks/tsay/ibm_1990_trades_with_quotes.csv.gz"
    load_files(home, [file], LoadOptions(symbol="X", calendar="XNYS"))
    seconds = stored(refresh(home, "fits", "backtests"), "durations")["seconds"]
    assert (len(seconds), seconds.mean(), seconds.std()) == pytest.approx((10_042, 144.2, 223.1), rel=0.001)
    coverage = stored(home, "backtests").filter(pl.col("side") != "time", period="all", test="kupiec")
    assert coverage.height == 12
    assert (coverage["hits"] / coverage["n"] / coverage["level"]).is_between(0.6, 1.4).all()
    assert stored(home, "backtests").filter(side="time", test="kupiec")["p_value"].null_count() == 0
