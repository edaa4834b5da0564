from datetime import date

import numpy as np
import polars as pl
import pytest
from homes import load, new_home, refresh, stored

from tailhouse.pipelines.cli.simulation import simulated_bars, simulated_quotes
from tailhouse.risk.forecasting.fourier import fourier_factors

WINDOW, AS_OF = 60, date(2024, 4, 10)
METHODS = ("tod", "tod_dow", "daily_scaled", "robust", "fff")
STEPS = ("seasonal_volatility", "daily_scaled_seasonality", "robust_seasonality", "fourier_seasonality")


def seasonal_home(folder, bars):
    models = [f"hs@{method}" for method in METHODS]
    home = new_home(folder, f'[studies.s]\nfrequency = "15m"\nwindow = {WINDOW}\nmodels = {models}\n')
    load(home, bars)
    return refresh(home, *STEPS)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return seasonal_home(tmp_path_factory.mktemp("home"), simulated_bars(date(2024, 1, 1), date(2024, 4, 12), 15))


@pytest.fixture(scope="module")
def window(home):
    """Sessions × slots, and each session's weekday."""
    rows = stored(home, "returns").filter(pl.col("session") < AS_OF).tail(WINDOW * 26)
    return rows["ret"].to_numpy().reshape(WINDOW, 26), rows["session"].dt.weekday().to_numpy()[::26]


def factors(home, method, **more):
    return stored(home, "seasonal_volatility").filter(method=method, as_of=AS_OF, **more)["factor"].to_numpy()


def test_tod_and_tod_dow_are_root_mean_squares_of_the_sessions_before(home, window):
    ret, weekday = window
    assert factors(home, "tod") == pytest.approx(np.sqrt((ret**2).mean(axis=0)), rel=1e-12)
    assert factors(home, "tod_dow", weekday=3) == pytest.approx(
        np.sqrt((ret[weekday == 3] ** 2).mean(axis=0)), rel=1e-12
    )


def test_daily_scaled_is_the_days_forecast_times_the_slots_share(home, window):
    squares = window[0] ** 2
    days = squares.mean(axis=1)
    forecast = 0.40 * days[-1] + 0.35 * days[-5:].mean() + 0.25 * days[-22:].mean()
    assert factors(home, "daily_scaled") == pytest.approx(np.sqrt(forecast * (squares / days[:, None]).mean(axis=0)))


def test_robust_is_the_weighted_standard_deviation(home, window):
    ret = window[0]
    bipower = np.pi / 2 * np.abs(ret[:, 1:] * ret[:, :-1]).sum(axis=1) / 26
    scaled = np.sort(ret / np.sqrt(bipower)[:, None], axis=0)
    shortest = (scaled[WINDOW // 2 :] - scaled[: WINDOW - WINDOW // 2]).min(axis=0)
    weight = (scaled / (shortest / np.sqrt((shortest**2).mean()))) ** 2 <= 6.635
    variance = (weight * scaled**2).sum(axis=0) / weight.sum(axis=0)
    assert not weight.all()
    assert factors(home, "robust") == pytest.approx(np.sqrt(variance / variance.mean() * bipower.mean()))


def test_fff_is_smooth_and_keeps_the_size_of_returns(home, window):
    smooth, plain = factors(home, "fff"), factors(home, "tod")
    assert (smooth**2).mean() == pytest.approx((window[0] ** 2).mean())
    assert np.abs(np.diff(np.log(smooth), 2)).mean() < np.abs(np.diff(np.log(plain), 2)).mean()


def test_the_fourier_form_recovers_a_known_shape():
    slot = np.arange(78)
    shape = 1 + 1.2 * np.exp(-slot / 9) + 0.5 * np.exp((slot - 77) / 6)
    ret = shape * np.random.default_rng(0).standard_t(6, (3000, 78)) * np.sqrt(4 / 6)
    found = fourier_factors(slot, np.full(78, 3000), np.log(ret**2).mean(axis=0), (ret**2).mean(axis=0))
    assert found == pytest.approx(shape, rel=0.06)


def test_a_slot_that_never_moves_takes_its_hours_factor(tmp_path):
    bars = simulated_bars(date(2024, 1, 1), date(2024, 4, 12), 15)
    still = pl.when(pl.int_range(pl.len()) % 26 == 5).then(pl.col("close").shift(1)).otherwise("close")
    home = seasonal_home(tmp_path, bars.select("time", "open", close=still))
    rows = stored(home, "seasonal_volatility")
    assert rows["factor"].min() > 1e-4
    assert set(rows.filter(pl.col("method") != "fff", slot=5)["cell"]) == {"hour"}
    hour = stored(home, "returns").filter(pl.col("session") < AS_OF, pl.col("slot") // 4 == 1).tail(4 * WINDOW)
    assert factors(home, "tod", slot=5) == pytest.approx(np.sqrt(hour["ret"].pow(2).mean()))


def test_a_price_that_never_moves_has_factors_of_one(tmp_path):
    home = seasonal_home(
        tmp_path, simulated_bars(date(2024, 1, 1), date(2024, 4, 12), 15).select("time", open=7, close=7)
    )
    assert stored(home, "seasonal_volatility").select("factor", "cell").unique().rows() == [(1, "none")]


@pytest.mark.parametrize(("threshold", "cell"), [(0.03, "weekday and slot"), (0.15, "slot")])
def test_seasonal_durations_are_means_by_the_hour_in_which_the_wait_starts(tmp_path, threshold, cell):
    home = new_home(tmp_path, f'[studies.e]\nfrequency = "event"\nwindow = 6\nthreshold = {threshold}\n')
    load(home, simulated_quotes(date(2024, 4, 1), AS_OF, 1000))
    rows = stored(refresh(home, "seasonal_durations"), "seasonal_durations").filter(as_of=AS_OF, weekday=3, slot=0)
    waits = stored(home, "durations").filter(pl.col("session").dt.day().is_between(2, 9), pl.col("since_open") < 3600)
    waits = waits.filter(session=date(2024, 4, 3)) if cell == "weekday and slot" else waits
    assert rows.select("factor", "cell").row(0) == (pytest.approx(waits["seconds"].mean()), cell)
