import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.stattools import acovf


def test_measures_on_a_sample_small_enough_to_check_by_eye(run):
    losses, es = np.array([3.0, 0, 0, 6, 0, 0, 0, 0, 0, 1.5]), np.array([2.0, 2, 2, 3, 2, 2, 2, 2, 2, 2])
    rows = run(-losses, np.ones(10), 0.2, expected_shortfall=es)
    assert rows["embrechts"]["statistic"] == pytest.approx(((1 + 3 - 0.5) / 3 + (1 + 3) / 2) / 2)
    assert rows["acerbi_szekely_z1"]["statistic"] == pytest.approx(1 - (1.5 + 2 + 0.75) / 3)
    assert rows["acerbi_szekely_z2"]["statistic"] == pytest.approx(1 - (1.5 + 2 + 0.75) / 2)


def test_mcneil_frey_agrees_with_scipys_t_ratio_and_a_plain_bootstrap(run, right_model):
    for n in (600, 3000):
        model = right_model(n, 0.05, seed=4)
        hit = -model["returns"] > model["value_at_risk"]
        residuals = ((-model["returns"] - model["expected_shortfall"]) / model["sigma"])[hit]
        draws = np.random.default_rng(0).choice(residuals - residuals.mean(), (5000, len(residuals)))
        row = run(**model)["mcneil_frey"]
        assert row["method"] == ("bootstrap" if n == 600 else "asymptotic")
        assert row["statistic"] == pytest.approx(stats.ttest_1samp(residuals, 0).statistic)
        expected = np.mean(stats.ttest_1samp(draws, 0, axis=1).statistic >= row["statistic"])
        assert row["p_value"] == pytest.approx(expected, abs=0.03)


def test_z2_has_acerbi_and_szekelys_critical_value(run):
    # They give −0.70 as the 5% point for 250 normal returns at 2.5%.
    quantile = stats.norm.isf(0.025)
    es, tail = stats.norm.pdf(quantile) / 0.025, stats.norm.isf(0.025 * (np.arange(10) + 0.5) / 10)
    losses = np.concatenate([tail * 1.7 * 6.25 * es / tail.sum(), np.zeros(240)])
    row = run(-losses, np.full(250, quantile), 0.025, expected_shortfall=np.full(250, es))["acerbi_szekely_z2"]
    assert row["statistic"] == pytest.approx(-0.70)
    assert row["p_value"] == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize(("n", "level"), [(30, 0.4), (10_000, 0.05)])
def test_du_escanciano_agrees_with_statsmodels_autocovariances(run, right_model, n, level):
    model = right_model(n, level)
    violations = np.maximum(1 - model["pit"] / level, 0) - level / 2
    covariances = acovf(violations, adjusted=True, demean=False, nlag=5, fft=False)
    rows = run(**model)
    assert rows["du_escanciano_cc"]["statistic"] == pytest.approx(n * np.square(covariances[1:] / covariances[0]).sum())
    expected = np.sqrt(n) * violations.mean() / np.sqrt(level / 3 - level**2 / 4)
    assert rows["du_escanciano_uc"]["statistic"] == pytest.approx(expected)


@pytest.mark.parametrize("test", ["mcneil_frey", "acerbi_szekely_z1", "acerbi_szekely_z2", "e_backtest"])
def test_only_a_shortfall_that_is_too_small_fails(run, right_model, test):
    model = right_model(20_000, 0.05)
    es = model.pop("expected_shortfall")
    assert run(**model, expected_shortfall=0.87 * es)[test]["p_value"] < 0.01
    assert run(**model, expected_shortfall=1.13 * es)[test]["p_value"] > 0.1
