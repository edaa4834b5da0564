from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from backtest_size import flat, scaled, simulate
from scipy import stats

from tailhouse.risk.backtests.grading.grades import grade_forecasts
from tailhouse.risk.backtests.grading.ratios import bunching, hit_ratio, shortfall_ratio
from tailhouse.risk.backtests.overlapping import Overlap
from tailhouse.risk.backtests.periods import Track


def made(hit, size=1.0, level=0.01):
    """VaR is 1 and ES is 2. The losses at the hits average ``size`` times the ES."""
    spread = np.resize([-0.5, 0.5], hit.sum())
    loss = np.zeros(hit.size)
    loss[hit] = 2 * size + spread - spread.sum() / max(spread.size, 1)
    return Track(level, "short", loss, np.ones(hit.size), np.full(hit.size, 2.0)).sample


def scattered(n, hits):
    """At random, but with each 250 forecasts having their share, so that no late span is bad by luck."""
    rng, edges = np.random.default_rng(0), [*range(0, n, 250), n]
    return np.concatenate([rng.permutation(b - a) < hits * b // n - hits * a // n for a, b in pairwise(edges)])


def graded(sample, overlap=None):
    return grade_forecasts(sample, np.arange(sample.n), overlap)


def shares(model, n, samples):
    rng, grades = np.random.default_rng([n, 3]), Counter()
    for market in (simulate(n, rng) for _ in range(samples)):
        grades[graded(Track(0.01, "long", market.returns, **model(market, 0.01)).sample).grade] += 1 / samples
    return grades


@pytest.mark.parametrize(("n", "samples"), [(1_000, 600), (5_000, 400), (100_000, 100)])
def test_a_right_model_is_sound_or_usable(n, samples):
    found = shares(scaled(1.0), n, samples)
    assert found["sound"] + found["usable"] >= 0.95


@pytest.mark.parametrize("model", [scaled(0.85), flat], ids=["15% low", "blind to volatility"])
@pytest.mark.parametrize(("n", "samples"), [(5_000, 400), (50_000, 20)])
def test_a_wrong_model_is_unsafe(model, n, samples):
    assert shares(model, n, samples)["unsafe"] >= 0.9


@pytest.mark.parametrize("n", [2_000, 20_000, 400_000])
@pytest.mark.parametrize(("rate", "size"), [(0.012, 1.0), (0.008, 1.0), (0.01, 1.1), (0.0115, 1.08), (0.01, 0.9)])
def test_faults_within_the_tolerances_are_never_unsafe(n, rate, size):
    assert graded(made(scattered(n, round(n * rate)), size)).grade in ("sound", "usable")


@pytest.mark.parametrize(
    ("n", "hits", "size", "grade", "words"),
    [
        (100_000, 1_000, 1.0, "sound", "No fault was found: 1,000 breaches where 1,000 were expected."),
        (100_000, 1_000, 1.06, "usable", "ES is about 6% too small."),
        (100_000, 1_000, 1.15, "unsafe", "ES is about 15% too small"),
        (100_000, 1_140, 1.0, "usable", "VaR is too low, with 1,140 breaches where 1,000 were expected"),
        (100_000, 1_300, 1.0, "unsafe", "VaR is too low"),
        (1_000, 14, 1.0, "usable", "VaR may be too low"),
        (100_000, 700, 1.0, "usable", "VaR is too high"),
        (5_000, 0, 1.0, "unsafe", "VaR is too high, with 0 breaches"),
        (300, 3, 1.0, "untested", "Too few forecasts to tell"),
        (300, 15, 1.0, "unsafe", "VaR is too low"),
    ],
)
def test_the_grade_weighs_size_and_certainty(n, hits, size, grade, words):
    found = graded(made(scattered(n, hits), size))
    assert (found.grade, words in found.reason) == (grade, True), found.reason


def test_a_good_decade_does_not_save_a_model_that_has_gone_wrong_lately():
    hit = np.concatenate([scattered(9_750, 90), scattered(250, 11)])
    found = graded(made(hit))
    assert (found.grade, found.zone, found.recent_n, found.recent_hits) == ("unsafe", "red", 250, 11)
    assert found.hit_ratio.value == pytest.approx(1.01) and "in the last" in found.reason
    assert graded(made(hit[::-1])).grade != "unsafe"


def test_a_bad_month_of_an_intraday_model_shows_though_its_year_is_green():
    hit = np.concatenate([scattered(480 * 78, 340), scattered(20 * 78, 40)])
    found = grade_forecasts(made(hit), np.arange(hit.size) // 78)
    assert (found.grade, found.zone, found.recent_sessions, found.recent_n) == ("unsafe", "green", 250, 250 * 78)
    assert "in the last 20 sessions" in found.reason


@pytest.mark.parametrize(("hits", "zone"), [(4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")])
def test_the_zones_are_basels(hits, zone):
    assert graded(made(np.concatenate([scattered(2_000, 20), scattered(250, hits)]))).zone == zone


def test_a_model_that_often_gives_no_shortfall_is_unsafe():
    sample = made(scattered(5_000, 50))
    sample.expected_shortfall[:200] = np.nan
    assert graded(sample)[:2] == ("unsafe", "200 of its 5,000 forecasts gave no positive ES.")


def test_a_var_of_one_tick_that_half_the_losses_equal_is_not_too_high():
    ticks = np.random.default_rng(0).choice([-1.0, 1.0], 5_000)
    exact, wide = (Track(0.01, "long", ticks, np.full(5_000, v), np.full(5_000, v)).sample for v in (1.0000005, 2.0))
    assert (graded(exact).grade, graded(wide).grade) == ("sound", "unsafe")


def test_overlap_is_not_mistaken_for_bunching():
    rng, n, grades = np.random.default_rng(5), 5_000, Counter()
    var, es = np.sqrt(10) * stats.norm.isf(0.01), np.sqrt(10) * stats.norm.pdf(stats.norm.isf(0.01)) / 0.01
    for _ in range(200):
        sums = np.convolve(rng.standard_normal(n + 9), np.ones(10), "valid")
        sample = Track(0.01, "long", sums, np.full(n, var), np.full(n, es)).sample
        grades[graded(sample, Overlap.of_rows(n, 10)).grade == "unsafe", graded(sample).grade == "unsafe"] += 1
    assert grades[False, True] >= 185


def test_the_hit_rates_interval_is_scipys():
    expected = stats.binomtest(63, 5_000).proportion_ci(0.99)
    assert hit_ratio(5_000, 63, 0.01) == pytest.approx((1.26, expected.low / 0.01, expected.high / 0.01))


@pytest.mark.parametrize("level", [0.01, 0.05, 0.25])
def test_the_intervals_cover_a_right_model(level):
    rng, n, missed = np.random.default_rng(2), round(60 / level), Counter()
    for _ in range(1_000):
        loss, var = rng.exponential(size=n), -np.log(level)
        sample = Track(level, "short", loss, np.full(n, var), np.full(n, var + 1)).sample
        missed.update(size=shortfall_ratio(sample).is_certain, bursts=bunching(sample.hit).low > 1)
    assert missed["size"] <= 22 and missed["bursts"] <= 13


def test_bunching_is_that_of_weibull_waits():
    """Their geometric mean over their mean is exp(−γ/k)/Γ(1 + 1/k)."""
    waits = np.ceil(300 * np.random.default_rng(0).weibull(0.8, 20_000)).astype(int)
    hit = np.zeros(waits.sum() + 1, bool)
    hit[np.cumsum(waits)] = True
    expected = np.exp(-np.euler_gamma) / (np.exp(-np.euler_gamma / 0.8) / stats.weibull_min.mean(0.8))
    assert bunching(hit).value == pytest.approx(expected, rel=0.025)
