import json

import pytest
from model_specimens import specimens
from recorded_outputs import FILE, moved, record, summary

from tailhouse.risk import parse_model

AGAIN = "run `python tests/recorded_outputs.py`."


@pytest.mark.parametrize("model", specimens())
def test_a_models_results_change_only_with_its_version(model):
    recorded = json.loads(FILE.read_text()).get(model)
    assert recorded, f"This model is new: {AGAIN}"
    assert recorded["version"] == parse_model(model).version, f"Its version has moved: {AGAIN}"
    assert moved(recorded["summary"], summary(model)) == [], f"Raise the changed part's VERSION, then {AGAIN}"


def test_recording_refuses_changed_results_until_the_version_moves(tmp_path):
    file, now = tmp_path / "outputs.json", summary("hs")
    before = {"version": parse_model("hs").version, "summary": now | {"value_at_risk": 1.001 * now["value_at_risk"]}}
    file.write_text(json.dumps({"hs": before}))
    with pytest.raises(SystemExit, match="hs changed in value_at_risk"):
        record(file, ["hs"])
    assert json.loads(file.read_text()) == {"hs": before}
    file.write_text(json.dumps({"hs": before | {"version": "older"}}))
    record(file, ["hs"])
    assert json.loads(file.read_text())["hs"]["summary"] == now


def test_a_version_names_only_the_parts_that_the_model_uses():
    def parts(model):
        return {part.partition(":")[0] for part in parse_model(model).version.split()}

    assert parts("hs") == parts("zero-flat-normal-fhs@tod") == {"walking", "historical", "empirical"}
    assert parts("ar1-gjr-skewt-evt") - parts("ar1-garch-t") == {"gjr", "skewt", "pareto"}
    assert not parts("auto") & {"garch", "flat", "parametric"}
