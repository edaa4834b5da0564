from dataclasses import replace

import numpy as np
import plain_models as plain
import polars as pl
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from tailhouse.risk import ModelError, fit, parse_model, roll_events, walk_events
from tailhouse.risk.models.durations.seasonal import seasonal_durations
from tailhouse.risk.rolling import rolling_plan
from tailhouse.risk.walk_inputs import EventSeries, Tails

TAILS = Tails((0.05, 0.01))
USUAL_WAITS = np.array([0.5, 1.0, 2.0, 1.5, 4.0])


@pytest.fixture(scope="module")
def events(simulated_waits):
    """Each weekday has its own usual wait, the same all day."""
    rng, n = np.random.default_rng(0), simulated_waits.size
    path = 100 + np.cumsum(np.append(0, rng.choice([-1, 1], n) * (0.125 + rng.exponential(0.02, n))))
    weekday, profiles = np.arange(n) // 50 % 5 + 1, np.full((1, 7, 3), np.nan)
    profiles[0, :5] = USUAL_WAITS[:, None]
    seconds, since_open = simulated_waits * USUAL_WAITS[weekday - 1], np.arange(n) % 50 * 200.0
    return EventSeries(seconds, np.diff(np.log(path)), path[:-1], 0.125, None, weekday, since_open, profiles)


def walk(model, series, window, refit_every=None, report_from=0):
    plan = replace(rolling_plan(series.seconds.size, window, refit_every), report_from=report_from)
    return walk_events(parse_model(model), series, plan, TAILS)


@pytest.mark.parametrize("tail", ["fhs", "normal", "evt"])
def test_forecasts_follow_from_the_expected_wait(events, simulated_waits, tail):
    result = walk(f"acd11-weibull-{tail}", events, 1000)
    params, seasonal = fit(simulated_waits[:1000], "acd11-weibull").params, USUAL_WAITS[events.weekday - 1]
    expected = plain.expected_durations(params, False, simulated_waits, 1000) * seasonal
    sigma = 0.125 / events.price / np.sqrt(expected)
    losses = np.sort(-events.ret[:1000] / sigma[:1000])
    xi, _, psi = stats.genpareto.fit(losses[-100:] - losses[-101], floc=0)
    cut = {
        "fhs": np.quantile(losses, 0.99),
        "normal": stats.norm.isf(0.01) * losses.std(),
        "evt": stats.genpareto.isf(0.1, xi, losses[-101], psi),
    }[tail]
    rows = result.forecasts.filter(side="long", level=0.01)
    assert rows["expected_seconds"].to_numpy() == pytest.approx(expected[1000:], rel=1e-3)
    assert rows["time_at_risk"].to_numpy() == pytest.approx(
        expected[1000:] * plain.duration_law(params).isf(0.01), rel=1e-3
    )
    assert rows["sigma"].to_numpy() == pytest.approx(sigma[1000:], rel=1e-3)
    assert rows["value_at_risk"].to_numpy() == pytest.approx(sigma[1000:] * cut, rel=1e-3)
    assert rows["seconds"].to_list() == events.seconds[1000:].tolist()
    assert (result.forecasts["hit"] == (result.forecasts["pit"] < result.forecasts["level"])).all()


def test_event_hs_takes_plain_quantiles(events, simulated_waits):
    rows = walk("event-hs", events, 1000).forecasts.filter(side="short", level=0.05)
    rise, seasonal = np.quantile(np.diff(events.price)[:1000], 0.95), USUAL_WAITS[events.weekday[1000:] - 1]
    assert rows["value_at_risk"].to_numpy() == pytest.approx(np.log1p(rise / events.price[1000:]))
    assert rows["time_at_risk"].to_numpy() == pytest.approx(np.quantile(simulated_waits[:1000], 0.95) * seasonal)


def test_the_first_refit_has_standard_errors_and_ljung_box_statistics(events, simulated_waits):
    result, alone = walk("acd11-exp-evt", events, 1000), fit(simulated_waits[:1000], "acd11-exp")
    before = acorr_ljungbox(simulated_waits[:1000], [15]).iloc[0]
    after = acorr_ljungbox(alone.residuals, [15], model_df=2).iloc[0]
    assert result.fits.select("^ljung_box.*$").row(0) == pytest.approx((*before, *after), rel=1e-2)
    assert tuple(alone.ljung_box.values()) == pytest.approx((*before, *after))
    errors = dict(result.parameters.select("parameter", "std_error").rows())
    assert {name: errors[name] for name in alone.params} == pytest.approx(alone.std_errors(), rel=1e-2)
    assert errors["xi_long"] > 0


@pytest.mark.parametrize("model", ["acd11-burr-fhs", "logacd11-gengamma-fhs", "acd22-weibull-fhs"])
def test_a_warm_refit_lands_where_a_cold_fit_does_in_any_unit(real_data, model):
    waits = pl.read_csv(real_data / "ticks" / "tsay" / "ibm_1990_adjusted_durations_5d.csv.gz").to_series().to_numpy()
    series = EventSeries(waits[:3030], np.resize([1e-3, -1e-3], 3030), np.full(3030, 100.0), 0.1)
    for index, loglik in walk(model, series, 3000, 1).fits.select("index", "loglik").rows()[5::12]:
        cold = fit(1e-4 * waits[index - 3000 : index], model)
        assert loglik == pytest.approx(cold.loglik + 3000 * np.log(1e-4), abs=1e-4)


def test_report_from_only_leaves_rows_out(events):
    whole, late = (walk("acd11-exp-fhs", events, 1000, report_from=first) for first in (0, 1100))
    assert late.forecasts.equals(whole.forecasts.filter(pl.col("index") >= 1100))
    assert late.fits.equals(whole.fits.clear())


def test_equal_waits_fall_back_on_event_hs(events):
    steady = replace(events, seconds=np.ones(1200), profiles=None)
    result = walk("acd11-weibull-evt", steady, 1000)
    assert result.fits.select("status", "fallback", "ljung_box_before").row(0) == ("constant", "event-hs", None)
    assert result.forecasts.drop("status").equals(walk("event-hs", steady, 1000).forecasts.drop("status"))


def test_a_negative_coefficient_never_gives_a_negative_wait(events):
    waits = plain.simulate_durations({"omega": 1.0, "alpha1": 0.3, "alpha2": -0.1, "shape": 3.0}, False, 1200, 0)
    waits[1100:1102] = 500, 0.1
    result = walk("acd20-weibull-fhs", replace(events, seconds=waits, profiles=None), 1000)
    assert result.fits.select("status", "fallback").row(0) == ("filter_failed", "mean_duration")
    assert result.forecasts.filter(status="filter_failed")["index"].unique().to_list() == [1102]
    assert result.forecasts["time_at_risk"].min() > 0


def test_a_zero_duration_is_refused(events):
    with pytest.raises(ModelError, match="durations must be positive"):
        roll_events(np.append(0, events.seconds[1:]), events.ret, events.price, 0.125, "acd11-exp-fhs", 1000)


def test_the_seasonal_curve_meets_each_hours_mean_and_is_flat_beyond_them():
    profiles = np.full((7, 5), np.nan)
    profiles[0] = [5, 900, np.nan, 4, 600]
    hours = np.array([0, 0.5, 1.5, 3.5, 4.5, 9])
    assert seasonal_durations(profiles, np.ones(6, int), 3600 * hours) == pytest.approx([5, 5, 900, 4, 600, 600])
    assert seasonal_durations(profiles, np.ones(500, int), np.linspace(0, 18_000, 500)).min() > 0


def test_the_seasonal_curve_interpolates_logarithms():
    profiles = np.tile([10.0, 1000.0], (7, 1))
    assert seasonal_durations(profiles, np.array([3]), np.array([3600.0])) == pytest.approx([100])


def test_a_weekday_without_a_profile_takes_the_others_mean():
    profiles, noon = np.full((7, 2), np.nan), np.array([1800.0])
    assert seasonal_durations(profiles, np.array([6]), noon) == [1]
    profiles[0, 0], profiles[1, 0] = 10, 30
    assert seasonal_durations(profiles, np.array([6]), noon) == [20]
