"""Each paper's design as the settings of a study."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    "alonso-serna": {
        "frequency": "10m",
        "seasonality": "tod_dow",
        "window": 170,
        "expanding": True,
        "refit": "step",
        "levels": [0.05],
        "models": [
            "hs",
            "arma11-flat-normal-fhs",
            *(
                f"arma11-{variance}{dummies}-{distribution}"
                for distribution in ("normal", "t")
                for variance in ("garch", "gjr")
                for dummies in ("", "+dow", "+hod", "+dowhod")
            ),
        ],
    },
    "paul-karmakar": {
        "frequency": "5m",
        "seasonality": "tod",
        "complete_sessions": True,
        "window": 749,
        "refit": "step",
        "levels": [0.05, 0.01, 0.005],
        "models": [
            f"ar1-{variance}-{distribution}-evt"
            for variance in ("garch", "cgarch")
            for distribution in ("normal", "t", "skewt")
        ],
    },
    "vieira": {
        "frequency": "1d",
        "window": 250,
        "expanding": True,
        "tail_window": 250,
        "refit": "day",
        "levels": [0.05, 0.01],
        "models": [
            "hs",
            "zero-ewma-normal-fhs",
            *(f"const-{variance}-t-fhs" for variance in ("garch", "gjr", "egarch", "aparch")),
        ],
    },
    "belex15": {
        "frequency": "1d",
        "window": 500,
        "expanding": True,
        "refit": "day",
        "levels": [0.1, 0.05, 0.02, 0.01, 0.005, 0.001],
        "models": [
            *(f"zero-ewma-{distribution}" for distribution in ("normal", "t")),
            *(
                f"arma11-{variance}-{distribution}-evt"
                for variance in ("garch", "igarch")
                for distribution in ("normal", "t")
            ),
        ],
    },
    "isivar": {
        "frequency": "event",
        "seasonality": "tod_dow",
        "window": 23,
        "refit": "never",
        "levels": [0.05, 0.025, 0.01],
        "models": ["acd22-exp-fhs", "event-hs"],
    },
}
