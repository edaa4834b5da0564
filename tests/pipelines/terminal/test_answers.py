"""One answer: the terminal, ``status`` and the alerts all give the model that ``recommendations`` has."""

import io
import json
import os
import pty
import re
import subprocess
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest
from homes import COMMAND, edit_settings, load, new_home, query, refresh, stored, tailhouse
from typer.testing import CliRunner

from tailhouse.assets.graph import graph
from tailhouse.pipelines.cli import app
from tailhouse.pipelines.terminal.progress import Progress, time_left
from tailhouse.report.alerts import findings
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.market.calendars import find_calendar
from tailhouse.warehouse.settings.coverage import Feed, default_studies
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.catalog import publish
from tailhouse.warehouse.storage.store import Store

DAYS = find_calendar("XNYS").sessions(date(2012, 1, 1), date(2020, 12, 31))["session"]
SETTINGS = """
[studies.daily]
frequency = "1d"
window = 250
refit = "month"
models = ["zero-flat-normal", "zero-garch-t"]
position = 1_000_000
"""


def prices(seed, days=DAYS):
    """Volatility swings widely, so that a flat model is clearly wrong."""
    rng, variance, returns = np.random.default_rng(seed), 1e-4, []
    for shock in rng.standard_t(6, len(days)) / np.sqrt(1.5):
        returns.append(shock * np.sqrt(variance))
        variance = 2e-6 + 0.14 * returns[-1] ** 2 + 0.85 * variance
    return pl.DataFrame({"date": days, "close": 100 * np.exp(np.cumsum(returns))})


def said(home, *arguments):
    done = CliRunner().invoke(app, [*arguments, "--home", str(home.root)], catch_exceptions=False)
    return done.stdout


def answer(home, *arguments):
    return json.loads(said(home, "risk", *arguments, "--format", "json"))


def desk(folder, settings=SETTINGS):
    home = new_home(folder, settings)
    load(home, prices(1), "A")
    load(home, prices(2, DAYS[:-8]), "=B")
    publish(refresh(home))
    return home


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return desk(tmp_path_factory.mktemp("answers"))


def test_one_model_serves_every_level_and_side_and_all_say_so(home):
    advised = stored(home, "recommendations")
    assert advised.height == 8 and set(advised["model"]) == {"zero-garch-t"}
    assert "unsafe" not in advised["grade"] and "zero-flat-normal" in advised["choice"][0]
    lines = re.findall("daily recommends zero-garch-t: (.*)", said(home, "status"))
    for line, (_, own) in zip(lines, advised.sort("symbol").group_by("symbol", maintain_order=True), strict=True):
        assert set(re.findall("sound|usable|unsafe|untested", line)) == set(own["grade"])
    red = query(home, "SELECT count(*) FROM backtests WHERE result = 'red' AND model = 'zero-flat-normal'").item()
    found = {alert.name: texts for alert, texts in findings(Store(home), read_settings(home)).items()}
    assert red > 0 and found["red_traffic_light"] == found["e_backtest_alarm"] == found["unsafe_model"] == []


def test_risk_gives_the_recommended_models_rows_of_next_forecasts(home):
    columns = "symbol, level, side, model, grade, value_at_risk, expected_shortfall, value_at_risk_money"
    expected = query(home, f"SELECT {columns} FROM next_forecasts NATURAL JOIN recommendations WHERE level = 0.05")
    given = pl.DataFrame(answer(home, "--level", "0.05")).select(expected.columns)
    assert expected.height == 4 and sorted(given.rows()) == sorted(expected.rows())


def test_the_counts_are_those_of_plain_sql(home):
    counts = """
        SELECT symbol, level, side, count(*), count_if(hit), count_if(hit AND age <= 250),
            avg(loss_of(ret, side) / expected_shortfall) FILTER (WHERE hit)
        FROM (
            SELECT *, dense_rank() OVER (PARTITION BY symbol ORDER BY session DESC) AS age
            FROM forecasts WHERE model = 'zero-garch-t'
        )
        GROUP BY ALL ORDER BY ALL
    """
    given = query(home, "SELECT symbol, level, side, n, hits, recent_hits, shortfall_ratio FROM recommendations")
    assert sorted(given.rows()) == [pytest.approx(row) for row in query(home, counts).cast({pl.Decimal: int}).rows()]


def test_a_narrow_terminal_gets_the_same_numbers_without_wrapping(home, monkeypatch):
    wide = said(home, "risk")
    monkeypatch.setenv("COLUMNS", "80")
    narrow = said(home, "risk")
    assert max(map(len, wide.splitlines())) > 80 >= max(map(len, narrow.splitlines()))
    assert re.findall(r"[\d.]+%|\d+,\d+", narrow) == re.findall(r"[\d.]+%|\d+,\d+", wide)
    assert "A, daily: 1 day, as of 2020-12-31, by zero-garch-t" in narrow


def test_the_table_has_percent_and_money_and_what_is_stale_beside_them(home):
    long = answer(home, "A")[0]
    lines = said(home, "risk").splitlines()
    row = next(line for line in lines if line.startswith("A ") and "long" in line)
    for part in ("1 day", "2020-12-31", f"{long['value_at_risk']:.2%}", f"{long['expected_shortfall_money']:,.0f}"):
        assert part in row
    [number] = re.findall(r"stale (\[\d\])", next(line for line in lines if line.startswith("=B")))
    assert any(line.startswith(f"{number} Stale: its data end 13 days before") for line in lines)
    assert pl.read_csv(io.StringIO(said(home, "risk", "--format", "csv")))["symbol"][0] == "'=B"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["C"], "Use one of: =B, A"), (["--study", "x"], "Use one of: daily"), (["--level", "0.99"], "0.01, 0.05")],
)
def test_what_is_not_there_is_an_error_that_says_what_is(home, arguments, words):
    with pytest.raises(TailhouseError, match=words):
        said(home, "risk", *arguments)


def test_an_unsafe_recommendation_is_an_alert_and_old_numbers_say_that_they_are(tmp_path):
    home = desk(tmp_path, SETTINGS.replace(', "zero-garch-t"', ""))
    rows, found = answer(home), {a.name: texts for a, texts in findings(Store(home), read_settings(home)).items()}
    unsafe = [row for row in rows if row["grade"] == "unsafe"]
    assert unsafe and all(any(row["reason"] in text for text in found["unsafe_model"]) for row in unsafe)
    assert not any("Out of date" in row["cautions"] for row in rows)
    edit_settings(home, "window = 250", "window = 300")
    assert all("Out of date" in row["cautions"] for row in answer(home))


def test_status_reads_a_symbol_whose_settings_have_changed_since_rows_were_cleaned_out(tmp_path):
    home = new_home(tmp_path, SETTINGS)
    flat = pl.int_range(pl.len()) == 100
    rows = prices(1, DAYS[:300]).with_columns(close=pl.when(flat).then(pl.col("close").shift()).otherwise("close"))
    load(home, rows.with_columns(volume=pl.when(flat).then(0).otherwise(1000)), "A")
    assert stored(refresh(home), "rejected_rows")["reason"].to_list() == ["carried forward"]
    edit_settings(home, "window = 250", "window = 260")
    assert "stale from" in said(home, "status")


def test_a_mistake_in_a_book_does_not_make_its_instruments_look_out_of_date(tmp_path):
    book = '[portfolios.BOOK]\npositions = { TYPO = 1 }\n[studies.book]\nportfolios = ["BOOK"]\nfrequency = "1d"'
    home = new_home(tmp_path, SETTINGS + book)
    load(home, prices(1, DAYS[:300]), "A")
    with pytest.raises(TailhouseError, match="TYPO"):
        refresh(home)
    publish(home)
    assert [row["symbol"] for row in answer(home) if "Out of date" not in row["cautions"]] == ["A", "A"]


def test_before_a_run_risk_says_to_run_and_after_the_first_forecast_it_is_untested(tmp_path):
    home = new_home(tmp_path, f"{SETTINGS}horizon = 10")
    load(home, prices(1, DAYS[:255]), "A")
    publish(home)
    with pytest.raises(TailhouseError, match="Run `tailhouse run`"):
        said(home, "risk")
    publish(refresh(home))
    assert {(row["model"], row["grade"], row["reason"]) for row in answer(home)} == {
        ("zero-flat-normal", "untested", "No forecast has an outcome yet.")
    }


def test_a_books_stale_and_proxied_shares_stand_beside_its_number(tmp_path):
    book = '[portfolios.BOOK]\npositions = { A = 3e6, "=B" = 1e6 }\nlimit = 9e9\n'
    book += '[studies.book]\nportfolios = ["BOOK"]\n'
    home = desk(tmp_path, f'{book}frequency = "1d"\nwindow = 2000\nmodels = ["hs"]')
    [row] = answer(home)
    money = query(home, "SELECT value_at_risk FROM next_portfolio_forecasts WHERE level = 0.01").item()
    assert row["value_at_risk_money"] == pytest.approx(money)
    assert "Stale prices: 25% of the gross" in row["cautions"] and "Proxied: under 1%" in row["cautions"]
    assert "limit" not in row["cautions"] and "sessions have closed" in row["cautions"]
    alerts = {alert.name: texts for alert, texts in findings(Store(home), read_settings(home)).items()}
    assert "BOOK: The data end on 2020-12-31, so the forecast is not today's." in alerts["stale_data"]
    edit_settings(home, "limit = 9e9", "limit = 1000")
    assert "Over the limit: that of BOOK is 1,000." in answer(home)[0]["cautions"]
    assert "limit" not in answer(home, "--level", "0.05")[0]["cautions"]


def test_run_is_quiet_in_a_log_and_ends_with_a_large_books_riskiest_rows(fresh):
    fresh.settings_file.write_text('[studies.d]\nfrequency = "1d"\nwindow = 100\nmodels = ["hs"]')
    for number in range(9):
        load(fresh, prices(number, DAYS[:140]), f"S{number}")
    done = tailhouse(fresh, "run")
    riskiest = sorted(answer(fresh), key=lambda row: -row["value_at_risk"])[:10]
    shown = re.findall(r"^(S\d) .* (long|short) ", done.stdout, re.MULTILINE)
    assert done.stderr == "" and "Of 18 rows" in done.stdout
    assert shown == [(row["symbol"], row["side"]) for row in riskiest]


def test_in_a_terminal_run_shows_one_display(fresh):
    load(fresh, prices(0, DAYS[:140]), "A")
    fresh.settings_file.write_text('[studies.d]\nfrequency = "1d"\nwindow = 100\nmodels = ["hs"]')
    ours, theirs = pty.openpty()
    command, shown = [*COMMAND, "run", "--home", fresh.root], b""
    with subprocess.Popen(command, stderr=theirs, stdout=subprocess.DEVNULL, env=os.environ | {"TERM": "xterm"}) as run:
        os.close(theirs)
        with pytest.raises(OSError, match="Input/output"), open(ours, "rb", buffering=0) as terminal:
            while True:
                shown += terminal.read(4096)
    assert run.returncode == 0 and b" left" in shown and shown.count(b"\n") <= 1


def test_progress_weighs_subjects_by_size_and_never_goes_back():
    progress, shares = Progress(graph()), []
    progress.plan({"A": 300, "B": 100})
    for batch in (["A"], ["B"]):
        for step in graph().steps:
            progress.step(batch, step.name)
            progress.tasks(1, 1)
            shares.append(progress.share)
    assert shares == sorted(shares) and shares[-1] == pytest.approx(1)
    assert shares[len(graph().steps) - 1] == pytest.approx(0.75)
    assert [time_left(share, 60) for share in (0.01, 0.2, 0.9)] == ["", "about 4 min left", "about 10 s left"]


def test_a_new_settings_file_shows_the_default_study_ready_to_edit(tmp_path):
    home = new_home(tmp_path)
    load(home, prices(0, DAYS[:30]), "A")
    load(home, prices(1, DAYS[:30]), "B")
    text = home.settings_file.read_text()
    assert text.count("# [studies.daily]") == 1 and not read_settings(home).studies
    home.settings_file.write_text(re.sub(r"(?m)^# ?", "", text))
    written = read_settings(home).studies["daily"].model_dump()
    assert written == default_studies(Feed(86_400, False))["daily"].model_dump() | {"position": 1e6}


def test_load_speaks_in_the_exchanges_time(tmp_path):
    times = pl.datetime_range(datetime(2024, 7, 1, 13, 30), datetime(2024, 7, 1, 19, 30), "30m", eager=True)
    bars = pl.DataFrame({"time": times, "close": 10 + np.arange(13) / 100})
    [report] = load(new_home(tmp_path), bars, timezone="UTC")
    assert "2024-07-01 09:30 to 2024-07-01 16:00, New York time" in report.describe()


def test_version():
    assert re.fullmatch(r"tailhouse \d+\.\d+\.\d+\n", CliRunner().invoke(app, ["--version"]).stdout)
