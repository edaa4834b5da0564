import pytest
from homes import load, new_home, query, refresh, small_bars

from tailhouse.warehouse.engine.queries.user_models import build, drop_removed, is_stale, user_models
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.storage.store import Store


@pytest.fixture
def home(tmp_path):
    home = new_home(tmp_path)
    load(home, small_bars())
    return refresh(home, "returns")


def built(home, **files):
    for name, text in files.items():
        (home.sql_folder / f"{name}.sql").write_text(text, "utf-8-sig")
    models = user_models(home)
    for model in models.values():
        build(Store(home), model)
    return models


def test_a_file_becomes_a_table_with_lineage_and_comments(home):
    days = """/*
        description: Each day's return.
        grain: session
        columns:
          ret: "! It's the sum."
        checks:
          small: abs(ret) < 1
    */
    WITH returns AS (FROM returns) SELECT session, sum(ret) AS ret FROM returns GROUP BY ALL; -- done
    """
    models = built(
        home,
        worst="SELECT min(ret) FROM zdays",
        zdays=days,
        wide="PIVOT returns ON slot USING count(*) GROUP BY symbol",
    )
    assert {name: model.reads for name, model in models.items()} == {
        "zdays": ("returns",),
        "wide": ("returns",),
        "worst": ("zdays",),
    }
    assert query(home, "FROM worst").item() == query(home, "SELECT min(ret) FROM zdays").item() < 0
    assert query(home, 'SELECT "12" FROM wide').item() == 71
    assert (
        query(home, "SELECT comment FROM duckdb_columns() WHERE table_name = 'zdays'")["comment"][1] == "It's the sum."
    )


def test_it_is_stale_when_its_data_change_and_goes_with_its_file(home):
    model = built(home, total="SELECT count(*) FROM raw_bars")["total"]
    assert not is_stale(Store(home), model)
    load(home, small_bars(1), "Y")
    assert is_stale(Store(home), model)
    model.file.unlink()
    drop_removed(Store(home), user_models(home))
    assert query(home, "FROM information_schema.tables WHERE table_name = 'total'").is_empty()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("SELEC 1", "syntax error"),
        ("SELECT * FROM nowhere", "nowhere"),
        ("SELECT * FROM mine", "cycle"),
        ("DROP VIEW bars; SELECT 1", "one SELECT"),
        ("", "one SELECT"),
        ("/* grain: symbol */ FROM bars", "grain"),
        ("/* grain: [a */ FROM bars", "header"),
        ("/* checks: {big: close > 1000} */ FROM bars", "big"),
    ],
)
def test_a_broken_model_names_its_file_and_leaves_its_last_table(home, text, cause):
    built(home, mine="SELECT 7 AS x")
    with pytest.raises(TailhouseError, match=rf"(?s)sql/mine\.sql.*{cause}"):
        built(home, mine=text)
    assert query(home, "FROM mine").item() == 7


def test_a_built_in_table_cannot_be_replaced(home):
    with pytest.raises(TailhouseError, match="built-in"):
        built(home, returns="SELECT 1")
