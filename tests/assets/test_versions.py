import json
from datetime import date

import pytest
from homes import built, refresh
from recorded_steps import FILE, build_home, moved, observe, unversioned

from tailhouse.assets.graph import graph
from tailhouse.assets.steps import model_backtests
from tailhouse.warehouse.storage.packing import drop_derived
from tailhouse.warehouse.storage.store import Store

pytestmark = pytest.mark.xdist_group("versions")


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return build_home(tmp_path_factory.mktemp("versions"))


def test_no_step_writes_other_rows_under_the_same_version(home):
    recorded, now = json.loads(FILE.read_text()), observe(home)
    assert all(sum(own["rows"] for own in step["writes"].values()) for step in now.values()), "a step is not exercised"
    assert unversioned(recorded, now) == {}, "raise these steps' versions, then run tests/recorded_steps.py"
    assert moved(recorded, now) == [], "run tests/recorded_steps.py"


def test_the_guard_sees_a_change_and_a_new_version_rebuilds_that_step_alone(home, monkeypatch):
    before, tracks = observe(home), model_backtests.read_tracks

    def other_tracks(*given):
        days, found = tracks(*given)
        return days, [track._replace(value_at_risk=track.value_at_risk * 0.9) for track in found]

    [step] = [step for step in graph().steps if step.name == "e_backtest"]
    with monkeypatch.context() as patch:
        patch.setattr(model_backtests, "read_tracks", other_tracks)
        drop_derived(Store(home), "DAYS", "2024-02")
        assert set(unversioned(before, observe(refresh(home)))) == {"backtests", "e_backtest"}
    drop_derived(Store(home), "DAYS", "2024-02")
    assert moved(before, observe(refresh(home))) == []
    monkeypatch.setattr(step, "code", "a later version")
    assert {name for name, _, _ in built(home)} == {"e_backtest"}


def test_a_change_to_how_periods_are_cut_makes_their_backtests_stale(home, monkeypatch):
    from tailhouse.assets.steps import judging

    periods = judging.periods
    refresh(home)
    monkeypatch.setattr(
        judging, "periods", lambda *given: periods(*given) | {"2023": (date(2023, 4, 6), date(2024, 4, 5))}
    )
    assert {span for name, _, span in built(home, "backtests")} == {"2023"}
