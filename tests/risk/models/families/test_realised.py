"""``har`` and ``realgarch``."""

import numpy as np
import polars as pl
import pytest

from tailhouse.risk import ModelError, fit, parse_model, roll
from tailhouse.risk.estimation.likelihood import Stretch
from tailhouse.risk.walk_inputs import Tails

both = pytest.mark.parametrize("variance", ["har", "realgarch"])
TRUTH = {"omega": 0.18, "beta": 0.6, "gamma1": 0.45, "gamma2": -0.1, "xi": -0.5, "phi": 1.0, "tau1": -0.1}
TRUTH |= {"tau2": 0.07, "sigma_u2": 0.15}


@pytest.fixture(scope="module")
def days():
    """Returns, measures and variances of a Realized GARCH whose measure sees about two thirds of the variance."""
    omega, beta, gamma1, gamma2, xi, phi, tau1, tau2, spread = TRUTH.values()
    z, u = np.random.default_rng(0).normal(size=(2, 10_000))
    log_h, log_x = np.zeros((2, z.size))
    for t in range(z.size):
        log_h[t] = omega + beta * log_h[t - 1] + gamma1 * log_x[t - 1] + gamma2 * log_x[t - 2]
        log_x[t] = xi + phi * log_h[t] + tau1 * z[t] + tau2 * (z[t] ** 2 - 1) + spread**0.5 * u[t]
    return np.exp(log_h / 2) * z, np.exp(log_x), np.exp(log_h)


def test_har_gives_the_coefficients_of_the_highfrequency_package(real_data):
    spy = pl.read_csv(real_data / "reference" / "SPYRM.csv.gz")
    params = fit(spy["CLOSE"].log().diff().fill_null(0), "const-har-t", measure=spy["RV5"]).params
    published = [1.160000921e-05, 0.2953165771, 0.2813334173, 0.1471632893]
    assert [params[name] for name in ("c", "b_day", "b_week", "b_month")] == pytest.approx(published, rel=1e-8)


def test_realgarch_gives_hansen_huang_and_sheks_estimates(real_data):
    spy = pl.read_csv(real_data / "reference" / "spyreal.csv.gz")[3:1495]
    result = fit(100 * spy["SPY_OC"], "zero-realgarch-normal", measure=100 * spy["SPY_RK"])
    published = [0.041246, 0.701210, 0.450677, -0.176043, -0.179995, 1.037492, -0.067810, 0.070158, 0.145370]
    assert result.params == pytest.approx(dict(zip(TRUTH, published, strict=True)), abs=0.003)
    joint = result.loglik - 1492 / 2 * (np.log(2 * np.pi * result.params["sigma_u2"]) + 1)
    assert (result.loglik, joint) == pytest.approx((-1710.34, -2388.75), abs=0.3)
    assert result.aic == pytest.approx(8 - 2 * result.loglik)


def test_realgarch_recovers_its_parameters_with_standard_errors_that_cover_them(days):
    result = fit(days[0], "zero-realgarch-normal", measure=days[1])
    assert result.params == pytest.approx(TRUTH, abs=0.04)
    errors = result.std_errors()
    assert all(abs(result.params[name] - TRUTH[name]) < 3 * errors[name] < 0.1 for name in list(TRUTH)[:4])
    assert np.isnan(errors["phi"]) and "sigma_u2" in result.summary()


def test_hars_parameters_give_its_sigma_in_a_plain_loop(days):
    ret, x = 0.01 * days[0][:500], 1e-4 * days[1][:500]
    result = fit(ret, "ar1-har-t", measure=x)
    p = result.params
    ahead = [
        p["c"] + p["b_day"] * x[t - 1] + p["b_week"] * x[t - 5 : t].mean() + p["b_month"] * x[t - 22 : t].mean()
        for t in range(22, 500)
    ]
    assert result.sigma[22:] ** 2 == pytest.approx(p["omega"] + p["lambda"] * np.array(ahead), rel=1e-9)


@both
def test_sigma_allows_for_what_the_measure_leaves_out_in_any_unit(days, variance):
    ret, x, h = (values[:4000] for values in days)
    sigma, other = (roll(ret, f"const-{variance}-t", 3000, None, 0.01, measure=it)["sigma"][::2] for it in (x, 1e4 * x))
    assert x.mean() / h.mean() < 0.7
    assert np.mean(sigma.to_numpy() ** 2 / h[3000:]) == pytest.approx(1, abs=0.08)
    assert other.to_numpy() == pytest.approx(sigma.to_numpy(), rel=1e-6)


@both
@pytest.mark.parametrize(("mean", "law"), [("zero", "normal"), ("ar1", "t"), ("arma21", "skewt")])
def test_the_gradient_matches_finite_differences(days, variance, mean, law):
    spec = parse_model(f"{mean}-{variance}-{law}")
    stretch = Stretch(days[0][:301].copy(), 300, activity=days[1][:301].copy())
    likelihood = spec.family.forecaster(spec)(spec, Tails((0.01,))).likelihood(stretch)
    x = likelihood.starts(None)[0] + 0.02
    value, gradient = likelihood.evaluate(x)
    assert likelihood.contributions(x).sum() == pytest.approx(value, rel=1e-10)
    differences = [
        likelihood.evaluate(x + step)[0] - likelihood.evaluate(x - step)[0] for step in 1e-6 * np.eye(x.size)
    ]
    assert gradient == pytest.approx(np.array(differences) / 2e-6, rel=1e-5, abs=1e-5)


@both
def test_a_warm_refit_lands_where_a_cold_fit_does(days, variance):
    def last(first):
        rows = roll(days[0][first:1040], f"ar1-{variance}-t", 1000, measure=days[1][first:1040])
        return rows["value_at_risk"].tail(4).to_numpy()

    assert last(0) == pytest.approx(last(39), rel=1e-3)


@both
def test_an_unknown_measure_has_the_last_stand_in_and_the_next_forecast_says_so(days, variance):
    ret, x, model = days[0][:410], days[1][:410].copy(), f"zero-{variance}-normal"
    x[404] = x[403]
    whole = roll(ret, model, 400, None, measure=x)
    x[404] = np.nan
    holed = roll(ret, model, 400, None, measure=x)
    assert holed["value_at_risk"].equals(whole["value_at_risk"])
    assert set(holed.filter(status="missing_measure")["index"]) == {405}
    x[:300] = np.nan
    assert set(roll(ret, model, 400, None, measure=x)["status"]) == {"few_measures"}


@pytest.mark.parametrize(
    ("measure", "message"), [(None, "Pass each day's realised"), (-np.ones(99), "negative"), ([1], "1 measures for 99")]
)
def test_a_missing_or_impossible_measure_is_refused(days, measure, message):
    with pytest.raises(ModelError, match=message):
        fit(days[0][:99], "const-har-t", measure=measure)
