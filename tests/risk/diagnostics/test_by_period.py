import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailhouse.risk.diagnostics import absolute_autocorrelations, describe, moment_path, quantile_pairs, tail_profile
from tailhouse.risk.diagnostics.by_period import describe_periods

pytestmark = pytest.mark.filterwarnings("error")


def test_each_period_has_the_frames_of_the_single_functions():
    x, periods = np.random.default_rng(0).standard_t(4, 900), {"a": (0, 300), "b": (300, 308), "all": (0, 900)}
    tables = describe_periods(x, np.arange(900) // 4, periods)
    for period, (start, stop) in periods.items():
        own, values = {name: rows.filter(period=period).drop("period") for name, rows in tables.items()}, x[start:stop]
        assert own["diagnostics"].equals(describe(values))
        assert own["moment_paths"].equals(moment_path(values))
        assert own["quantile_pairs"].equals(quantile_pairs(values))
        lagged = absolute_autocorrelations(values, 120).with_columns(lag_sessions=pl.col("lag") / 4)
        assert own["autocorrelations"].equals(lagged)
        for side, losses in {"long": -values, "short": values}.items():
            assert own["tail_profiles"].filter(side=side).drop("side").equals(tail_profile(losses))


def test_values_that_are_not_finite_are_left_out_and_counted():
    finite = np.r_[np.zeros(40), np.random.default_rng(0).standard_normal(60)]
    x = np.insert(finite, 40, [np.inf, np.nan, -np.inf])
    frame = describe_periods(x, np.arange(103), {"all": (0, 103)})["diagnostics"]
    assert frame.drop("period", "reason").equals(describe(finite).drop("reason"))
    assert frame["reason"].str.contains("left out 3 of 103").all(ignore_nulls=False)


AWKWARD = [
    0.0,
    1.0,
    1 + 2e-12,
    -0.1,
    5e-324,
    1e-59,
    2e-60,
    1e-200,
    9e59,
    -9e59,
    1e200,
    -1.7e308,
    np.inf,
    -np.inf,
    np.nan,
]
STRETCH = st.tuples(st.sampled_from(AWKWARD) | st.floats(), st.sampled_from([1, 1, 2, 25, 200]), st.booleans())


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(st.lists(STRETCH, min_size=1, max_size=6), st.sampled_from([1, 1, 12]), st.sampled_from([1, 7, 10_000]))
def test_any_series_whatever_gives_numbers_or_nulls_with_a_reason(stretches, repeats, per_session):
    rng = np.random.default_rng(0)
    parts = [value * (rng.uniform(0.1, 1, n) if noisy else np.ones(n)) for value, n, noisy in stretches]
    x = np.tile(np.concatenate(parts), repeats)
    n = len(x)
    tables = describe_periods(x, np.arange(n) // per_session, {"all": (0, n), "late": (n // 2, n)})
    described = tables["diagnostics"]
    assert described.height == 44
    assert described.filter(pl.col("statistic").is_null() & pl.col("reason").is_null()).is_empty()
    assert described["p_value"].is_between(0, 1).all()
    for frame in tables.values():
        assert all(column.is_finite().all() for column in frame.select(pl.col(pl.Float64)))
    assert not any(tables["quantile_pairs"].null_count().row(0))
