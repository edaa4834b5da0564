"""``tailhouse demo``: real daily prices that come with arch, and simulated intraday bars and quotes."""

import shlex
import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from ...warehouse.errors import TailhouseError
from ...warehouse.home import Home
from .options import HomeOption

if TYPE_CHECKING:
    import polars as pl

_SETTINGS = """\
# The demo. SP500 and NASDAQ are real daily prices; the SIMULATED symbols are not real.

[studies.daily]
symbols = ["SP500", "NASDAQ"]
frequency = "1d"
start = 2004-01-01
window = 1000
refit = "month"
models = ["auto", "hs", "ar1-garch-t"]
periods = { crisis = [2008-01-01, 2009-06-30] }
position = 1_000_000

[studies.ten_days]
symbols = ["SP500"]
frequency = "1d"
horizon = 10
window = 1000
refit = "month"
models = ["auto", "hs", "ar1-garch-t"]
position = 1_000_000

[studies.intraday]
symbols = ["SIMULATED_BARS"]
frequency = "5m"
window = 120
refit = "day"
seasonality = "tod"
models = ["auto", "hs", "ar1-garch-t"]

[studies.to_the_close]
symbols = ["SIMULATED_BARS"]
frequency = "5m"
horizon = "close"
window = 120
refit = "day"
seasonality = "tod"
models = ["auto", "hs"]

[studies.events]
symbols = ["SIMULATED_TICKS"]
frequency = "event"
window = 15
refit = "day"
models = ["acd11-gengamma-fhs", "event-hs"]

[portfolios.BOOK]
positions = { SP500 = 1_000_000, NASDAQ = -400_000 }
stress = { dotcom = [2000-03-10, 2000-04-14], lehman = [2008-09-12, 2008-10-10] }
limit = 50_000

[studies.book]
portfolios = ["BOOK"]
frequency = "1d"
window = 1000
refit = "month"
models = ["auto", "hs", "riskmetrics"]
"""
_SYMBOLS = ("SP500", "NASDAQ", "SIMULATED_BARS", "SIMULATED_TICKS")


def demo(home: HomeOption = None) -> None:
    """Fill a new home with the built-in data, run everything and print the results."""
    run_demo(Home.find(home))


def run_demo(home: Home) -> None:
    from ...warehouse.loading import LoadOptions, load_files
    from ...warehouse.settings.document import read_settings
    from ...warehouse.storage.store import Store
    from ..running import Request, run_and_report

    settings = read_settings(home)
    known = {*settings.instruments, *(Store(home).symbols() if home.exists() else [])}
    is_demo = home.settings_file.exists() and home.settings_file.read_bytes().startswith(b"# The demo.")
    if (known or settings.studies) and not is_demo:
        raise TailhouseError(f"{home.root} is already a home. Give the demo a new one with --home.")
    folder = home.root / "demo_files"
    folder.mkdir(parents=True, exist_ok=True)
    if not is_demo:
        home.settings_file.write_text(_SETTINGS, "utf-8")
    for symbol, rows in _data().items():
        rows.write_csv(file := folder / f"{symbol}.csv")
        load_files(home, [file], LoadOptions(symbol=symbol, calendar="XNYS"))
        print(f"Loaded {symbol}: {rows.height:,} rows from {file.name}", file=sys.stderr)
    run_and_report(home, Request())
    print("The SIMULATED symbols are simulated, and the others are real.\n")
    where = "" if home.root == Path.cwd() else f" --home {shlex.quote(str(_short(home.root)))}"
    print("Try next:")
    print(f"  tailhouse risk BOOK SP500{where}\n  tailhouse report{where}\n  tailhouse ui{where}")


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _data() -> dict[str, "pl.DataFrame"]:
    import polars as pl
    from arch.data import nasdaq, sp500

    from .simulation import simulated_bars, simulated_quotes

    real = (pl.from_pandas(source.load().reset_index()).cast({"Date": pl.Date}) for source in (sp500, nasdaq))
    bars = simulated_bars(date(2024, 1, 1), date(2024, 12, 31))
    return dict(zip(_SYMBOLS, [*real, bars, simulated_quotes(date(2024, 11, 1), date(2024, 12, 31))], strict=True))
