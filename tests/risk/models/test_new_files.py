"""The manual's new variance and new family, each added as one file to a copy of the package."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tailhouse.risk
from tailhouse.risk import parse_model

RISK = Path(tailhouse.risk.__file__).parent
MANUAL = Path(__file__).parents[3] / "docs" / "adding-models.md"
PRELUDE = """
import json, numpy as np
from risk import ModelError, fit, parse_model, roll
ret = np.random.default_rng(0).standard_t(5, 300)
"""


@pytest.fixture
def package(tmp_path):
    shutil.copytree(RISK, tmp_path / "risk", ignore=shutil.ignore_patterns("__pycache__", "backtests", "diagnostics"))
    return tmp_path / "risk"


def example(heading):
    return re.search(r"```python\n(.*?)```", MANUAL.read_text().partition(f"## {heading}\n")[2], re.DOTALL)[1]


def run(package, expression):
    code = f"{PRELUDE}\nprint(json.dumps({expression}))"
    return json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=package.parent))


def test_a_variance_without_a_version_is_versioned_by_its_text_and_leaves_others_alone(package):
    models, file = ["hs", "auto", "ar1-garch-t", "ar1-arch1-t"], package / "variances" / "arch1.py"
    versions = []
    for text in (example("Adding a variance model"), example("Adding a variance model").replace("0.3", "0.4")):
        file.write_text(text)
        versions.append(run(package, f"[parse_model(name).version for name in {models}]"))
        assert versions[-1][:3] == [parse_model(name).version for name in models[:3]]
    assert versions[0][3] != versions[1][3]


def test_the_manuals_variance_recovers_its_parameters(monkeypatch, tmp_path):
    from tailhouse.risk import variances
    from tailhouse.risk.estimation.estimator import Estimator
    from tailhouse.risk.estimation.likelihood import Stretch
    from tailhouse.risk.models.volatility.return_likelihood import return_likelihood

    (tmp_path / "arch1.py").write_text(example("Adding a variance model"))
    monkeypatch.setattr(variances, "__path__", [*variances.__path__, str(tmp_path)])
    ret, last = np.random.default_rng(0).normal(size=20_000), 0.0
    for t in range(ret.size):
        ret[t] = last = ret[t] * np.sqrt(0.5 + 0.4 * last**2)
    spec = tailhouse.risk.ModelSpec("zero-arch1-normal", "arch1", "normal")
    estimate = Estimator(lambda stretch: return_likelihood(spec, stretch)).fit(Stretch(ret, ret.size))
    assert estimate.likelihood.parameters(estimate.x) == pytest.approx({"omega": 0.5, "alpha": 0.4}, abs=0.03)


def test_a_family_without_a_likelihood_or_sigma_is_one_file(package):
    (package / "models" / "worst.py").write_text(example("Adding a family"))
    rows = run(package, "roll(ret, 'worst', 250, 7, levels=[0.01]).filter(side='long').to_dict(as_series=False)")
    ret = np.random.default_rng(0).standard_t(5, 300)
    assert rows["value_at_risk"] == [-ret[t - 99 : t].min() for t in range(250, 300)]
    assert rows["hit"] == [bool(ret[t] < ret[t - 99 : t].min()) for t in range(250, 300)]
    assert {*rows["mu"], *rows["sigma"], *rows["pit"], *rows["expected_shortfall"]} == {None}
