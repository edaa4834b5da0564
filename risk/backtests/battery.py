"""Every backtest of one series of forecasts, as one frame."""

from collections.abc import Callable
from functools import lru_cache, partial
from numbers import Integral

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ..arrays import Flags
from ..spec import ModelError
from .es_tests import shortfall
from .es_tests.betting import e_backtest
from .es_tests.cumulative_violations import du_escanciano_cc, du_escanciano_uc
from .outcome import Outcome
from .overlapping import Overlap, hit_rate_tests
from .sample import Sample, read_sample
from .slips import forecast_slip, shortfall_slip
from .var_tests import hit_counts, markov, waiting_times
from .var_tests.dynamic_quantile import dynamic_quantile
from .var_tests.gmm_durations import MAX_ORDER, geometric, gmm_duration, laguerre
from .var_tests.weibull import weibull_duration

SCHEMA = {
    "test": pl.String,
    "statistic": pl.Float64,
    "p_value": pl.Float64,
    "n": pl.Int64,
    "hits": pl.Int64,
    "method": pl.String,
    "reason": pl.String,
    "result": pl.String,
}

Test = Callable[[Sample], Outcome]
Row = tuple[str, float | None, float | None, int, int, str | None, str | None, str | None]

NEEDS: dict[str, Callable[[Sample], Flags]] = {
    "expected_shortfall": lambda sample: ~np.isnan(sample.expected_shortfall),
    "expected_shortfall and a positive sigma": lambda sample: ~np.isnan(sample.expected_shortfall) & (sample.sigma > 0),
    "a positive expected_shortfall": lambda sample: sample.expected_shortfall > 0,
    "pit": lambda sample: ~np.isnan(sample.pit),
    "expected_shortfall above the value at risk": lambda sample: sample.expected_shortfall > sample.value_at_risk,
}
"""The rows that a test can use, by what it needs. The forecasts alone choose them, so the test keeps its size."""


def backtest(
    returns: ArrayLike,
    value_at_risk: ArrayLike,
    level: float = 0.01,
    *,
    side: str = "long",
    expected_shortfall: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    pit: ArrayLike | None = None,
    order: int = 2,
    seed: int = 0,
    horizon: int = 1,
) -> pl.DataFrame:
    """Test forecasts of VaR and ES against the returns that followed, one row a test.

    VaR and ES are positive losses in the unit of ``returns``, ``level`` is the tail probability, and a hit is a loss
    strictly above VaR. ``pit`` is the forecast probability of a loss at least as large as the one seen. ``order`` is
    the number of polynomials in the ``j_*_cc`` tests. A test leaves out the rows that lack its inputs; ``reason`` says
    so, says why any number is null, and points out series that cannot belong together, such as a VaR in percent beside
    returns as fractions. With a ``horizon``, each row's return is the sum of that many intervals, and starts one
    interval after the last row's; the tests then allow for the overlap.
    """
    if not isinstance(order, Integral) or not 1 <= order <= MAX_ORDER:
        raise ModelError(f"order must be a whole number from 1 to {MAX_ORDER}; got {order!r}")
    if not isinstance(seed, Integral) or seed < 0:
        raise ModelError(f"seed must be a whole number, 0 or more; got {seed!r}")
    given = read_sample(returns, value_at_risk, level, side, expected_shortfall, sigma, pit)
    overlap = Overlap.of_rows(given.n, horizon)
    rows = judge(given, int(order), int(seed), forecast_slip(given, side), shortfall_slip(given), overlap)
    return pl.DataFrame(rows, schema=SCHEMA, orient="row")


def judge(
    given: Sample,
    order: int = 2,
    seed: int = 0,
    slip: str | None = None,
    es_slip: str | None = None,
    overlap: Overlap | None = None,
) -> list[Row]:
    """One row a test. ``slip`` is noted on every row, and ``es_slip`` on those that read expected shortfall."""
    if overlap is not None and given.complete.any() and not (apart := overlap.apart()).all():
        return _judge_overlapping(given, overlap, judge(given.where(apart), order, seed, slip, es_slip), slip)
    sample = given.where(given.complete)
    left_out = _left_out(given, sample, "a return and a value at risk")
    if slip is None and sample.n and sample.value_at_risk.max() < 0:
        slip = "every value at risk is negative, but it should be a positive loss"
    rows = []
    for needs, tests in _tests(order, seed).items():
        part = sample.where(NEEDS[needs](sample)) if needs else sample
        nothing = None if part.n else Outcome(reason=f"needs {needs}" if sample.n else "no observations")
        part = part if part.n else sample
        notes = (_left_out(sample, part, needs), left_out, slip, es_slip if "shortfall" in needs else None)
        note = "; ".join(filter(None, notes)) or None
        for name, test in tests.items():
            found = (nothing or test(part)).noting(note)
            if found.p_value is not None and part.n * part.level < 1:
                found = found.noting("less than one hit is expected, so a high p-value says nothing")
            statistic, p_value, method, reason, result = found
            rows.append((name, statistic, p_value, part.n, part.hits, method, reason, result))
    return rows


def _judge_overlapping(given: Sample, overlap: Overlap, of_apart: list[Row], slip: str | None) -> list[Row]:
    """The tests of the hit rate on every forecast, among the others' rows for the forecasts that do not overlap."""
    sample, rows = given.where(given.complete), []
    counted = hit_rate_tests(sample, overlap.rows(given.complete))
    for name, statistic, p_value, n, hits, method, reason, result in of_apart:
        found = Outcome(statistic, p_value, method, reason, result)
        found = found.noting(f"of {given.n} forecasts, only those that do not overlap are tested")
        if name in counted:
            found = counted[name].noting(_left_out(given, sample, "a return and a value at risk")).noting(slip)
            n, hits = sample.n, sample.hits
        rows.append((name, found.statistic, found.p_value, n, hits, found.method, found.reason, found.result))
    return rows


@lru_cache(maxsize=8)
def _tests(order: int, seed: int) -> dict[str, dict[str, Test]]:
    """The tests by what they need beyond a return and a VaR."""

    def on_count(test: Callable[[int, int, float], Outcome]) -> Test:
        return lambda sample: test(sample.n, sample.hits, sample.level)

    return {
        "": {
            "kupiec": on_count(hit_counts.kupiec),
            "kupiec_t": on_count(hit_counts.kupiec_t),
            "binomial": on_count(hit_counts.binomial),
            "independence": partial(markov.independence, seed=seed),
            "conditional_coverage": partial(markov.conditional_coverage, seed=seed),
            "dq": partial(dynamic_quantile, seed=seed),
            "traffic_light": on_count(hit_counts.traffic_light),
            "tuff": waiting_times.time_until_first_failure,
            "haas": partial(waiting_times.haas, seed=seed),
            "weibull_duration": partial(weibull_duration, seed=seed),
            "j_laguerre_uc": partial(gmm_duration, family=laguerre, order=1, seed=seed),
            "j_laguerre_cc": partial(gmm_duration, family=laguerre, order=order, seed=seed),
            "j_geometric_uc": partial(gmm_duration, family=geometric, order=1, seed=seed),
            "j_geometric_cc": partial(gmm_duration, family=geometric, order=order, seed=seed),
        },
        "expected_shortfall": {"embrechts": shortfall.embrechts},
        "expected_shortfall and a positive sigma": {"mcneil_frey": partial(shortfall.mcneil_frey, seed=seed)},
        "a positive expected_shortfall": {
            "acerbi_szekely_z1": partial(shortfall.acerbi_szekely_z1, seed=seed),
            "acerbi_szekely_z2": shortfall.acerbi_szekely_z2,
        },
        "pit": {
            "du_escanciano_uc": partial(du_escanciano_uc, seed=seed),
            "du_escanciano_cc": partial(du_escanciano_cc, seed=seed),
        },
        "expected_shortfall above the value at risk": {"e_backtest": e_backtest},
    }


def _left_out(whole: Sample, part: Sample, needs: str) -> str | None:
    return f"left out {whole.n - part.n} of {whole.n} rows without {needs}" if part.n < whole.n else None
