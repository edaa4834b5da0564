from datetime import date

import numpy as np
import polars as pl
import pytest
from homes import load, new_home, refresh, small_bars, stored


def built(folder, study, bars):
    home = new_home(folder, f'[studies.s]\nfrequency = "30m"\nwindow = 20\nlevels = [0.05]\n{study}')
    load(home, bars)
    return refresh(home, "fits")


@pytest.mark.parametrize(
    ("study", "first", "stop"),
    [
        ('refit = "day"', 23 * 13, 43 * 13),
        ('refit = "step"', 23 * 13 + 5, 43 * 13 + 5),
        ('refit = "month"', 21 * 13, 41 * 13),
        ('refit = "never"', 0, 20 * 13),
        ('refit = "step"\nexpanding = true', 0, 43 * 13 + 5),
        ('refit = "day"\ntail_window = 100', 43 * 13 - 100, 43 * 13),
        ('refit = "never"\nstart = 2024-01-04', 2 * 13, 22 * 13),
        ('refit = "never"\nmin_window = 5', 0, 5 * 13),
    ],
)
def test_each_refit_rule_takes_its_window(tmp_path, study, first, stop):
    """The target is slot 5 of 5 March, which is session 43, and the third of its month."""
    home = built(tmp_path, f'models = ["hs@none"]\n{study}', small_bars())
    found = stored(home, "forecasts").filter(session=date(2024, 3, 5), slot=5, side="long")
    assert found["value_at_risk"].item() == pytest.approx(
        -np.quantile(stored(home, "returns")["ret"][first:stop], 0.05)
    )


def test_the_target_slots_factor_multiplies_the_forecast_back(tmp_path):
    home = built(tmp_path, 'models = ["hs"]', small_bars())
    window = stored(home, "returns")["ret"].to_numpy().reshape(-1, 13)[23:43]
    factor = np.sqrt((window**2).mean(axis=0))
    found = stored(home, "forecasts").filter(session=date(2024, 3, 5), side="short")
    assert found["value_at_risk"].to_numpy() == pytest.approx(factor * np.quantile(window / factor, 0.95))


def test_incomplete_sessions_are_forecast_but_not_fitted_on(tmp_path):
    bars = small_bars().filter(pl.int_range(pl.len()) != 40 * 13 + 4)
    home = built(tmp_path, 'models = ["hs@none"]\ncomplete_sessions = true', bars)
    forecasts, returns = stored(home, "forecasts").filter(side="long"), stored(home, "returns")
    assert forecasts.filter(session=date(2024, 2, 29)).height == 12
    window = returns.filter(pl.col("session") < date(2024, 3, 5), pl.col("session") != date(2024, 2, 29)).tail(260)
    found = forecasts.filter(session=date(2024, 3, 5), slot=0)["value_at_risk"].item()
    assert found == pytest.approx(-np.quantile(window["ret"], 0.05))


def test_every_refit_is_recorded_with_its_tail_and_each_months_first_with_errors(tmp_path):
    home = built(tmp_path, 'models = ["const-garch-normal-evt"]', small_bars())
    fits, parameters = stored(home, "fits"), stored(home, "fit_parameters")
    assert set(stored(home, "forecasts")["fit_ts"]) == set(fits["origin_ts"][:-1])
    tails = parameters.filter(parameter="xi_long")
    assert tails.height == fits.height == 71 - 20 + 1
    assert tails.filter(session=date(2024, 3, 1))["std_error"].item() > 0


def test_a_constant_price_gets_a_status_and_the_run_goes_on(tmp_path):
    home = built(tmp_path, 'models = ["hs", "ar1-garch-t-evt", "auto"]', small_bars().select("time", open=5, close=5))
    refresh(home)
    assert "converged" not in set(stored(home, "fits").filter(model="ar1-garch-t-evt")["status"])
    assert stored(home, "forecasts")["value_at_risk"].min() >= 0
    assert "passes" not in set(stored(home, "leaderboard")["verdict"])
