"""Run the five presets on real data, and print what each paper's question gets for an answer.

python benchmarks/papers.py HOME

The data are in the folder that TAILHOUSE_TEST_DATA names, by default ../shared/data.
"""

import os
import sys
from pathlib import Path

import polars as pl
from arch.data import nasdaq

from tailhouse.pipelines.running import Request, run_and_report
from tailhouse.warehouse import connect
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import LoadOptions, load_files

DATA = Path(os.environ.get("TAILHOUSE_TEST_DATA", "../shared/data"))
_FILES = {
    "SPX": ("bars/histdata_spxusd_1m", "XNYS"),
    "IBM": ("ticks/tsay/ibm_1990_trades_with_quotes.csv.gz", "XNYS"),
    "SP500": ("daily/sp500_1950_2015.csv.gz", None),
    "BELEX15": ("daily/belex15_2005_2018.csv", None),
}
_SETTINGS = """
[studies]
alonso-serna = { preset = "alonso-serna", symbols = ["SPX"] }
paul-karmakar = { preset = "paul-karmakar", symbols = ["SPX"], window = 250 }
belex15 = { preset = "belex15", symbols = ["BELEX15"] }
isivar = { preset = "isivar", symbols = ["IBM"], threshold = 0.125 }

[studies.vieira]
preset = "vieira"
symbols = ["SP500", "NASDAQ", "BELEX15"]
start = 2000-01-01
end = 2011-12-31
periods = { before = [2000-01-01, 2007-07-31], crisis = [2007-08-01, 2011-12-31] }
"""
_BOARD = """
    SELECT level, model, n, round(100 * hit_rate, 2) AS "hits %", rank, in_confidence_set AS in_set,
        round(lopez_loss, 1) AS lopez, passes_coverage AS coverage, verdict
    FROM leaderboard WHERE study = '{}' AND period = 'all' AND side = 'long' ORDER BY level DESC, rank
"""
_QUESTIONS = {
    **{study: _BOARD.format(study) for study in ("alonso-serna", "paul-karmakar", "belex15", "isivar")},
    "paul-karmakar's tests": """
        SELECT model, count_if(p_value >= 0.05 AND test IN ('kupiec', 'independence', 'conditional_coverage', 'dq'))
            AS passed_of_12, round(1e6 * avg(statistic) FILTER (WHERE test = 'embrechts'), 1) AS embrechts
        FROM backtests WHERE study = 'paul-karmakar' AND period = 'all' AND side = 'long' GROUP BY 1 ORDER BY 1
    """,
    "vieira: symbols of 3 on which conditional coverage holds": """
        PIVOT (FROM leaderboard WHERE study = 'vieira' AND side = 'long' AND period IN ('all', 'before', 'crisis'))
        ON period, level USING count_if(passes_coverage) GROUP BY model ORDER BY model
    """,
    "isivar's duration tests": """
        PIVOT (FROM backtests WHERE study = 'isivar' AND period = 'all' AND side != 'short')
        ON test IN ('kupiec', 'j_laguerre_cc', 'j_geometric_cc') USING round(first(p_value), 3)
        GROUP BY model, side, level ORDER BY ALL
    """,
    "fits": "SELECT study, status, count(*) AS fits FROM fits GROUP BY ALL ORDER BY ALL",
}


def main() -> None:
    home = Home.find(sys.argv[1])
    if not home.exists():
        home.root.mkdir(parents=True, exist_ok=True)
        home.settings_file.write_text(_SETTINGS)
        for symbol, (path, calendar) in _FILES.items():
            load_files(home, [DATA / path], LoadOptions(symbol=symbol, calendar=calendar))
        nasdaq.load().to_csv(file := home.root / "nasdaq.csv")
        load_files(home, [file], LoadOptions(symbol="NASDAQ"))
    run_and_report(home, Request())
    with connect(home) as warehouse, pl.Config(tbl_rows=-1, tbl_cols=-1, fmt_str_lengths=80, tbl_width_chars=200):
        for title, query in _QUESTIONS.items():
            print(title, warehouse.sql(query).pl(), sep="\n")


if __name__ == "__main__":
    main()
