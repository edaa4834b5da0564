"""Kill `load` and `run` with SIGKILL at random moments, run again, and compare every table with a clean run's.

python benchmarks/kills.py --kills 100
"""

import argparse
import random
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from datetime import date
from pathlib import Path

from measuring import TAILHOUSE, measure, new_home

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.warehouse import connect
from tailhouse.warehouse.storage.tables import tables

_SETTINGS = '[studies.s]\nfrequency = "15m"\nwindow = 40\nmodels = ["hs", "ar1-garch-t-evt"]\n'


def contents(home: Path) -> dict[str, list[tuple]]:
    with connect(home) as warehouse:
        names = [name for name in tables() if name != "loaded_files"]
        return {name: warehouse.sql(f"FROM {name} ORDER BY ALL").pl().rows() for name in names}


def killed(command: list[str], home: Path, sign: str, delay: float) -> bool:
    """Kill the command a little after it starts, or makes a file like ``sign``. False if it had finished."""
    before = set(home.glob(sign)) if sign else set()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while sign and process.poll() is None and not set(home.glob(sign)) - before:
            time.sleep(0.002)
        time.sleep(delay)
        process.kill()
    if process.returncode > 0:
        raise SystemExit(f"{command} failed after an earlier kill.")
    return process.returncode < 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    wanted, chance, kills, homes = parser.parse_args().kills, random.Random(0), Counter[str](), 0
    # What each phase leaves in the home first, and the longest wait after that, in seconds.
    loading = [
        ("load", "", 1.2),
        ("load", "store/*", 0.01),
        ("load", "store/data/*/*", 0.005),
        ("publish", ".*.draft", 0.1),
    ]
    running = [
        ("SQL", "store/data/*/returns-*", 0.2),
        *[("fit", "store/data/*/fits-*", 0.2)] * 2,
        ("backtests", "store/data/*/backtests-*", 0.3),
        ("backtests", "store/data/*/leaderboard-*", 0.1),
        *[("publish", ".*.draft", 0.2)] * 2,
    ]
    with tempfile.TemporaryDirectory() as scratch:
        simulated_bars(date(2024, 1, 1), date(2024, 6, 28), 15).write_csv(file := Path(scratch) / "bars.csv")
        home = Path(scratch) / "home"
        load = [*TAILHOUSE, "load", str(file), "--symbol", "SIMULATED", "--calendar", "XNYS", "--home", str(home)]
        run, clean = [*TAILHOUSE, "run", "--home", str(home)], None
        while kills.total() < wanted:
            new_home(home, _SETTINGS)
            for command, moments in ((load, loading), (run, running)):
                for phase, sign, longest in moments if clean else []:
                    kills[phase] += killed(command, home, sign, chance.uniform(0, longest))
                measure(*command)
            if clean and contents(home) != clean:
                raise SystemExit(f"The tables differ from the clean run's after these kills: {dict(kills)}")
            homes += bool(clean)
            clean = clean or contents(home)
            shutil.rmtree(home)
    print(f"{kills.total()} kills in {homes} homes {dict(kills)}: every table equalled the clean run's.")


if __name__ == "__main__":
    main()
