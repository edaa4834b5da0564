from itertools import permutations

import numpy as np
import polars as pl
import pytest
from homes import refresh, stored
from loading_desk import Desk, daily_bars, ticks, trades

from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.loading import unload_file
from tailhouse.warehouse.readers import parts
from tailhouse.warehouse.storage.store import Store

TICKS = {"calendar": "24/5"}


def changed(frame, at, column="close"):
    return frame.with_columns(pl.when(pl.int_range(pl.len()) == at).then(pl.col(column) + 0.125).otherwise(column))


def values(desk):
    return desk.rows("trades").select("price", "size").rows()


def test_the_same_file_again_changes_nothing(desk):
    desk.load(ticks(), **TICKS)
    before = desk.state(), Store(desk.home).generation()
    assert [report.new_rows for report in desk.load(ticks())] == [0, 0]
    assert (desk.state(), Store(desk.home).generation()) == before


def test_a_file_is_stored_once_and_a_longer_export_adds_only_its_new_rows(desk):
    desk.load(daily_bars().head(14))
    store = Store(desk.home)
    (first,) = store.parts("raw_bars")
    assert first.path == store.parts("_bars")[0].path
    desk.load(daily_bars())
    old, new = store.parts("raw_bars")
    assert (old, new.rows, new.first_ns, new.variant) == (first, 1, new.last_ns, "prices.csv (2)")


def test_the_later_file_wins_and_the_change_is_recorded(desk):
    bars = daily_bars()
    desk.load(bars, "a.csv")
    (report,) = desk.load(changed(bars, 3), "b.csv")
    assert desk.rows("bars")["close"].equals(changed(bars, 3)["close"])
    (change,) = desk.table("data_changes").to_dicts()
    assert (change["source"], change["replaced_source"]) == ("b.csv", "a.csv")
    assert f"close={bars['close'][3]}" in change["old_values"]
    assert "disagrees" in report.warnings[0]
    assert desk.table("loaded_files")["rows_used"].to_list() == [14, 1]


def test_loading_the_first_file_again_lets_it_win(desk):
    bars = daily_bars()
    for name, frame in (("a.csv", bars), ("b.csv", changed(bars, 3)), ("a.csv", bars)):
        desk.load(frame, name)
    assert desk.rows("bars")["close"].equals(bars["close"])
    assert desk.table("loaded_files")["source"].to_list() == ["b.csv", "a.csv"]
    unload_file(desk.home, "a.csv")
    assert desk.rows("bars")["close"].equals(changed(bars, 3)["close"])


def test_a_later_file_with_fewer_columns_that_agrees_takes_nothing_away(desk):
    desk.load(daily_bars(), "a.csv")
    desk.load(daily_bars().select("date", "close"), "b.csv")
    assert not desk.rows("bars")["open"].has_nulls()


def test_identical_trades_in_one_file_are_all_kept_once(desk):
    rows = trades()[[0, 0, 0, 39]]
    desk.load(rows, "a.csv", **TICKS)
    desk.load(rows, "copy.csv")
    assert desk.rows("trades")["seq"].to_list() == [0, 1, 2, 0]


def inside_a_stamp(rows):
    """Row numbers at which a cut parts the ticks of one stamp."""
    return [at for at in range(1, len(rows)) if rows["time"][at] == rows["time"][at - 1]]


@pytest.mark.parametrize("shape", ["chunks", "cut export", "overlapping exports"])
def test_cuts_inside_a_stamp_lose_and_double_nothing(tmp_path, shape, monkeypatch):
    monkeypatch.setattr(parts, "GROUP_ROWS", 7)
    rows = trades(30)
    for cut in inside_a_stamp(rows)[2:6:3]:
        pieces = {
            "chunks": (rows[:cut], rows[cut:]),
            "cut export": (rows[:cut], rows),
            "overlapping exports": (rows[: cut + 6], rows[cut:]),
        }[shape]
        for number, order in enumerate(permutations(pieces)):
            desk = Desk(tmp_path / f"{cut}-{number}")
            for again in (False, True):
                desk.load([desk.save(piece, f"{at}.csv") for at, piece in enumerate(order)], **TICKS)
                assert values(desk) == rows.select("price", "size").rows(), (cut, number, again)
            assert desk.rows("trades").select("ts_ns", "seq").is_unique().all()
            assert desk.table("data_changes").is_empty()


def at_one_stamp(before, sizes, after):
    seconds = [0] * before + [1] * len(sizes) + [2] * after
    return "time,price,size\n" + "".join(
        f"2024-01-22 10:00:0{second},10.5,{size}\n"
        for second, size in zip(seconds, [9] * before + sizes + [9] * after, strict=True)
    )


def test_chunks_that_part_two_identical_trades_keep_both(desk):
    desk.load(at_one_stamp(1, [1, 2], 0), "a.csv", **TICKS)
    desk.load(at_one_stamp(0, [2, 3], 1), "b.csv")
    assert desk.rows("trades")["size"].to_list() == [9, 1, 2, 2, 3, 9]


def test_a_seam_that_could_be_either_is_loaded_once_with_a_warning(desk):
    desk.load(at_one_stamp(1, [2], 0), "a.csv", **TICKS)
    (report,) = desk.load(at_one_stamp(0, [2, 3], 1), "b.csv")
    assert desk.rows("trades")["size"].to_list() == [9, 2, 3, 9]
    assert "within one time stamp" in report.warnings[0]


def test_a_corrected_or_withdrawn_tick_replaces_the_stored_one(desk):
    desk.load(at_one_stamp(1, [1, 2, 3], 1), "a.csv", **TICKS)
    desk.load(at_one_stamp(1, [1, 5, 3], 1), "b.csv")
    assert desk.rows("trades")["size"].to_list() == [9, 1, 5, 3, 9]
    desk.load(at_one_stamp(1, [1, 3], 1), "c.csv")
    assert desk.rows("trades")["size"].to_list() == [9, 1, 3, 9]
    assert desk.problems().count("changed_rows") == 2


def test_files_of_different_venues_are_both_kept(desk):
    for venue in "NP":
        desk.load(trades().with_columns(exchange=pl.lit(venue)), f"{venue}.csv", **TICKS)
    desk.load(trades().with_columns(exchange=pl.lit("N")), "again.csv")
    rows = desk.rows("trades")
    assert len(rows) == 80
    assert rows.select("ts_ns", "seq").is_unique().all()
    assert desk.problems() == []


def test_the_same_ticks_with_other_stamps_are_flagged(desk):
    desk.load(trades(), "a.csv", **TICKS)
    desk.load(trades().with_columns(pl.col("time") + pl.duration(milliseconds=3)), "b.csv")
    assert desk.problems() == ["interleaved_files"]


@pytest.mark.parametrize("kind", ["bars", "trades"])
def test_unloading_leaves_what_loading_the_others_gives(tmp_path, kind, monkeypatch):
    monkeypatch.setattr(parts, "GROUP_ROWS", 7)
    rng = np.random.default_rng(5)
    whole, column = (daily_bars(40), "close") if kind == "bars" else (trades(40), "price")
    files = {
        f"{at}.csv": changed(whole, rng.integers(15, 25), column).slice(rng.integers(0, 14), 26) for at in range(3)
    }
    for gone in ("0.csv", "1.csv"):
        desk, other = Desk(tmp_path / f"with{gone}"), Desk(tmp_path / f"without{gone}")
        desk.load([desk.save(rows, name) for name, rows in files.items()], **TICKS)
        unload_file(desk.home, gone)
        other.load([other.save(rows, name) for name, rows in files.items() if name != gone], **TICKS)
        mine, clean = ({(p.table, p.variant, p.digest) for p in Store(each.home).parts()} for each in (desk, other))
        assert mine == clean


def test_unloading_drops_results_from_the_files_month_on_and_the_last_file_leaves_nothing(desk):
    january, march = daily_bars(60)[:5], daily_bars(60)[40:]
    desk.load([desk.save(january, "a.csv"), desk.save(march, "b.csv")])
    store = Store(refresh(desk.home, "returns"))
    unload_file(desk.home, desk.folder / "b.csv")
    assert set(stored(desk.home, "returns")["session"].dt.month()) == {1}
    unload_file(desk.home, "a.csv")
    assert store.files() == store.marks("S") == []


def test_unloading_one_of_several_files_of_a_name(desk):
    for rows in daily_bars().iter_slices(5):
        desk.load(rows)
    with pytest.raises(TailhouseError, match=r"prices.csv \(1\), prices.csv \(2\)"):
        unload_file(desk.home, "prices.csv")
    with pytest.raises(TailhouseError, match="No file"):
        unload_file(desk.home, "other.csv")
    unload_file(desk.home, desk.folder / "prices.csv")
    unload_file(desk.home, "prices.csv (1)")
    assert set(desk.table("raw_bars")["source"]) == {"prices.csv (2)"}
