"""Small loaded files share a stored one, and are still loaded, replaced and unloaded one by one."""

import polars as pl
import pytest
from loading_desk import daily_bars

from tailhouse.warehouse.loading import unload_file
from tailhouse.warehouse.storage.store import Store

BARS = daily_bars(36)


@pytest.fixture
def packed(desk):
    for number, rows in enumerate(BARS.iter_slices(3)):
        desk.load(rows, f"{number}.csv", bar_length="1d")
    assert len(Store(desk.home).files("raw_bars")) <= 6 < len(Store(desk.home).parts("raw_bars"))
    return desk


def closes(desk):
    return desk.rows("bars")["close"].to_list()


def test_a_packed_file_loaded_again_changes_nothing(packed):
    before = packed.state()
    packed.load(BARS[3:6], "1.csv", bar_length="1d")
    assert packed.state() == before and closes(packed) == BARS["close"].to_list()


def test_packed_rows_give_way_to_a_correction_and_come_back(packed):
    fixed = BARS[4:8].with_columns(pl.col("open", "high", "low", "close") + 1)
    packed.load(fixed, "fix.csv")
    assert closes(packed) == pl.concat([BARS[:4], fixed, BARS[8:]])["close"].to_list()
    unload_file(packed.home, "fix.csv")
    unload_file(packed.home, "0.csv")
    assert closes(packed) == BARS[3:]["close"].to_list()


def test_a_damaged_pack_is_mended_by_loading_its_files_again(packed):
    store = Store(packed.home)
    pack = max(store.files("raw_bars"), key=lambda file: file.rows)
    store.path(pack).write_bytes(b"spoilt")
    for part in pack.parts():
        assert store.damaged(store.files("raw_bars"))
        packed.load([packed.folder / part.variant], bar_length="1d")
    assert not store.damaged(store.files()) and closes(packed) == BARS["close"].to_list()
