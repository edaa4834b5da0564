import numpy as np
import plain_models as plain
import pytest

from tailhouse.risk.distributions import distribution
from tailhouse.risk.models.durations.laws import LAWS

SHAPES = [("normal", []), ("t", [1 / 3.5]), ("t", [1 / 500]), ("skewt", [1 / 5, -0.4]), ("skewt", [1 / 200, 0.9])]


@pytest.mark.parametrize(("name", "shape"), SHAPES)
@pytest.mark.parametrize("level", [0.001, 0.2, 0.8])
def test_quantile_and_tail_mean_match_the_integrated_density(name, shape, level):
    law = distribution(name)
    params, (quantile, mean) = law.parameters(shape), law.lower_tail(shape, np.array([level]))
    assert plain.expectation(params, np.ones_like, high=quantile[0]) == pytest.approx(level, rel=1e-6)
    assert plain.expectation(params, float, high=quantile[0]) / level == pytest.approx(mean[0], rel=1e-6)
    assert law.cdf(shape, quantile) == pytest.approx(level)
    assert law.cdf(law.mirrored(shape), -quantile) == pytest.approx(1 - level)


@pytest.mark.parametrize(("name", "shape"), SHAPES)
@pytest.mark.parametrize("power", [0.6, 2.0, 2.4])
def test_half_moments_match_the_integrated_density(name, shape, power):
    law = distribution(name)
    params = law.parameters(shape)
    halves = [plain.expectation(params, lambda z: abs(z) ** power, *span) for span in ((-np.inf, 0), (0, np.inf))]
    assert law.half_moments(shape, power) == pytest.approx(halves, rel=1e-5)


def test_a_moment_that_barely_exists_is_still_integrated():
    nearly_symmetric, student = distribution("skewt").half_moments([1 / 3, 1e-9], 2.95), distribution("t")
    assert nearly_symmetric == pytest.approx(student.half_moments([1 / 3], 2.95), rel=1e-6)
    assert student.half_moments([1 / 3], 3.0) == (np.inf, np.inf)


@pytest.mark.parametrize(
    ("name", "shape"), [("exp", []), ("weibull", [0.7]), ("gengamma", [0.8, 0.4]), ("burr", [1.4, 0.3])]
)
def test_duration_quantiles_match_scipy(name, shape):
    levels = np.array([0.5, 0.05, 0.001])
    expected = plain.duration_law(LAWS[name].parameters(shape)).isf(levels)
    assert LAWS[name].upper_quantile(shape, levels) == pytest.approx(expected)
