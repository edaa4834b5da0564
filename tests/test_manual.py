"""The manual's examples, run as written on the demo."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from homes import COMMAND, query

from tailhouse.warehouse.dictionary import data_dictionary
from tailhouse.warehouse.engine.queries import user_models
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.settings.document import Settings
from tailhouse.warehouse.storage.store import Store

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def on_the_demo(test):
    return pytest.mark.slow(pytest.mark.xdist_group("demo")(test))


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.DOTALL | re.MULTILINE)


def succeed(command, folder):
    environment = {name: value for name, value in os.environ.items() if name not in ("TAILHOUSE_HOME", "COLUMNS")}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def follow(page, folder):
    """Type the page's commands, add its settings to the file, and look for each line of output that it shows."""
    script, shown = ["set -e", f'tailhouse() {{ {shlex.join(COMMAND)} "$@"; }}'], []
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE):
        if language == "sh":
            script += [line for line in block.splitlines() if not line.startswith(("make ", "source ", "tailhouse ui"))]
        elif language == "toml":
            script.append(f"echo {shlex.quote(block)} >> tailhouse.toml")
        elif language == "text":
            shown += [line.split() for line in block.splitlines() if line]
    printed = [line.split() for line in succeed(["bash", "-c", "\n".join(script)], folder).splitlines()]
    assert shown and [" ".join(line) for line in shown if line not in printed] == []


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """As ``make demo`` leaves it."""
    folder = tmp_path_factory.mktemp("manual")
    printed = succeed([*COMMAND, "demo", "--home", "demo"], folder)
    assert all(word in printed for word in ("SP500", "NASDAQ", "SIMULATED_TICKS", "auto", "sound", "tailhouse ui"))
    return folder


@on_the_demo
def test_the_readmes_commands(folder):
    (folder / "prices").mkdir()
    bars = (folder / "demo/demo_files/SIMULATED_BARS.csv").read_text().splitlines()
    (folder / "prices/ACME.csv").write_text("\n".join(bars[: 1 + 25 * 78]) + "\n")
    follow("README.md", folder)
    assert "ACME" in (folder / "desk/reports/index.html").read_text()


@on_the_demo
def test_the_tutorial_gives_what_it_shows(folder, tmp_path):
    (tmp_path / "demo").symlink_to(folder / "demo")
    follow("docs/tutorial.md", tmp_path)
    assert "BOOK" in (tmp_path / "desk/reports/index.html").read_text()


@on_the_demo
@pytest.mark.parametrize("page", ["README.md", "docs/cookbook.md", "docs/python.md", "docs/portfolios.md"])
def test_python_examples(folder, page):
    [code] = examples(page, "python")
    assert "shape: (" in succeed([sys.executable, "-c", code], folder)


@on_the_demo
def test_each_cookbook_query_gives_rows_and_its_model_builds(folder):
    *queries, model = examples("docs/cookbook.md", "sql")
    home = Home.find(folder / "demo")
    assert len(queries) >= 12
    assert [sql for sql in queries if query(home, sql).is_empty()] == []
    (home.sql_folder / "monthly.sql").write_text(model)
    user_models.build(Store(home), user_models.user_models(home)["monthly"])
    assert query(home, "SELECT sum(breaches) FROM monthly").item() > 0


@on_the_demo
def test_the_demo_has_a_book(folder):
    home = Home.find(folder / "demo")
    assert set(query(home, "FROM risk_contributions WHERE portfolio = 'BOOK'")["symbol"]) == {"SP500", "NASDAQ"}
    [sql] = examples("docs/portfolios.md", "sql")
    assert query(home, sql).is_empty() and query(home, "FROM aligned_returns").height > 10_000


def test_every_example_of_settings_is_valid():
    blocks = [block for page in PAGES for block in examples(page, "toml")]
    assert len([Settings.model_validate(tomllib.loads(block)) for block in blocks]) > 4


def test_the_data_dictionary_is_up_to_date():
    assert (ROOT / "docs/tables.md").read_text("utf-8") == data_dictionary() + "\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], anchor


def test_every_subpackage_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    files = [file for folder in listed["package-dir"].values() for file in (ROOT / folder).rglob("__init__.py")]
    assert {".".join(["tailhouse", *file.parent.relative_to(ROOT).parts]) for file in files} == set(listed["packages"])
