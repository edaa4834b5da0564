import json
import subprocess
import sys
from datetime import date

import polars as pl
import pytest
from homes import assert_same_results, edit_settings, load, new_home, query, small_bars, tailhouse

from tailhouse.pipelines.running import Request, run_and_report
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.storage.store import Store


def test_plain_duckdb_reads_the_results_and_does_not_hold_up_a_run(fresh, clean, tmp_path):
    small_bars().write_csv(file := tmp_path / "bars.csv")
    assert "study 'small'" in tailhouse(fresh, "load", file, "--symbol", "X", "--calendar", "XNYS").stdout
    script = (
        "import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only=True);"
        "print(c.sql('FROM leaderboard').shape[0], flush=True); input()"
    )
    command = [sys.executable, "-c", script, fresh.catalog_file]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as analyst:
        assert analyst.stdout.readline() == "0\n"
        run_and_report(fresh, Request(months=("2024-03", "2024-03")))
        assert query(fresh, "SELECT DISTINCT month(session) FROM forecasts").item() == 3
        run_and_report(fresh, Request())
        analyst.communicate("\n")
    assert int(subprocess.check_output(command, input="\n", text=True)) == clean["leaderboard"].height
    assert_same_results(fresh, clean)


def test_with_nothing_new_run_changes_nothing_and_status_says_so(copy):
    generation = Store(copy).generation()
    assert "Nothing to do" in tailhouse(copy, "run").stdout
    assert Store(copy).generation() == generation
    assert "up to date" in tailhouse(copy, "status").stdout
    load(copy, small_bars(last=date(2024, 4, 15)), name="more.csv")
    assert "stale from 2024-04" in tailhouse(copy, "status").stdout


def test_query_formats_snapshot_and_gc(copy, tmp_path):
    sql = "SELECT model, count(*) AS n FROM next_forecasts GROUP BY 1 ORDER BY 1"
    assert "zero-ewma-normal" in tailhouse(copy, "query", sql).stdout
    assert tailhouse(copy, "query", sql, "--format", "csv").stdout == "model,n\nhs,4\nzero-ewma-normal,4\n"
    assert json.loads(tailhouse(copy, "query", sql, "--format", "json").stdout)[0] == {"model": "hs", "n": 4}
    tailhouse(copy, "query", sql, "--output", tmp_path / "out.parquet")
    assert pl.read_parquet(tmp_path / "out.parquet").rows() == [("hs", 4), ("zero-ewma-normal", 4)]
    assert "Wrote" in tailhouse(copy, "snapshot", tmp_path / "all.duckdb").stdout
    assert "Deleted 0 files" in tailhouse(copy, "gc").stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["query", "FROM nowhere"], "nowhere"),
        (["query", "DROP TABLE fits"], "read-only"),
        (["run", "--from", "2024"], "2019-01"),
        (["run", "--symbol", "Y"], "The symbols are: X"),
        (["demo"], "already a home"),
    ],
)
def test_a_mistake_gets_one_message(copy, arguments, words):
    done = tailhouse(copy, *arguments, check=False)
    assert done.returncode == 1 and words in done.stderr and done.stderr.startswith("Error: ")


def test_a_folder_that_is_not_a_home_is_left_alone(tmp_path):
    done = tailhouse(new_home(tmp_path), "run", check=False)
    assert done.returncode == 1 and "tailhouse load" in done.stderr
    assert [file.name for file in tmp_path.iterdir()] == ["tailhouse.toml"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("window = 20", "window = 500", "needs 500 sessions .* there are 71"),
        (
            '[studies.small]\nfrequency = "30m"\nwindow = 20',
            '[studies.new]\nfrequency = "30m"\nwindow = 71',
            "Too little",
        ),
        ("window = 20", 'window = 20\nsymbols = ["Z"]', "names Z"),
        ('"hs"', '"hz"', "Unknown model 'hz'"),
        ('"XNYS"', '"XNYZ"', "Unknown calendar"),
        ('"30m"', '"20m"\nsymbols = ["X"]', "cannot be made from its 30m bars"),
        ('small]\nfrequency = "30m"', 'pasted]\nfrequency = "15m"', "No loaded symbol can give the study 'pasted'"),
        ("[studies.small]", '[studies.b]\nfrequency = "event"\n[studies.small]', "needs trades or quotes"),
    ],
)
def test_bad_settings_leave_the_warehouse_as_it_was(copy, clean, old, new, words):
    edit_settings(copy, old, new)
    with pytest.raises(TailhouseError, match=words):
        run_and_report(copy, Request())
    assert_same_results(copy, clean)


def test_run_builds_analysts_models_and_a_broken_one_harms_nothing_else(copy, clean):
    (copy.sql_folder / "best.sql").write_text("SELECT model FROM leaderboard WHERE rank = 1")
    (copy.sql_folder / "typo.sql").write_text("SELECT * FROM forcasts")
    with pytest.raises(TailhouseError, match=r"sql/typo\.sql"):
        run_and_report(copy, Request())
    assert query(copy, "FROM best").height == clean["leaderboard"].filter(rank=1).height
    assert_same_results(copy, clean)


def test_a_run_says_what_it_removes_and_removes_nothing_while_a_study_is_impossible(copy, clean, capsys):
    edit_settings(copy, "[studies.small]", '[studies.typo]\nfrequency = "15m"\n[studies.renamed]')
    with pytest.raises(TailhouseError, match="No loaded symbol can give the study 'typo'"):
        run_and_report(copy, Request())
    assert query(copy, "FROM leaderboard WHERE study = 'small' ORDER BY ALL").equals(clean["leaderboard"])
    edit_settings(copy, '[studies.typo]\nfrequency = "15m"\n', "")
    run_and_report(copy, Request())
    said = f"Removed {clean['forecasts'].height:,} forecasts of the study 'small' (hs, zero-ewma-normal) for X"
    assert said in capsys.readouterr().err
    assert set(query(copy, "SELECT study FROM leaderboard")["study"]) == {"renamed"}


def test_a_run_of_some_months_says_why_it_left_the_leaderboard(copy, clean, capsys):
    edit_settings(copy, "window = 20", "window = 25")
    run_and_report(copy, Request(months=("2024-04", "2024-04")))
    assert "leaderboard of the study 'small' were left as they were for X" in capsys.readouterr().err
    assert query(copy, "FROM leaderboard ORDER BY ALL").equals(clean["leaderboard"])
    assert "stale from 2024-01" in tailhouse(copy, "status").stdout
