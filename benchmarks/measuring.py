"""Measuring a command in processes of its own, start-up included."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

TAILHOUSE = [sys.executable, "-m", "tailhouse.pipelines"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    gigabytes: float
    """The peak of the resident memory of the process and its children together."""

    def __add__(self, later: "Cost") -> "Cost":
        peak = max(self.gigabytes, later.gigabytes)
        return Cost(self.seconds + later.seconds, self.cpu_seconds + later.cpu_seconds, peak)

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.cpu_seconds:.1f} s of CPU, {self.gigabytes:.2f} GB"


def measure(*command: object) -> Cost:
    start, peak, errors = time.perf_counter(), 0, tempfile.TemporaryFile()  # noqa: SIM115
    process = psutil.Popen([str(word) for word in command], stdout=subprocess.DEVNULL, stderr=errors)
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
        time.sleep(0.05)
    _, status, usage = ended
    if status:
        errors.seek(0)
        raise SystemExit(f"This failed: {command}\n{errors.read().decode()[-2000:]}")
    peak = max(peak, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak / 1e9)


def new_home(folder: Path, settings: str) -> Path:
    folder.mkdir()
    (folder / "tailhouse.toml").write_text(settings)
    return folder
