"""What every model must do. A new family or variance joins by itself, through its family's ``specimens``."""

import pickle
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from model_specimens import SIZE, assert_same, cut, series_for, specimens, walked, with_seasons, with_troubles

from tailhouse.risk import parse_model
from tailhouse.risk.rolling import rolling_plan
from tailhouse.risk.walk import Walk
from tailhouse.risk.walk_inputs import Block, Plan

every_model = pytest.mark.parametrize("model", specimens())
in_calendar_time = pytest.mark.parametrize("model", [name for name in specimens() if not parse_model(name).is_event])
OUTCOMES = "ret", "seconds", "log_range", "measure"
"""What is not known of an observation until it has happened."""


def with_outcomes(series, change):
    return replace(series, **{name: change(name, getattr(series, name)) for name in OUTCOMES if hasattr(series, name)})


@pytest.mark.parametrize("refit_every", [1, 4, None])
@every_model
def test_a_forecast_is_the_same_bit_for_bit_whatever_comes_later(model, refit_every):
    def forecasts(size, later):
        series = cut(series_for(model), slice(size))
        series = with_outcomes(series, lambda name, values: np.append(values[:608], later(name, values[608:])))
        series = with_seasons(series, 20) if refit_every == 4 and not parse_model(model).own_seasonality else series
        frame = walked(model, series, rolling_plan(size, 600, refit_every)).forecasts
        return frame.filter(pl.col("index") <= 608).drop("ret", "hit", "pit", "seconds", strict=False)

    pending = forecasts(609, lambda name, values: [np.nan])
    assert pending["value_at_risk"].is_finite().sum() == 36
    assert pending.equals(forecasts(611 if refit_every == 1 else 650, lambda name, values: values))
    assert pending.equals(forecasts(611, lambda name, values: [-0.4, 0.0, 0.09] if name == "ret" else [9e4, 0.01, 5]))


@pytest.mark.parametrize("refit_every", [1, 4, None])
@in_calendar_time
def test_nor_does_it_look_ahead_among_spans_spikes_and_stalls(model, refit_every):
    whole = with_troubles(series_for(model))
    whole = whole if parse_model(model).own_seasonality else with_seasons(whole, 5)

    def forecasts(series):
        frame = walked(model, series, rolling_plan(series.ret.size, 600, refit_every)).forecasts
        return frame.drop("ret", "hit", "pit")

    later = forecasts(cut(whole, slice(617)))
    assert later["index"].to_list() == np.repeat(np.arange(600, 617), 4).tolist()
    assert later.filter(status="stalled")["index"].unique().sort().to_list() == [612, 613, 614, 615]
    # The reversal of a spike, a span, and the middle of a stall. A spike is not marked until it has reversed.
    for target in (605, 608, 613):
        so_far = with_outcomes(cut(whole, slice(target + 1)), lambda name, values: np.append(values[:-1], np.nan))
        rows = np.arange(target + 1)
        so_far = replace(so_far, spike=np.where(rows + so_far.spike < target, so_far.spike, -1))
        assert forecasts(so_far).equals(later.filter(pl.col("index") <= target))


@in_calendar_time
def test_a_span_is_forecast_and_filtered_as_one_interval_times_the_root_of_its_length(model):
    series, plan = replace(series_for(model), slot=None), Plan((Block(0, 650, SIZE),))
    intervals = np.where(np.isin(np.arange(SIZE), [200, 649, 653]), 16, 1)
    spanned = replace(series, ret=series.ret * np.sqrt(intervals), intervals=intervals)
    plain, found = (walked(model, it, plan).forecasts for it in (series, spanned))
    assert found.filter(pl.col("index") != 653).equals(plain.filter(pl.col("index") != 653))
    one, span = (rows.filter(index=653)["value_at_risk"].to_numpy().reshape(2, 2) for rows in (plain, found))
    assert span.sum(axis=1) == pytest.approx(4 * one.sum(axis=1))  # The two sides' means cancel.


@every_model
def test_many_plans_give_the_bits_of_each_alone_on_its_own_rows(model):
    plans = [
        Plan(tuple(Block(day - 500, day, day + 1) for day in range(600, 604)), report_from=600),
        Plan((Block(100, 604, 606), Block(110, 606, 608)), step=True, report_from=605),
        Plan((Block(90, 600, 620),), report_from=608),
    ]
    series = replace(with_seasons(with_troubles(series_for(model)), 7), usable=np.arange(SIZE) != 300)
    alone, number = [], 0
    for plan in plans:
        first, stop = plan.blocks[0].first, plan.blocks[-1].stop
        blocks = tuple(Block(block.first - first, block.start - first, block.stop - first) for block in plan.blocks)
        own = cut(series, slice(first, stop), slice(number, number + len(blocks)))
        walk = walked(model, own, replace(plan, blocks=blocks, report_from=plan.report_from - first))
        alone.append([frame.with_columns(pl.col("^.*index$") + first) for frame in vars(walk).values()])
        number += len(blocks)
    unread = with_outcomes(series, lambda name, values: np.append(np.full(90, np.nan), values[90:]))
    assert_same(walked(model, unread, *plans), Walk(*(pl.concat(frames) for frames in zip(*alone, strict=True))))


@every_model
def test_a_walk_repeats_and_needs_only_what_the_model_says_it_reads(model):
    spec, series, plan = parse_model(model), series_for(model), rolling_plan(SIZE, SIZE - 4, 2)
    columns = {"ranges": "log_range", "slots": "slot", "weekdays": "weekday", "hours": "hour", "measures": "measure"}
    unread = {name: None for what, name in columns.items() if what not in spec.reads and hasattr(series, name)}
    assert spec.reads <= {"returns", "durations", *columns}
    assert pickle.loads(pickle.dumps(spec)).version == spec.version
    assert_same(walked(model, series, plan), walked(model, replace(series, **unread), plan))


@pytest.mark.parametrize("unit", [100, 1e-4])
@every_model
def test_forecasts_do_not_depend_on_the_unit(model, unit):
    series, plan = series_for(model), rolling_plan(SIZE, SIZE - 2)
    usual = walked(model, series, plan).forecasts
    other = walked(model, with_outcomes(series, lambda name, values: unit * values), plan).forecasts
    for name in {"value_at_risk", "expected_shortfall", "time_at_risk"} & set(usual.columns):
        assert other[name].to_numpy() / unit == pytest.approx(usual[name].to_numpy(), rel=2e-4)


@pytest.mark.parametrize("trouble", ["constant", "mostly zero", "short", "one wild value", "a long halt"])
@every_model
def test_a_degenerate_window_gives_a_usable_forecast_and_never_a_silent_fallback(model, trouble):
    def spoil(name, values):
        rows, still = np.arange(SIZE), 1.0 if name == "seconds" else 0.0
        return {
            "constant": np.full(SIZE, still),
            "mostly zero": np.where(rows % 4, still, values),
            "short": values,
            "one wild value": np.where(rows == 640, 1000 * values, values),
            "a long halt": np.where(rows > 450, still, values),
        }[trouble]

    plan = Plan((Block(SIZE - 8 if trouble == "short" else 0, SIZE - 3, SIZE),))
    walk = walked(model, with_outcomes(series_for(model), spoil), plan)
    risk, shortfall = walk.forecasts["value_at_risk"], walk.forecasts["expected_shortfall"]
    assert risk.is_finite().sum() == 12
    assert not (shortfall < risk).any()
    missing = 12 * (parse_model(model).distribution == "none")
    assert walk.forecasts.select("mu", "sigma", "pit").null_count().row(0) == (missing,) * 3
    assert (risk.to_numpy().reshape(3, 2, 2).sum(axis=2) >= 0).all()
    assert ((walk.fits["status"] != "converged") | walk.fits["fallback"].is_null()).all()
    assert trouble != "constant" or walk.fits["loglik"].is_null().all()
