"""Studies with a horizon, from the files to the leaderboard."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from homes import assert_same_results, built, load, new_home, query, refresh, results, stored
from polars.testing import assert_frame_equal

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.risk.models.auto.auto_forecaster import AutoForecaster
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.catalog import publish
from tailhouse.warehouse.storage.store import Store

pytestmark = pytest.mark.xdist_group("horizons")
MADE = ["study", "model", "origin_ts", "target_ts", "intervals", "level", "side", "value_at_risk", "expected_shortfall"]
TRACK = {"model": "hs", "level": 0.05, "side": "long"}


def study(name, frequency, horizon, models=("auto", "hs", "ar1-garch-t-evt"), more=""):
    design = f'frequency = "{frequency}"\nhorizon = {horizon!r}\nwindow = 30\nlevels = [0.05]\nmodels = {list(models)}'
    return f"[studies.{name}]\n{design}\n{more}\n"


STUDIES = (
    study("close", "30m", "close", ["auto", "hs@tod_dow", "ar1-garch-t-evt@daily_scaled"])
    + study("hours", "30m", 4, more='refit = "never"')
    + study("steps", "30m", 4, ["auto", "hs"], 'refit = "step"\nstart = 2024-01-10')
    + study("week", "1d", 5, more="position = 100")
    + study("night", "30m", "overnight")
)


def at(month, day, hour, minute=0):
    return datetime(2024, month, day, hour, minute, tzinfo=UTC)


def bars():
    """With a slot missing at noon on 21 February, the last two of the 22nd, and all of the 23rd."""
    rows, time = simulated_bars(date(2024, 1, 1), date(2024, 3, 12), 30), pl.col("time")
    nights = np.exp(np.random.default_rng(0).normal(0, 0.004, 80).cumsum())
    by = pl.Series(nights[rows["time"].dt.date().rank("dense").to_numpy()])
    rows = rows.with_columns(pl.col("open", "high", "low", "close") * by)
    return rows.filter(time != at(2, 21, 17), ~time.is_between(at(2, 22, 20), at(2, 24, 0)))


def run(folder, rows, *steps, settings=STUDIES, **options):
    home = new_home(folder, settings)
    load(home, rows, **options)
    return refresh(home, *steps)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    home = run(tmp_path_factory.mktemp("whole"), bars())
    publish(home)
    return home


def test_each_outcome_is_the_sum_of_the_returns_to_its_target(whole):
    wrong = """
        SELECT f.study, count(*) AS n, max(abs(f.ret - r.total)) AS error, bool_and(f.intervals = r.intervals) AS spans
        FROM forecasts AS f, LATERAL (
            SELECT sum(ret) AS total, sum(intervals) AS intervals FROM returns
            WHERE frequency = if(f.study = 'week', '1d', '30m') AND ts > f.origin_ts AND ts <= f.target_ts
        ) AS r
        WHERE f.study != 'night' AND model = 'auto' AND side = 'long' GROUP BY ALL
    """
    found = query(whole, wrong)
    assert found.height == 4
    assert found["error"].max() < 1e-12
    assert found["spans"].all()


@pytest.mark.parametrize(
    ("name", "origin", "slot", "target", "intervals"),
    [
        ("hours", at(2, 20, 15), 1, at(2, 20, 17), 4),
        ("hours", at(2, 20, 20), 11, at(2, 20, 21), 2),  # It stops at the close,
        ("hours", at(2, 20, 21), 0, at(2, 21, 16, 30), 4),  # leaves out the night,
        ("hours", at(2, 21, 15, 30), 2, at(2, 21, 18), 5),  # runs on to the next price,
        ("hours", at(2, 21, 17), 5, at(2, 21, 19), 4),
        ("hours", at(2, 22, 19), 9, at(2, 22, 20), 2),  # or else ends at the last.
        ("week", at(2, 15, 21), 0, at(2, 26, 21), 6),  # The 19th is a holiday, and the 23rd has no prices.
        ("week", at(2, 27, 21), 0, at(3, 5, 21), 5),
        ("night", at(2, 16, 21), 0, at(2, 20, 14, 30), 1),
    ],
)
def test_a_horizon_follows_the_calendar(whole, name, origin, slot, target, intervals):
    row = stored(whole, "forecasts").filter(study=name, origin_ts=origin, **TRACK)
    assert row.select("slot", "target_ts", "intervals").rows() == [(slot, target, intervals)]


def test_a_night_runs_from_the_last_price_to_the_next_first(whole):
    days = bars().group_by(session=pl.col("time").dt.date()).agg(pl.col("open").first(), pl.col("close").last())
    nights = days.sort("session").select("session", night=(pl.col("open") / pl.col("close").shift()).log())
    rows = stored(whole, "forecasts").filter(study="night", **TRACK).join(nights, on="session")
    assert rows.height > 10
    np.testing.assert_allclose(rows["ret"], rows["night"], atol=1e-12)


def test_forecasts_that_end_together_are_all_judged_with_their_overlap(whole):
    n = stored(whole, "forecasts").filter(study="close", model="auto", side="long").height
    board = stored(whole, "leaderboard").filter(study="close", period="all")
    assert set(board["n"]) == {n}
    assert "passes" not in board["verdict"]
    tests = stored(whole, "backtests").filter(study="close", model="auto", side="long", period="all")
    sessions = stored(whole, "forecasts").filter(study="close")["session"].n_unique()
    assert dict(tests.filter(pl.col("test").is_in(["binomial", "dq"]))["test", "n"].rows()) == {
        "binomial": n,
        "dq": sessions,
    }
    rates = stored(whole, "hit_rates").filter(study="close")
    assert (rates["kupiec_p"].is_null() == (rates["dimension"] != "slot")).all()


def test_loading_piece_by_piece_equals_loading_at_once(whole, tmp_path):
    home, since, later = new_home(tmp_path, STUDIES), at(1, 1, 0), stored(whole, "forecasts").select(MADE)
    for cut in (at(2, 28, 18), at(3, 1, 0), at(3, 2, 0), at(3, 13, 0)):
        load(home, bars().filter(pl.col("time").is_between(since, cut, "left")), name=f"{cut:%m%d}.csv")
        since = refresh(home) and cut
        if cut < at(3, 13, 0):
            # What waits, or is announced, is what will be stored: so none of it has seen past its origin.
            waiting = stored(home, "open_forecasts")
            assert waiting.filter(study="week", **TRACK).height == (
                4 if cut.day == 2 else 3
            )  # The 23rd gave no origin.
            assert waiting.filter(study="close").is_empty() == (cut.hour == 0)
            made = pl.concat(stored(home, t).select(MADE) for t in ("forecasts", "open_forecasts", "next_forecasts"))
            assert made.join(later, on=MADE, how="anti", nulls_equal=True).is_empty()
            assert made.height == later.filter(pl.col("origin_ts") <= cut).height
    publish(home)
    assert_same_results(home, results(whole))


def test_a_new_day_builds_only_the_months_that_it_settles(tmp_path):
    rows, settings = bars(), study("week", "1d", 5, ["hs"])
    home = run(tmp_path, rows.filter(pl.col("time") < at(3, 6, 0)), "fits", settings=settings)
    for day, months in [(6, {"2024-02", "2024-03"}), (7, {"2024-03"})]:
        load(home, rows.filter(pl.col("time").dt.date() == date(2024, 3, day)), name=f"{day}.csv")
        assert {span for step, _, span in built(home, "fits") if step == "fits"} == months


def test_studies_that_differ_only_in_horizon_share_their_fits(tmp_path, monkeypatch):
    refits, refit = [], AutoForecaster.refit
    monkeypatch.setattr(AutoForecaster, "refit", lambda *given: refits.append(1) or refit(*given))
    one = '[studies.one]\nfrequency = "30m"\nwindow = 30\nlevels = [0.05]\nmodels = ["auto"]\n'
    alone, count = run(tmp_path / "alone", bars(), "fits", settings=one), len(refits)
    others = study("close", "30m", "close", ["auto"]) + study("hours", "30m", 4, ["auto"])
    together = run(tmp_path / "together", bars(), "fits", settings=others + one + "horizon = 1")
    assert len(refits) == 2 * count > 0
    for table in ("fits", "forecasts", "next_forecasts"):
        assert_frame_equal(stored(together, table).filter(study="one"), stored(alone, table), check_exact=True)
    assert stored(together, "fits").group_by("study").len()["len"].to_list() == [count] * 3


def daily(days, opens="real"):
    """A price that splits in two on its 40th day, and pays 5% on its 45th."""
    rng = np.random.default_rng(0)
    night, day = rng.normal(0, 0.005, len(days)) * (opens == "real"), rng.normal(0, 0.01, len(days))
    adjusted, number = 100 * np.exp((night + day).cumsum()), np.arange(len(days))
    close = adjusted * np.where(number < 40, 2, 1) / np.where(number < 45, 0.95, 1)
    rows = pl.DataFrame({"date": days, "open": close / np.exp(day), "close": close, "adj_close": adjusted})
    return rows.drop("open") if opens == "none" else rows, night


EVERY_DAY = [date(2024, 3, 4) + timedelta(days=i) for i in range(90)]
WEEKDAYS = [day for day in EVERY_DAY if day.weekday() < 5]


def test_the_nights_of_daily_bars_leave_out_splits_and_dividends(tmp_path):
    (rows, night), settings = daily(WEEKDAYS), study("night", "1d", "overnight") + study("week", "1d", 5)
    home = run(tmp_path, rows, settings=settings, calendar=None)
    np.testing.assert_allclose(stored(home, "forecasts").filter(study="night", **TRACK)["ret"], night[31:], atol=1e-9)
    assert stored(home, "open_forecasts").filter(**TRACK)["target_ts"].to_list() == [None] * 4


@pytest.mark.parametrize(
    ("days", "opens", "calendar", "message"),
    [
        (WEEKDAYS, "last close", None, "just the close before"),
        (WEEKDAYS, "none", None, "most opens are missing"),
        (EVERY_DAY, "real", "24/7", "has no overnight"),
        (EVERY_DAY, "real", None, "has no overnight"),
        (WEEKDAYS, "real", "24/5", "has no overnight"),
    ],
)
def test_data_without_nights_are_refused(tmp_path, days, opens, calendar, message):
    settings = study("night", "1d", "overnight") + study("week", "1d", 5, ["hs"])
    home = run(tmp_path, daily(days, opens)[0], "fits", settings=settings, calendar=calendar)
    [failure] = set(Store(home).failures().values())
    assert message in failure
    assert set(stored(home, "forecasts")["study"]) == {"week"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (study("a", "1d", "close"), "needs an intraday frequency"),
        (study("a", "1w", "overnight"), "have no nights"),
        (study("a", "1d", 16), "too short for a horizon"),
        (study("a", "1d", 0), "not a horizon"),
        (study("a", "1d", "10d"), "not a horizon"),
        (study("a", "event", 2, ["event-hs"]), "one at a time"),
        (study("a", "1d", 10, ["auto", "caviar"]), "'caviar' cannot forecast the horizon 10"),
        (study("a", "1d", "overnight", ["const-har-t"]), "cannot forecast the horizon 'overnight'"),
        (study("a", "5m", "close", ["ar1-garch+hod-t"]), "cannot forecast the horizon 'close'"),
    ],
)
def test_a_horizon_that_cannot_be_given_is_refused_with_the_settings(tmp_path, settings, message):
    with pytest.raises(TailhouseError, match=message):
        read_settings(new_home(tmp_path, settings))
