import numpy as np
import pytest
from arch import arch_model
from arch.data import nasdaq

from tailhouse.risk import fit, roll

VARIANCES = {
    "flat": {"vol": "Constant"},
    "garch": {"vol": "GARCH"},
    "gjr": {"vol": "GARCH", "o": 1},
    "egarch": {"vol": "EGARCH", "o": 1},
    "aparch": {"vol": "APARCH", "o": 1},
    "figarch": {"vol": "FIGARCH"},
}


@pytest.fixture(scope="module")
def returns():
    return 100 * np.diff(np.log(nasdaq.load()["Adj Close"].to_numpy()))[:2500]


def fit_by_arch(ours, returns):
    """With our start-up variance, and our mean for the returns before the first."""
    spec = ours.spec
    padded = np.append([ours.params.get("mu")] * spec.p, returns).astype(float)
    mean = {"mean": "AR", "lags": spec.p} if spec.constant else {"mean": "Zero"}
    model = arch_model(padded, dist=spec.distribution, rescale=False, **mean, **VARIANCES[spec.variance])
    return model.fit(disp="off", backcast=float(np.mean((returns - ours.fitted) ** 2)), tol=1e-9)


@pytest.mark.parametrize("variance", VARIANCES)
@pytest.mark.parametrize(("mean", "law"), [("zero", "normal"), ("ar2", "t"), ("const", "skewt")])
def test_every_model_that_arch_has_agrees_with_it(returns, mean, variance, law):
    ours = fit(returns, f"{mean}-{variance}-{law}")
    theirs = fit_by_arch(ours, returns)
    assert ours.status == "converged"
    assert ours.loglik == pytest.approx(theirs.loglikelihood, abs=0.05 if variance != "aparch" else 0.3)
    assert ours.sigma[100:] == pytest.approx(theirs.conditional_volatility[ours.spec.p + 100 :], rel=0.01)
    assert (ours.aic, ours.bic) == pytest.approx((theirs.aic, theirs.bic), abs=0.6)


@pytest.mark.parametrize("model", ["zero-gjr-t", "zero-egarch-normal", "zero-garch-skewt"])
def test_robust_standard_errors_agree(simulated, model):
    ours = fit(simulated, model)
    assert list(ours.std_errors("robust").values()) == pytest.approx(fit_by_arch(ours, simulated).std_err, rel=0.02)


@pytest.mark.parametrize("model", ["ar1-gjr-skewt", "const-figarch-t"])
def test_the_next_value_at_risk_agrees(simulated, model):
    ours = fit(simulated, model)
    theirs = fit_by_arch(ours, simulated)
    step, law = theirs.forecast(), theirs.model.distribution
    low, high = law.ppf([0.01, 0.99], theirs.params.iloc[-law.num_params :])
    mu, sigma = step.mean.iloc[-1, 0], np.sqrt(step.variance.iloc[-1, 0])
    forecast = roll(np.append(simulated, np.nan), model, window=simulated.size, levels=0.01)
    assert forecast["value_at_risk"].to_list() == pytest.approx([-mu - sigma * low, mu + sigma * high], rel=2e-3)
