import pickle
import subprocess
import sys

import pytest
from model_specimens import specimens

import tailhouse.risk
from tailhouse.risk import ModelError, ModelSpec, parse_model


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("hs", {"variance": "flat", "distribution": "normal", "tail": "fhs"}),
        ("zero-ewma-t", {"variance": "ewma", "distribution": "t", "decay": 0.94}),
        ("zero-ewma0.97-t", {"variance": "ewma", "distribution": "t", "decay": 0.97}),
        ("ar12-cgarch-t-evt", {"variance": "cgarch", "distribution": "t", "tail": "evt", "constant": True, "p": 12}),
        (
            "arma21-gjr+dowhod-skewt@tod_dow",
            {"variance": "gjr", "distribution": "skewt", "dummies": "dowhod", "seasonality": "tod_dow"}
            | {"constant": True, "p": 2, "q": 1},
        ),
        (
            "logacd21-burr-normal",
            {"variance": "logacd", "distribution": "burr", "tail": "normal", "p": 2, "q": 1, "is_event": True},
        ),
    ],
)
def test_a_name_gives_its_parts(name, parts):
    assert pickle.loads(pickle.dumps(parse_model(name))) == ModelSpec(name, **parts)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("garch", "Write MEAN-VARIANCE"),
        ("ma1-garch-t", "unknown mean 'ma1'"),
        ("ar1-grach-t", "unknown variance 'grach'. Use one of aparch, cgarch"),
        ("ar1-_quadratic-t", "unknown variance"),
        ("ar1-garch-ged", "unknown distribution"),
        ("ar1-garch-t-gpd", "unknown tail"),
        ("ar1-garch-t@", "unknown seasonality"),
        ("ar1-egarch+dow-t", "takes no dummies"),
        ("ar1-garch+month-t", "unknown dummies"),
        ("zero-ewma94-t", "between 0 and 1"),
        ("arma11-figarch-t", "no moving-average"),
        ("acd01-exp-fhs", "P at least 1"),
        ("acd11-t-fhs", "unknown error law"),
        ("acd11-exp-fhs@fff", "does not apply to durations"),
    ],
)
def test_a_bad_name_gives_the_cause(name, message):
    with pytest.raises(ModelError, match=message):
        parse_model(name)


def test_parsing_a_name_imports_nothing_slow():
    code = (
        "import sys, tailhouse.risk.walk_inputs; from tailhouse.risk import parse_model; "
        "[(spec.version, spec.reads, spec.own_seasonality) for spec in map(parse_model, sys.argv[1:])];"
        "print(sorted({'numba', 'scipy', 'arch', 'polars'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, *specimens()], text=True) == "[]\n"


def test_the_specification_imports_without_numpy():
    code = "import sys, tailhouse.risk.spec; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_no_submodule_shadows_a_public_name():
    loaded = [getattr(tailhouse.risk, name) for name in tailhouse.risk.__all__]
    assert [getattr(tailhouse.risk, name) for name in tailhouse.risk.__all__] == loaded
    assert all(map(callable, loaded))
