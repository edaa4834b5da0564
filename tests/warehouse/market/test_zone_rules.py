import zoneinfo

import pytest

from tailhouse.warehouse.market.zone_rules import use_newest_rules


@pytest.mark.parametrize(("system", "is_kept"), [("2001a", False), ("2999a", True), ("unknown", True)])
def test_the_systems_zones_give_way_only_to_newer_ones(tmp_path, monkeypatch, request, system, is_kept):
    before = zoneinfo.TZPATH
    request.addfinalizer(lambda: zoneinfo.reset_tzpath(before))
    monkeypatch.delenv("PYTHONTZPATH", raising=False)
    (tmp_path / "tzdata.zi").write_text(f"# version {system}\n")
    zoneinfo.reset_tzpath([tmp_path])
    use_newest_rules()
    assert bool(zoneinfo.TZPATH) == is_kept
