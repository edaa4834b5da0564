"""The compiled likelihoods against plain loops, finite differences and simulations."""

import numpy as np
import plain_models as plain
import pytest

from tailhouse.risk import fit, parse_model
from tailhouse.risk.estimation.dummies import category_codes
from tailhouse.risk.estimation.likelihood import Stretch
from tailhouse.risk.models.durations.acd import duration_likelihood
from tailhouse.risk.models.volatility.return_likelihood import ReturnLikelihood, return_likelihood
from tailhouse.risk.spec import DISTRIBUTIONS, DUMMIES, DURATION_LAWS, VARIANCES

EVERY_VARIANCE = [*VARIANCES, *(f"{variance}+{dummies}" for variance in ("garch", "gjr") for dummies in DUMMIES)]
MEANS = ["zero", "const", "ar1", "ar3", "arma01", "arma11", "arma23"]


def first_start(likelihood):
    simpler = likelihood.simpler()
    return likelihood.starts(first_start(simpler) if simpler else None)[0]


def assert_gradient_matches_differences(likelihood, x):
    value, gradient = likelihood.evaluate(x)
    assert np.isfinite(value)
    assert likelihood.contributions(x).sum() == pytest.approx(value, rel=1e-11)
    steps = 1e-6 * np.eye(x.size)
    differences = [(likelihood.evaluate(x + step)[0] - likelihood.evaluate(x - step)[0]) / 2e-6 for step in steps]
    assert gradient == pytest.approx(differences, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("law", DISTRIBUTIONS)
@pytest.mark.parametrize("variance", EVERY_VARIANCE)
def test_the_gradient_of_every_combination_matches_finite_differences(simulated, variance, law):
    rng, calendar = np.random.default_rng(0), plain.clock(301)
    calendar["weekday"][[7, 50]], calendar["hour"][[7, 50]] = 6, 9  # Too few for an intercept of their own.
    for mean in MEANS[:4] if variance == "figarch" else MEANS:
        spec = parse_model(f"{mean}-{variance}-{law}")
        codes = category_codes(spec, calendar["weekday"], calendar["hour"], 301)
        likelihood = return_likelihood(spec, Stretch(simulated[:301].copy(), 300, codes))
        x = first_start(likelihood)
        x = x * rng.uniform(0.9, 1.0, x.size) + (x == 0) * rng.uniform(0.05, 0.3, x.size)
        assert_gradient_matches_differences(likelihood, x)


@pytest.mark.parametrize("law", DURATION_LAWS)
@pytest.mark.parametrize("dynamics", [kind + order for kind in ("acd", "logacd") for order in ("10", "11", "22", "13")])
def test_the_gradient_of_every_duration_model_matches_finite_differences(simulated_waits, dynamics, law):
    likelihood = duration_likelihood(parse_model(f"{dynamics}-{law}-fhs"), Stretch(simulated_waits[:301].copy(), 300))
    x = first_start(likelihood)
    assert_gradient_matches_differences(likelihood, 0.95 * x + 0.01 * (x == 0))


@pytest.mark.parametrize("variance", [variance for variance in EVERY_VARIANCE if variance != "figarch"])
@pytest.mark.parametrize(("mean", "law"), [("zero", "normal"), ("ar3", "t"), ("arma22", "skewt")])
@pytest.mark.filterwarnings("ignore:Model .* ignores")
def test_the_reported_parameters_give_the_fit_in_a_plain_recursion(simulated, mean, variance, law):
    returns, calendar = 0.01 * simulated, plain.clock(simulated.size)
    result = fit(returns, f"{mean}-{variance}-{law}", **calendar)
    suffix = plain.labels(result.spec.dummies, **calendar) if result.spec.dummies else None
    means, variances = plain.filtered(result.spec.variance, result.params, returns, suffix=suffix)
    assert result.status == "converged"
    assert result.fitted == pytest.approx(means, abs=1e-12)
    assert result.sigma**2 == pytest.approx(variances, rel=1e-6)
    assert result.loglik == pytest.approx(plain.loglik(result.params, returns, means, variances), abs=1e-4)


@pytest.mark.parametrize("law", DURATION_LAWS)
@pytest.mark.parametrize("dynamics", ["acd11", "acd23", "logacd11", "logacd20"])
def test_the_reported_parameters_give_the_durations_fit_in_a_plain_recursion(simulated_waits, dynamics, law):
    result = fit(simulated_waits, f"{dynamics}-{law}")
    psi = plain.expected_durations(result.params, dynamics.startswith("log"), simulated_waits)
    assert result.fitted == pytest.approx(psi, rel=1e-8)
    expected = np.sum(plain.duration_law(result.params).logpdf(simulated_waits / psi) - np.log(psi))
    assert result.loglik == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("model", ["ar1-garch-t", "const-gjr-normal", "zero-igarch-skewt", "ar1-ewma-t"])
def test_python_and_compiled_code_climb_and_difference_alike(simulated, monkeypatch, model):
    compiled = fit(simulated, model)
    errors = compiled.std_errors()
    assert compiled._uncertainty._likelihood.program
    monkeypatch.setattr(ReturnLikelihood, "_link", lambda self: setattr(self, "_links", None))
    interpreted = fit(simulated, model)
    assert not interpreted._uncertainty._likelihood.program
    assert compiled.params == pytest.approx(interpreted.params, rel=1e-6)
    assert errors == pytest.approx(interpreted.std_errors(), rel=1e-4, nan_ok=True)


def assert_recovered(result, truth):
    errors = result.std_errors("robust")
    assert result.status == "converged"
    assert result.params.keys() == truth.keys()
    for name, value in truth.items():
        assert abs(result.params[name] - value) < 3.5 * errors[name] < max(abs(value), 0.15), name


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("arma11-igarch-t", {"mu": 0.1, "ar1": 0.6, "ma1": -0.3, "omega": 0.05, "alpha": 0.1, "beta": 0.9, "nu": 6}),
        (
            "arma22-garch-normal",
            {"mu": -0.2, "ar1": 0.5, "ar2": -0.4, "ma1": 0.3, "ma2": 0.25, "omega": 0.05, "alpha": 0.1, "beta": 0.85},
        ),
        (
            "zero-cgarch-skewt",
            {"omega": 0.005, "rho": 0.995, "phi": 0.03, "alpha": 0.12, "beta": 0.6, "nu": 8, "skew": -0.2},
        ),
        (
            "ar1-gjr+hod-t",
            {"mu_h0": 0.2, "mu_h1": 0.0, "mu_h2": -0.1, "ar1": 0.2, "omega_h0": 0.5, "omega_h1": 0.05, "omega_h2": 0.2}
            | {"alpha": 0.05, "gamma": 0.1, "beta": 0.7, "nu": 7},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:Model .* ignores")
def test_models_that_arch_lacks_recover_simulated_parameters(model, truth):
    calendar = plain.clock(20_000)
    suffix = plain.labels("hod", **calendar) if "+" in model else None
    assert_recovered(fit(plain.simulate(truth, 20_000, 1, suffix), model, **calendar), truth)


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("acd11-burr", {"omega": 0.1, "alpha": 0.1, "beta": 0.8, "shape": 1.3, "sigma2": 0.3}),
        ("logacd11-gengamma", {"omega": 0.08, "alpha": 0.1, "beta": 0.85, "shape": 0.6, "kappa": 2.5}),
        ("acd22-exp", {"omega": 0.004, "alpha1": 0.2, "alpha2": -0.18, "beta1": 1.38, "beta2": -0.404}),
    ],
)
def test_duration_models_recover_simulated_parameters(model, truth):
    assert_recovered(fit(plain.simulate_durations(truth, model.startswith("log"), 20_000, 2), model), truth)


def test_persistence_weighs_the_shock_by_the_fitted_law(simulated):
    gjr, aparch = fit(simulated, "const-gjr-skewt"), fit(simulated, "const-aparch-skewt")
    p = gjr.params
    below = plain.expectation(p, np.square, high=0.0)
    assert gjr.persistence == pytest.approx(p["alpha"] + p["beta"] + p["gamma"] * below, abs=1e-7)
    p = aparch.params
    shock = plain.expectation(p, lambda z: (abs(z) - p["gamma"] * z) ** p["delta"])
    assert aparch.persistence == pytest.approx(p["alpha"] * shock + p["beta"], abs=1e-7)
