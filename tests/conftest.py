import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real market data, which belongs to others and is kept outside the project."""
    folder = Path(os.environ.get("TAILHOUSE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real data in {folder}; set TAILHOUSE_TEST_DATA")
    return folder


@pytest.fixture(autouse=True)
def wide_terminal(monkeypatch):
    """Tables fold to fit ``COLUMNS``, which a shell or readline may have set."""
    monkeypatch.setenv("COLUMNS", "200")
