from datetime import date

import numpy as np
import polars as pl
import pytest
from homes import load, new_home, refresh, stored
from polars.testing import assert_frame_equal
from scipy import stats
from scipy.optimize import approx_fprime
from scipy.signal import lfilter

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.risk import ModelError, fit, parse_model, roll
from tailhouse.risk.estimation.likelihood import Stretch
from tailhouse.risk.models.auto.activity import activity
from tailhouse.risk.models.auto.penalised import auto_likelihood
from tailhouse.risk.models.auto.profile import seasonal_profile
from tailhouse.warehouse.settings.study import Study

SLOTS = 26
SHAPE = 0.7 + 1.5 * np.exp(-np.arange(SLOTS) / 3) + 0.5 * np.exp((np.arange(SLOTS) - SLOTS) / 3)
ANNOUNCED = ["index", "level", "side", "value_at_risk", "expected_shortfall", "mu", "sigma", "seasonal_factor"]


def market(sessions, seed=0):
    """Returns, ranges, slots and true σ of Brownian bars whose volatility wanders at two speeds around a U shape."""
    rng, n = np.random.default_rng(seed), sessions * SLOTS
    wander = sum(lfilter([0.3 * np.sqrt(1 - p * p)], [1, -p], rng.standard_normal(n)) for p in (0.9, 0.995))
    slot = np.arange(n) % SLOTS
    sigma = 1e-3 * SHAPE[slot] * np.exp(wander)
    path = sigma[:, None] * rng.standard_normal((n, 25)).cumsum(axis=1) / 5
    return path[:, -1].copy(), path.max(axis=1).clip(0) - path.min(axis=1).clip(None, 0), slot, sigma


def rolled(ret, ranges, slot, window=20 * SLOTS, every=SLOTS):
    return roll(ret, "auto", window, every, log_range=ranges, slot=slot)


def long_var(forecasts):
    return forecasts.filter(level=0.01, side="long")["value_at_risk"].to_numpy()


def plain_sigma(params, ret, moves, scale):
    averages, trend, sigma = np.full(4, scale), 0.0, []
    rates, rate = 1 - 0.5 ** (1 / np.geomspace(1, 40, 4)), 1 - 0.5**0.25
    weights = [params[f"weight{k}"] for k in (1, 2, 3, 4)]
    for t in range(ret.size):
        fall = max(-trend, 0) * np.sqrt(2 * np.pi * (2 - rate) / rate)
        sigma.append(params["omega"] + averages @ weights + params["gamma"] * fall)
        averages += rates * (moves[t] * scale / moves.mean() - averages)
        trend += rate * (ret[t] - trend)
    return np.array(sigma)


def test_a_fit_follows_the_plain_recursion_and_its_penalised_likelihood():
    ret, ranges, _, _ = market(30)
    found = fit(ret, "auto", log_range=ranges)
    p, scale = found.params, 1.25 * np.abs(ret).mean()
    sigma = plain_sigma(p, ret, ranges, scale)
    mean = p["mu"] + p["ar1"] * np.concatenate([[0], ret[:-1] - p["mu"]])
    weights = np.array([p["omega"] / scale, *(p[f"weight{k}"] for k in (1, 2, 3, 4)), p["gamma"]])
    loglik = stats.t.logpdf(ret, p["nu"], mean, sigma * np.sqrt(1 - 2 / p["nu"])).sum()
    assert found.status == "converged"
    np.testing.assert_allclose(found.sigma, sigma, rtol=1e-10)
    assert found.loglik == pytest.approx(loglik - 25 * np.square(weights - weights.mean()).sum(), abs=1e-7)


def test_the_gradient_is_the_slope_of_the_likelihood():
    ret, ranges, _, _ = market(12)
    likelihood = auto_likelihood(parse_model("auto"), Stretch(ret, 300, activity=ranges, session_length=SLOTS))
    x = np.array([0.03, -0.1, 0.1, 0.4, 0.05, 0.2, 0.15, 0.12, 0.14])
    slope = approx_fprime(x, lambda point: likelihood.evaluate(point)[0], 1e-7)
    np.testing.assert_allclose(likelihood.evaluate(x)[1], slope, atol=1e-3)


def test_known_weights_are_recovered():
    rng, n = np.random.default_rng(3), 40_000
    rates, rate = 1 - 0.5 ** (1 / np.geomspace(1, 40, 4)), 1 - 0.5**0.25
    weights, stretch = np.array([0.3, 0.0, 0.2, 0.2]), np.sqrt(2 * np.pi * (2 - rate) / rate)
    z, wick = rng.standard_t(7, n) * np.sqrt(5 / 7), rng.exponential(0.8, n)
    ret, ranges, sigma = np.empty((3, n))
    averages, trend = np.ones(4), 0.0
    for t in range(n):
        sigma[t] = 0.2 + weights @ averages + 0.1 * stretch * max(-trend, 0)
        ret[t], ranges[t] = sigma[t] * z[t], sigma[t] * (abs(z[t]) + wick[t])
        averages += rates * (ranges[t] / 1.6 - averages)
        trend += rate * (ret[t] - trend)
    found = fit(ret, "auto", log_range=ranges)
    errors = found.std_errors()
    weights *= ranges.mean() / 1.6 / (1.25 * np.abs(ret).mean())
    truth = {"omega": 0.2, "gamma": 0.1, "nu": 7, **{f"weight{k + 1}": weights[k] for k in (0, 2, 3)}}
    for name, value in truth.items():
        assert abs(found.params[name] - value) < 3.5 * errors[name] < value, name
    assert np.abs(found.sigma / sigma - 1)[200:].mean() < 0.015


def test_forecasts_are_calibrated_all_day_and_ranges_bring_them_nearer_the_truth():
    ret, ranges, slot, sigma = market(900)
    window = 100 * SLOTS
    with_ranges, without = (rolled(ret, given, slot, window, 20 * SLOTS) for given in (ranges, None))
    for (level, side), rows in with_ranges.group_by("level", "side"):
        cut = (rows["value_at_risk"] / sigma[window:]).to_numpy()
        chance = stats.norm.sf(cut)
        assert chance.mean() == pytest.approx(level, rel=0.1), side
        assert chance[slot[window:] == 0].mean() == pytest.approx(level, rel=0.3), side
        shortfall = stats.norm.pdf(cut).sum() / (chance * rows["expected_shortfall"].to_numpy() / sigma[window:]).sum()
        assert shortfall == pytest.approx(1, abs=0.03), side
    errors = [np.log(long_var(rows) / sigma[window:]).std() for rows in (with_ranges, without)]
    assert errors[0] < 0.9 * errors[1]


@pytest.mark.parametrize("every", [1, SLOTS, None])
@pytest.mark.parametrize("cut", [21 * SLOTS, 21 * SLOTS + 11])
def test_a_forecast_is_the_same_bit_for_bit_whatever_follows_its_origin(every, cut):
    ret, ranges, slot, _ = market(24)
    ranges[::7] = np.nan
    known = rolled(ret, ranges, slot, every=every).filter(pl.col("index") <= cut).select(ANNOUNCED)

    later = np.arange(ret.size) >= cut
    other_slots = np.where(np.arange(ret.size) > cut, slot + 5, slot)
    changed = rolled(np.where(later, -9 * ret, ret), np.where(later, 0.3, ranges), other_slots, every=every)
    assert_frame_equal(changed.filter(pl.col("index") <= cut).select(ANNOUNCED), known, check_exact=True)

    pending = rolled(np.append(ret[:cut], np.nan), np.append(ranges[:cut], np.nan), slot[: cut + 1], every=every)
    assert_frame_equal(pending.select(ANNOUNCED), known, check_exact=True)
    assert pending["hit"].null_count() == 4


@pytest.mark.parametrize("unit", [1e-4, 100])
def test_forecasts_do_not_depend_on_the_unit(unit):
    ret, ranges, slot, _ = market(25)
    scaled, plain = rolled(unit * ret, unit * ranges, slot), rolled(ret, ranges, slot)
    for column in ("value_at_risk", "expected_shortfall", "sigma"):
        np.testing.assert_allclose(scaled[column] / unit, plain[column], rtol=1e-6)


def test_a_warm_refit_equals_a_cold_one():
    ret, ranges, slot, _ = market(60)
    warm, start = rolled(ret, ranges, slot, 40 * SLOTS, 5), 15
    cold = rolled(ret[start:], ranges[start:], slot[start:], 40 * SLOTS, 5)
    np.testing.assert_allclose(long_var(warm)[start:], long_var(cold), rtol=5e-4)


def test_the_profile_smooths_noise_but_keeps_a_spike_and_ignores_a_wild_day():
    truth = 0.7 + 1.5 * np.exp(-np.arange(78) / 9)
    truth[40] *= 2.5
    moves = truth * np.random.default_rng(0).gamma(4, size=(20, 78))
    raw = moves.mean(axis=0)
    moves[3, 60] *= 200
    found = seasonal_profile(moves.ravel(), np.tile(np.arange(78), 20), 78 * np.arange(20))
    assert np.log(found / truth).std() < 0.7 * np.log(raw / truth).std()
    assert found[40] > 2 * found[38]
    assert found[60] < 1.3 * found[58]


def test_a_slot_that_the_window_never_saw_takes_its_neighbours_factor():
    ret, ranges, slot, _ = market(21)
    kept = (np.arange(ret.size) >= 20 * SLOTS) | ~np.isin(slot, [5, SLOTS - 1])
    forecasts = rolled(ret[kept], ranges[kept], slot[kept], 20 * (SLOTS - 2))
    factor = forecasts.filter(level=0.01, side="long")["seasonal_factor"]
    assert factor[5] == pytest.approx(np.sqrt(factor[4] * factor[6]))
    assert factor[-1] == factor[-2]


@pytest.mark.parametrize("blank", [np.nan, 0.0])
def test_the_level_holds_when_ranges_stop(blank):
    ret, ranges, slot, _ = market(60)
    stopped = np.where(np.arange(ret.size) < 30 * SLOTS, ranges, blank)
    ratio = long_var(rolled(ret, stopped, slot, 30 * SLOTS, None)) / long_var(
        rolled(ret, ranges, slot, 30 * SLOTS, None)
    )
    assert ratio.mean() == pytest.approx(1, abs=0.06)
    assert_frame_equal(rolled(ret, np.full(ret.size, blank), slot), rolled(ret, None, slot), check_exact=True)


def test_flat_bars_in_a_daily_pause_do_not_lower_the_forecast_that_follows():
    ret, ranges, slot, _ = market(120)
    trades, window = (slot < 10) | (slot > 16), 40 * SLOTS
    paused, plain = rolled(ret * trades, ranges * trades, slot, window), rolled(ret, ranges, slot, window)
    ratio = long_var(paused) / long_var(plain)
    assert ratio[slot[window:] == 17].mean() == pytest.approx(ratio[slot[window:] == 9].mean(), rel=0.1)
    assert ratio[trades[window:]].mean() == pytest.approx(1, abs=0.1)
    assert paused["expected_shortfall"].null_count() == 0


def test_a_misprinted_low_is_cut():
    ret, ranges, _, _ = market(20)
    ranges[100] = np.log(100 / 0.01)
    moves = activity(ret, ranges, ret.size)
    assert moves[100] < 45 * np.median(ranges)
    np.testing.assert_array_equal(np.delete(moves, 100), np.delete(ranges, 100))


@pytest.mark.parametrize(
    ("change", "window", "status"),
    [
        (lambda ret: 0 * ret, 520, "constant"),
        (lambda ret: 0 * ret + 1e-4, 520, "constant"),
        (lambda ret: ret * (np.arange(ret.size) % 3 == 0), 520, "mostly_zero"),
        (lambda ret: ret, 15, "too_short"),
        (lambda ret: ret, 78, "tail_too_short"),
    ],
)
def test_degenerate_windows_give_finite_forecasts_and_say_why(change, window, status):
    ret, _, slot, _ = market(22)
    forecasts = rolled(change(ret), None, slot, window, None)
    assert forecasts["status"].unique().to_list() == [status]
    assert np.isfinite(forecasts.select("value_at_risk", "expected_shortfall").to_numpy()).all()
    # A lively spell has a normal tail, whose σ is at most the largest return.
    assert forecasts["value_at_risk"].max() < 2.33 * np.abs(ret).max()


def test_a_price_that_stands_still_keeps_its_risk_until_the_window_has_no_moves_left():
    ret, ranges, slot, _ = market(45)
    ret[22 * SLOTS :] = ranges[22 * SLOTS :] = 0
    forecasts = rolled(ret, ranges, slot)
    assert forecasts["status"].unique(maintain_order=True).to_list() == ["converged", "stalled", "constant"]
    before, stalled = (forecasts.filter(status=status)["sigma"] for status in ("converged", "stalled"))
    assert stalled.min() > 0.5 * before.min()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "auto@tod"}, "own seasonality"),
        ({"log_range": np.ones(7)}, "7 ranges for 100"),
        ({"log_range": -np.ones(100)}, "range is negative"),
        ({"slot": np.arange(100) - 1}, "from 0"),
    ],
)
def test_bad_arguments_are_explained(arguments, message):
    with pytest.raises(ModelError, match=message):
        roll(np.ones(100), **{"model": "auto", "window": 50, **arguments})


@pytest.mark.parametrize("frequency", ["1m", "60m", "1d", "1w", "1mo"])
def test_auto_leads_the_default_models(frequency):
    study = Study.model_validate({"frequency": frequency})
    assert (study.models[0], study.seasonality_of("auto")) == ("auto", "none")


def test_a_study_gives_auto_its_ranges_and_slots_under_every_refit_rule(tmp_path):
    designs = {
        "step": 'refit = "step"',
        "day": 'refit = "day"\nseasonality = "fff"',
        "month": 'refit = "month"\nexpanding = true',
        "never": 'refit = "never"\ncomplete_sessions = true',
    }
    shared = 'frequency = "30m"\nwindow = 20\nmodels = ["auto"]'
    home = new_home(tmp_path, "".join(f"[studies.{name}]\n{shared}\n{more}\n" for name, more in designs.items()))
    load(home, simulated_bars(date(2024, 1, 1), date(2024, 2, 7), 30))
    refresh(home, "fits")
    returns, forecasts = stored(home, "returns").sort("ts"), stored(home, "forecasts").sort("target_ts")
    # Each rule's first forecasts: of one interval, one session, the rest of January, and all that there are.
    for name, count in {"step": 1, "day": 13, "month": 13, "never": returns.height - 260}.items():
        expected = long_var(rolled(returns["ret"], returns["log_range"], returns["slot"], 260, None))
        found = long_var(forecasts.filter(study=name))
        np.testing.assert_array_equal(found[:count], expected[:count])
        assert found.size == expected.size
        assert name == "never" or found[-1] != expected[-1]
