import itertools

import numpy as np
import pytest
from scipy import special, stats

from tailhouse.risk.backtests.sample import read_sample
from tailhouse.risk.backtests.var_tests import weibull
from tailhouse.risk.backtests.var_tests.gmm_durations import geometric, gmm_duration, laguerre, polynomials


def sample_of(hit, level):
    return read_sample(-2.0 * hit, np.ones(len(hit)), level, "long")


def wait_ratio(wait, level):
    return 2 * (stats.geom.logpmf(wait, 1 / wait) - stats.geom.logpmf(wait, level))


@pytest.mark.parametrize(("wait", "accepted"), [(6, False), (7, True), (438, True), (439, False)])
def test_first_failure_has_kupiecs_published_acceptance_region(run_hits, wait, accepted):
    assert (run_hits(1000, [wait - 1], 0.01)["tuff"]["statistic"] < stats.chi2.isf(0.05, 1)) == accepted


def test_first_failure_p_value_sums_the_geometric_law(run_hits):
    # Within 250 observations no late first hit is as extreme as one on the third.
    expected = stats.geom.cdf(3, 0.01) / stats.geom.cdf(250, 0.01)
    assert run_hits(250, [2, 100], 0.01)["tuff"]["p_value"] == pytest.approx(expected)


def test_haas_adds_each_waits_ratio_to_kupiecs(run_hits):
    rows = run_hits(300, [9, 10, 60, 200], 0.02)
    expected = wait_ratio(np.array([10, 1, 50, 140]), 0.02).sum() + rows["kupiec"]["statistic"]
    assert rows["haas"]["statistic"] == pytest.approx(expected)


@pytest.mark.parametrize("order", range(1, 6))
def test_laguerre_statistic_agrees_with_scipys_polynomials(run_hits, order):
    positions = np.flatnonzero(np.random.default_rng(order).random(2000) < 0.05)
    waits = np.diff(positions)
    terms = [special.eval_laguerre(k, 0.05 * waits).sum() ** 2 / len(waits) for k in range(1, order + 1)]
    rows = run_hits(2000, positions, 0.05, order=order)
    assert rows["j_laguerre_cc"]["statistic"] == pytest.approx(sum(terms))
    assert rows["j_laguerre_uc"]["statistic"] == pytest.approx(terms[0])


@pytest.mark.parametrize("level", [0.01, 0.05, 0.3])
def test_geometric_polynomials_are_orthonormal_under_the_geometric_law(level):
    waits = np.arange(1.0, 100 / level)
    values = np.array([np.ones_like(waits), *polynomials(geometric, waits, level, 5)])
    np.testing.assert_allclose((values * stats.geom.pmf(waits, level)) @ values.T, np.eye(6), atol=1e-8)


@pytest.mark.parametrize(("level", "published"), [(0.01, 0.898), (0.05, 0.804)])
def test_laguerre_power_matches_colletaz_hurlin_and_tokpavi(level, published):
    rng = np.random.default_rng(0)
    samples = (sample_of(rng.random(1000) < level + 0.1 * rng.random(), level) for _ in range(3000))
    found = [gmm_duration(sample, laguerre, 2, 0) for sample in samples]
    assert np.mean([one.statistic > stats.chi2.isf(0.05, 2) for one in found]) == pytest.approx(published, abs=0.03)
    assert np.mean([one.p_value <= 0.05 for one in found]) == pytest.approx(published, abs=0.03)


def test_only_the_geometric_polynomials_keep_their_size_in_long_samples():
    rng = np.random.default_rng(0)
    samples = (sample_of(rng.random(100_000) < 0.05, 0.05) for _ in range(200))
    found = [[gmm_duration(sample, family, 2, 0) for family in (laguerre, geometric)] for sample in samples]
    laguerre_size, geometric_size = np.mean([[one.p_value < 0.05 for one in pair] for pair in found], axis=0)
    assert laguerre_size > 0.2
    assert geometric_size < 0.09
    assert "j_geometric_cc" in found[0][0].reason


@pytest.mark.parametrize(
    ("positions", "censored"), [([4, 6, 7, 50, 52, 130], [5, 69]), ([0, 6, 7, 50, 52, 199], []), ([0, 30, 90], [109])]
)
def test_weibull_ratio_agrees_with_scipys_censored_fits(run_hits, positions, censored):
    waits = np.diff(positions)
    data = stats.CensoredData(uncensored=waits, right=censored)
    fits = [stats.weibull_min.fit(data, floc=0), stats.weibull_min.fit(data, f0=1, floc=0)]
    free, fixed = (
        stats.weibull_min.logpdf(waits, *f).sum() + stats.weibull_min.logsf(censored, *f).sum() for f in fits
    )
    row = run_hits(200, positions, 0.05)["weibull_duration"]
    assert row["statistic"] == pytest.approx(2 * (free - fixed), abs=1e-5)
    assert float(row["result"].split()[1]) == pytest.approx(fits[0][0], abs=1e-3)


@pytest.mark.parametrize("rate", [0.02, 0.3])
def test_weibulls_asymptotic_p_value_agrees_with_its_simulated_one(monkeypatch, rate):
    rng, n = np.random.default_rng(3), round(100 / rate)
    samples = [sample_of(rng.permutation(n) < 100, 0.05) for _ in range(10)]
    asymptotic = [weibull.weibull_duration(sample, 0) for sample in samples]
    monkeypatch.setattr(weibull, "SIMULATE_BELOW", 1000)
    simulated = [weibull.weibull_duration(sample, 0) for sample in samples]
    assert (asymptotic[0].method, simulated[0].method) == ("asymptotic", "monte_carlo")
    assert [one.p_value for one in asymptotic] == pytest.approx([one.p_value for one in simulated], abs=0.05)


@pytest.mark.parametrize("hits", [20, 200])
def test_weibull_rejects_bursts_but_not_even_spacing(run_hits, hits):
    bursts = (np.arange(hits // 5)[:, None] * 100 + np.arange(5) * 2).ravel()
    assert run_hits(20 * hits, bursts, 0.05)["weibull_duration"]["p_value"] < 0.01
    assert run_hits(20 * hits, np.arange(hits) * 20, 0.05)["weibull_duration"]["p_value"] > 0.99


def test_weibulls_simulated_p_value_is_the_share_of_all_placings_with_so_low_a_shape(run_hits):
    placings = list(itertools.combinations(range(11), 4))
    rows = [run_hits(11, positions, 0.3)["weibull_duration"] for positions in placings]
    shapes = np.array([float(row["result"].split()[1]) for row in rows])
    finite = shapes < weibull.MAX_SHAPE
    exact = (shapes <= shapes[finite, None]).mean(axis=1)
    np.testing.assert_allclose(np.array([row["p_value"] for row in rows])[finite], exact, atol=0.03)
