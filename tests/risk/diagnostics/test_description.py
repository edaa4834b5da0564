import numpy as np
import pandas as pd
import polars as pl
import pytest
from arch.unitroot import ADF
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox, lilliefors, normal_ad
from statsmodels.tsa.adfvalues import mackinnonp

from tailhouse.risk.diagnostics import describe, distance_tests, moment_tests, symmetry
from tailhouse.risk.diagnostics.moments import skewness_and_kurtosis
from tailhouse.risk.diagnostics.unit_root import mackinnon_p_value


def measures(x):
    return {name: (statistic, p_value) for name, statistic, p_value, *_ in describe(x).iter_rows()}


@pytest.fixture(scope="module")
def belex15(real_data):
    path = real_data / "daily" / "belex15_2005_2018.csv"
    rows = pd.read_csv(path, sep=";", decimal=",", thousands=".", dtype={"Datum trgovanja": str})[::-1]
    return rows["Vrednost"][pd.to_datetime(rows["Datum trgovanja"], format="%d.%m.%Y") <= "2009-12-25"].to_numpy()


def test_belex15_matches_its_paper(belex15):
    frame = describe(100 * np.diff(np.log(belex15)))
    found = dict(frame.select("measure", "statistic").iter_rows())
    assert frame["n"][0] == 1066
    exact = {"mean": -0.0433, "median": -0.0326, "minimum": -10.8614, "maximum": 12.1576, "variance": 3.3144}
    assert {name: found[name] for name in exact} == pytest.approx(exact, abs=5e-5)
    close = {
        "skewness": 0.1752,
        "kurtosis": 11.342,
        "jarque_bera": 3099,
        "dagostino_omnibus": 183.25,
        "anderson_darling": 21.74,
        "cramer_von_mises": 3.874,
        "lilliefors": 0.0934,
        "shapiro_wilk": 0.8975,
        "adf": -22.0975,
    }
    assert {name: found[name] for name in close} == pytest.approx(close, rel=0.01)


def test_the_belex15_index_has_its_published_unit_root(belex15):
    statistic, p_value = measures(belex15)["adf"]
    assert statistic == pytest.approx(-1.1461, abs=1e-4)
    assert p_value == pytest.approx(0.9194, abs=0.005)


def test_belex15_symmetry_statistics_stand_in_their_published_ratios(belex15):
    # The paper's three are all about 22% above what its own mean and median give; their ratios check the scales.
    found = measures(np.diff(np.log(belex15)))
    ratios = [found[name][0] / found["cabilio_masaro"][0] for name in ("mira", "miao_gel_gastwirth")]
    assert ratios == pytest.approx([0.3131 / 0.3135, 0.3818 / 0.3135], rel=0.002)


@pytest.mark.parametrize(("n", "nu", "seed"), [(20, 50, 0), (60, 8, 1), (400, 30, 2), (400, 7, 3), (3000, 20, 4)])
def test_agrees_with_scipy_and_statsmodels(n, nu, seed):
    x = 3 + 0.01 * np.random.default_rng(seed).standard_t(nu, n)
    found = measures(x)
    expected = {
        "jarque_bera": stats.jarque_bera(x),
        "dagostino_skewness": stats.skewtest(x),
        "dagostino_omnibus": stats.normaltest(x),
        "shapiro_wilk": stats.shapiro(x),
        "anderson_darling": normal_ad(x),
        "ljung_box": acorr_ljungbox(x, [10]).iloc[0],
        "ljung_box_squares": acorr_ljungbox(x**2, [10]).iloc[0],
    }
    for name, theirs in expected.items():
        assert found[name] == pytest.approx(tuple(theirs), rel=1e-6), name
    assert found["lilliefors"][0] == pytest.approx(lilliefors(x)[0])
    assert found["lilliefors"][1] == pytest.approx(lilliefors(x)[1], abs=0.01)
    theirs = stats.cramervonmises(x, "norm", (x.mean(), x.std(ddof=1)))
    assert found["cramer_von_mises"][0] == pytest.approx(theirs.statistic)


@pytest.mark.parametrize("n", [20, 45, 300, 5000])
@pytest.mark.parametrize("recursion", [[1], [1, -1], [1, -1.5, 0.5], [1, -0.5, 0.2, -0.1, 0.3]])
def test_adf_agrees_with_arch(n, recursion):
    x = 1000 + signal.lfilter([1], recursion, np.random.default_rng(n).standard_normal(n))
    theirs = ADF(x, trend="ct", method="bic")
    assert measures(x)["adf"] == pytest.approx((theirs.stat, mackinnonp(theirs.stat, "ct")), rel=1e-6)


@pytest.mark.parametrize("n", [50, 2000])
def test_p_values_are_uniform_on_normal_samples(n):
    tests = [distance_tests.cramer_von_mises, distance_tests.lilliefors, symmetry.cabilio_masaro, symmetry.mira]
    tests += [symmetry.miao_gel_gastwirth, lambda x: moment_tests.doornik_hansen(n, *skewness_and_kurtosis(x))]
    samples = np.sort(stats.zscore(np.random.default_rng(0).standard_normal((1500, n)), axis=1, ddof=1))
    p_values = np.array([[test(x).p_value for test in tests] for x in samples])
    # Mira's test is conservative in short samples: about 3% at 50.
    np.testing.assert_allclose((p_values < 0.05).mean(axis=0), 0.045, atol=0.02)
    np.testing.assert_allclose((p_values < 0.5).mean(axis=0), 0.5, atol=0.06)


@pytest.mark.parametrize("name", ["cabilio_masaro", "mira", "miao_gel_gastwirth", "dagostino_skewness"])
def test_symmetry_tests_reject_a_long_tail_and_give_its_side(name):
    x = np.random.default_rng(0).exponential(size=500)
    statistic, p_value = measures(x)[name]
    assert statistic > 0
    assert p_value < 1e-4
    assert measures(-x)[name] == pytest.approx((-statistic, p_value), rel=0.05, abs=1e-6)


def test_shapiro_wilk_gives_no_p_value_beyond_its_range():
    statistic, p_value = measures(np.random.default_rng(0).standard_normal(5001))["shapiro_wilk"]
    assert statistic > 0.99
    assert p_value is None


@pytest.mark.filterwarnings("error")
@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.sampled_from([0.0, 0.1, -0.1, 1e-9, 7.0, np.nan]), max_size=30),
    st.sampled_from([1, 3, 40]),
    st.sampled_from([0.0, 1.0]),
)
def test_any_series_gives_a_number_or_a_reason(values, repeats, slope):
    frame = describe(np.array(values * repeats) + slope * np.arange(len(values) * repeats))
    assert frame.height == 22
    for _, statistic, p_value, _, reason in frame.iter_rows():
        assert reason if statistic is None else np.isfinite(statistic)
        assert p_value is None or 0 <= p_value <= 1


def test_missing_values_are_dropped_and_infinite_ones_refused():
    assert describe(pl.Series([1.0, None, 2.0, 4.0])).equals(describe([1.0, 2.0, 4.0]))
    with pytest.raises(ValueError, match="infinite at position 1"):
        describe([1.0, np.inf])


@pytest.mark.parametrize("n", [20, 33, 252, 1600, 4000])
def test_high_lilliefors_p_values_are_those_of_statsmodels_wherever_it_keeps_its_table(monkeypatch, n):
    samples = np.sort(stats.zscore(np.random.default_rng(n).standard_normal((20, n)), axis=1, ddof=1))
    theirs = {i: p_value for i, x in enumerate(samples) if (p_value := lilliefors(x)[1]) > 0.15}
    assert len(theirs) > 10
    assert {i: distance_tests.lilliefors(samples[i]).p_value for i in theirs} == pytest.approx(theirs, rel=1e-9)
    distance_tests._lilliefors_row.cache_clear()
    monkeypatch.setattr(distance_tests, "_lilliefors_table", dict)
    assert {i: distance_tests.lilliefors(samples[i]).p_value for i in theirs} == pytest.approx(theirs, rel=1e-9)


def test_unit_root_p_values_are_mackinnons_over_their_whole_range():
    statistics = np.linspace(-20, 3, 200)
    assert [mackinnon_p_value(t) for t in statistics] == pytest.approx(
        [mackinnonp(t, "ct") for t in statistics], rel=1e-9
    )
