"""``event-auto``, and ties in it and in ``event-hs``."""

import numpy as np
import polars as pl
import pytest

from tailhouse.risk import roll_events

SIZE, WINDOW = 6000, 2000


def rolled(model, ticks, seconds=None, threshold=0.01, unit=1, kind="log"):
    """A stock at about 5, which moves by these numbers of cents."""
    rng = np.random.default_rng(1)
    path = np.round(5 + 0.01 * np.cumsum(np.append(0, ticks * rng.choice([-1, 1], SIZE))), 8)
    ret = np.log(path[1:] / path[:-1]) if kind == "log" else np.diff(path) / path[:-1]
    seconds = rng.exponential(30, SIZE) if seconds is None else seconds
    return roll_events(seconds, unit * ret, path[:-1], threshold, model, WINDOW, 1000)


def quantile_loss(rows):
    loss = rows["ret"] * rows["side"].replace_strict({"long": -1, "short": 1})
    return ((rows["hit"] - rows["level"]) * (loss - rows["value_at_risk"])).mean()


@pytest.mark.parametrize("model", ["event-auto", "event-hs"])
@pytest.mark.parametrize("options", [{}, {"threshold": 0.0073}, {"unit": 100}, {"kind": "simple"}])
def test_when_every_move_is_one_tick_var_is_that_tick_and_is_never_breached(model, options):
    rows = rolled(model, np.ones(SIZE), **options)
    assert not rows["hit"].any()
    lost = rows.filter((pl.col("ret") > 0) == (pl.col("side") == "short"))
    assert lost["value_at_risk"].to_numpy() == pytest.approx(lost["ret"].abs().to_numpy(), rel=1e-6)
    assert lost["pit"].to_numpy() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("model", ["event-auto", "event-hs"])
def test_only_the_rare_move_of_two_ticks_breaches_a_var_of_one(model):
    ticks = 1 + (np.random.default_rng(2).random(SIZE) < 0.04)
    hits = rolled(model, ticks).filter(level=0.05).group_by("index", maintain_order=True).agg(pl.col("hit").any())
    assert hits["hit"].to_list() == (ticks[WINDOW:] == 2).tolist()


def test_overshoots_that_cluster_are_followed_and_others_are_left_to_event_hs():
    overshoot = np.random.default_rng(3).exponential(0.2, SIZE)
    clustered = 1 + overshoot * np.where(np.arange(SIZE) % 250 < 50, 6, 1)
    assert quantile_loss(rolled("event-auto", clustered)) < 0.97 * quantile_loss(rolled("event-hs", clustered))
    ours, plain = (rolled(model, 1 + overshoot)["value_at_risk"] for model in ("event-auto", "event-hs"))
    assert ours.equals(plain)


def test_time_at_risk_holds_its_level_where_the_error_law_is_wrong():
    rng = np.random.default_rng(4)
    seconds = rng.exponential(30, SIZE) * np.where(rng.random(SIZE) < 0.03, 30, 1)

    def breaches(model):
        rows = rolled(model, np.ones(SIZE), seconds).filter(side="long")
        return [(own["seconds"] > own["time_at_risk"]).mean() for own in rows.partition_by("level")]

    assert breaches("event-auto") == pytest.approx([0.05, 0.01], rel=0.2)
    assert breaches("logacd11-gengamma-fhs") != pytest.approx([0.05, 0.01], rel=0.2)
