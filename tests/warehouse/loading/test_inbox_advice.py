"""In the inbox there is no command line, so advice names settings and folders."""

import polars as pl
import pytest
from loading_desk import daily_bars, intraday_bars

from tailhouse.warehouse.loading.inbox import load_inbox, set_aside_files
from tailhouse.warehouse.settings.document import Settings
from tailhouse.warehouse.storage.store import Store

EARLY = "date,close\n01/02/2024,10.5\n02/02/2024,10.6\n05/02/2024,10.7\n"


def drop(desk, content, name):
    store = Store(desk.home)
    desk.save(content, f"home/inbox/{name}")
    return " ".join(load_inbox(store, Settings.model_validate({"inbox": {"settle_seconds": 0}})))


@pytest.mark.parametrize(
    ("content", "name", "advice"),
    [
        (intraday_bars(), "A/a.csv", "the setting calendar"),
        (daily_bars(), "a.csv", "a folder of the inbox"),
        (
            daily_bars().select("date", BAC="open", GS=pl.col("low") / 3, JPM="close"),
            "A/a.csv",
            "a folder of the inbox",
        ),
        (daily_bars().select("date", x="open", y="volume"), "A/a.csv", "columns = "),
        ("time,price\n09:30:00,1.5\n", "A/a.csv", "`tailhouse load`"),
    ],
    ids=range(5),
)
def test_advice_mentions_no_flag(desk, content, name, advice):
    said = drop(desk, content, name)
    (reason,) = set_aside_files(desk.home).values()
    assert advice in reason
    assert "--" not in said + reason


def test_the_setting_that_is_advised_mends_the_file(desk):
    said = drop(desk, EARLY, "BRK.B/a.csv")
    table, setting = '[instruments."BRK.B"]', 'date_order = "dmy"'
    assert table in said
    assert setting in said
    desk.home.settings_file.write_text(f"{table}\n{setting}\n")
    drop(desk, EARLY, "BRK.B/a.csv")
    assert desk.times("bars")[0] == "2024-02-02 00:00:00"
