import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import special

from tailhouse.risk.distributions.t import digamma
from tailhouse.risk.estimation.sums import sum_of_logs


def test_a_cached_kernel_notices_an_edit_to_what_it_calls_in_another_file(tmp_path):
    head = "from tailhouse.risk.compiled import exact, reduction\n"
    (tmp_path / "outer.py").write_text(f"{head}from inner import inner\n@exact\ndef outer(x): return inner(x) + 1\n")
    command = [sys.executable, "-B", "-c", "from outer import outer; print(outer(1.0))"]
    for factor in (2, 3):
        (tmp_path / "inner.py").write_text(f"{head}@reduction\ndef inner(x): return {factor} * x\n")
        assert float(subprocess.check_output(command, cwd=tmp_path)) == factor + 1


def test_digamma_is_scipys():
    points = np.geomspace(1, 300, 200)
    assert [digamma(x) for x in points] == pytest.approx(special.psi(points), abs=1e-14, rel=0)


@pytest.mark.parametrize("size", [1, 1024, 1025, 5000])
def test_a_sum_of_logarithms_is_right_at_any_scale_and_refuses_what_has_none(size):
    for values in (np.exp(np.random.default_rng(0).uniform(-600, 600, size)), np.full(size, np.nextafter(2, 0))):
        assert sum_of_logs(values, size) == pytest.approx(math.fsum(np.log(values)), rel=1e-13, abs=1e-10)
    for bad in (0.0, -1.0, math.inf, math.nan):
        assert math.isnan(sum_of_logs(np.append(values[1:], bad), size))
