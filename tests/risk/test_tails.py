import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from tailhouse.risk.tails.pareto import ParetoTail, fit_pareto, survival
from tailhouse.risk.tails.residual import residual_tails
from tailhouse.risk.walk_inputs import Tails

NO_TARGETS = np.empty(0)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.integers(0, 2**32),
    st.integers(2, 3000),
    st.floats(0.001, 0.999),
    st.sampled_from([0, 1, 12]),
    st.sampled_from([1e-8, 1.0, 1e6]),
)
def test_the_empirical_tail_is_numpys_quantile_whatever_the_ties_and_units(seed, n, level, decimals, unit):
    z = unit * np.random.default_rng(seed).standard_cauchy(n).round(decimals)
    tails = residual_tails("fhs", z, Tails((level,)), NO_TARGETS)
    for side, losses in enumerate((-z, z)):
        worst = np.sort(losses)[::-1][: int(level * (n - 1) + 1e-9) + 1]
        assert tails.quantile[0, side] == pytest.approx(np.quantile(losses, 1 - level), rel=1e-9, abs=1e-9 * unit)
        assert tails.shortfall[0, side] == pytest.approx(worst.mean(), rel=1e-9, abs=1e-9 * unit)


@pytest.mark.parametrize("kind", ["fhs", "evt"])
def test_the_pit_of_a_quantile_is_its_level(kind):
    z, tails = np.random.default_rng(0).standard_t(4, 2000), Tails((0.002, 0.05, 0.3))
    quantile = residual_tails(kind, z, tails, NO_TARGETS).quantile
    assert residual_tails(kind, z, tails, -quantile[:, 0]).pit[:, 0] == pytest.approx(tails.levels)
    assert residual_tails(kind, z, tails, quantile[:, 1].copy()).pit[:, 1] == pytest.approx(tails.levels)


def test_the_pit_counts_ties_and_ends_at_zero_and_one():
    pit = residual_tails("fhs", np.array([-2.0, 0, 0, 0, 1]), Tails((0.1,)), np.array([0, -3, np.nan])).pit
    np.testing.assert_array_equal(pit, [[0.75, 0.75], [0, 1], [np.nan, np.nan]])


@pytest.mark.parametrize("xi", [-0.4, -0.1, 0.0, 0.2, 1.5])
@pytest.mark.parametrize("k", [30, 2000])
def test_the_pareto_fit_is_scipys(xi, k):
    excesses = stats.genpareto.rvs(xi, scale=3.0, size=k, random_state=k)
    tail, (shape, _, scale) = fit_pareto(excesses, 0.0, k), stats.genpareto.fit(excesses, floc=0)
    assert (tail.xi, tail.psi) == pytest.approx((shape, scale), abs=1e-3)
    assert stats.genpareto.nnlf((tail.xi, 0, tail.psi), excesses) <= stats.genpareto.nnlf((shape, 0, scale), excesses)


def test_excesses_with_exactly_exponential_moments_give_xi_zero():
    excesses = np.array([1.0] * 8 + [6.0] * 2)  # The mean square is twice the squared mean.
    tail = fit_pareto(excesses, 1.0, 100)
    assert (tail.xi, tail.psi) == pytest.approx((0, 2), abs=1e-7)
    assert tail.value_at_risk(0.01) == pytest.approx(1 + 2 * np.log(10))


@pytest.mark.parametrize("xi", [-0.3, 0.0, 1e-12, 0.4])
def test_pareto_risk_measures_match_scipy(xi):
    tail, law = ParetoTail(xi, 0.7, 1.5, 0.1, NO_TARGETS), stats.genpareto(xi, 1.5, 0.7)
    assert tail.value_at_risk(0.01) == pytest.approx(law.isf(0.1))
    assert tail.expected_shortfall(0.01) == pytest.approx(law.expect(lb=law.isf(0.1), conditional=True), rel=1e-6)
    assert [survival(xi, 0.7, 1.5, 0.1, loss) for loss in (2.5, 9.0)] == pytest.approx(0.1 * law.sf([2.5, 9.0]))


def test_pareto_standard_errors_match_numerical_derivatives():
    excesses = stats.genpareto.rvs(0.2, scale=3.0, size=500, random_state=1)
    tail = fit_pareto(excesses, 0.0, 5000)

    def terms(theta):
        return stats.genpareto.logpdf(excesses, theta[0], scale=theta[1])

    estimate = np.array([tail.xi, tail.psi])
    bread, scores = np.linalg.inv(-approx_hess(estimate, lambda at: terms(at).sum())), approx_fprime(estimate, terms)
    meat = scores.T @ scores
    for kind, matrix in {"hessian": bread, "opg": np.linalg.inv(meat), "robust": bread @ meat @ bread}.items():
        assert tail.std_errors(kind)[:2] == pytest.approx(np.sqrt(np.diag(matrix)), rel=1e-3)


def test_the_thresholds_standard_error_is_its_spread_over_samples():
    samples = np.random.default_rng(3).laplace(size=(300, 1000))
    tails = [residual_tails("evt", z, Tails((0.01,)), NO_TARGETS, "robust") for z in samples]
    spread = np.std([tail.parameters["u_long"] for tail in tails])
    assert np.mean([tail.std_errors["u_long"] for tail in tails]) == pytest.approx(spread, rel=0.12)


def test_evt_takes_the_top_fraction_of_the_tail_window_on_each_side():
    z = np.random.default_rng(2).standard_t(3, 3000) + 0.3
    tails = residual_tails("evt", z, Tails((0.01, 0.2), window=1000, fraction=0.15), NO_TARGETS)
    for side, losses in enumerate((-z[-1000:], z[-1000:])):
        ordered = np.sort(losses)[::-1]
        xi, _, psi = stats.genpareto.fit(ordered[:150] - ordered[150], floc=0)
        expected = [stats.genpareto.isf(0.01 / 0.15, xi, ordered[150], psi), np.quantile(losses, 0.8)]
        assert tails.quantile[:, side] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("z", "status"),
    [(np.linspace(-1, 1, 50), "tail_too_short"), (np.cbrt(np.linspace(-1, 1, 500)), "tail_not_converged")],
)
def test_a_tail_that_cannot_be_fitted_is_the_empirical_one(z, status):
    evt, fhs = (residual_tails(kind, z, Tails((0.01,)), NO_TARGETS) for kind in ("evt", "fhs"))
    assert evt.status == status
    np.testing.assert_array_equal(evt.quantile, fhs.quantile)
