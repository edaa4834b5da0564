"""Showing how far a run has come, on standard error: one live line in a terminal, and nothing in a log."""

import time
from collections.abc import Mapping

from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TaskProgressColumn, TextColumn
from rich.progress import Progress as Display

from ...warehouse.engine.step import Graph
from ...warehouse.wording import first_few

_BEFORE_FITS, _FITS = 0.15, 0.6
"""Rough shares of a subject's time. The rest goes on judging its forecasts."""
_SETTLED_SHARE = 0.05
"""Before so much is done, the time left would be a wild guess."""


class Progress:
    def __init__(self, graph: Graph, *, verbose: bool = False) -> None:
        """If ``verbose``, it also writes a line for each step."""
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        text = (TextColumn(f"{{task.{field}}}", markup=False) for field in ("fields[left]", "description"))
        columns = (SpinnerColumn(), BarColumn(20), TaskProgressColumn(), *text)
        self._display = Display(*columns, console=self._console, transient=True, disable=not self._console.is_terminal)
        self._line = self._display.add_task("starting", total=1, left="")
        self._verbose, self._stretches = verbose, _stretches(graph)
        self._order, self._place = {step.name: place for place, step in enumerate(graph.steps)}, 0
        self._sizes: Mapping[str, float] = {}
        self._done: dict[str, float] = {}
        self._current: list[str] = []
        self._stretch, self._started = (0.0, 0.0), time.monotonic()

    def __enter__(self) -> "Progress":
        self._display.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._console.is_terminal:
            self._display.stop()

    def say(self, message: str) -> None:
        self._console.print(message)

    def plan(self, sizes: Mapping[str, float]) -> None:
        """The subjects that have work to do, and how large each is."""
        self._sizes, self._done, self._started = sizes, {}, time.monotonic()

    def step(self, subjects: list[str], name: str) -> None:
        stretch = self._stretches.get(name, (1.0, 1.0))
        place = self._order.get(name, len(self._order))
        if place < self._place:  # A new batch has begun, so those before it are finished.
            self._done = dict.fromkeys(self._done, 1.0)
        self._current, self._stretch, self._place = subjects, stretch, place
        text = ": ".join(filter(None, [first_few(subjects, 1), name]))
        self._display.update(self._line, description=text.replace("_", " "))
        self.tasks(0, 1)
        if self._verbose:
            self.say(text)

    def tasks(self, done: int, total: int) -> None:
        start, stop = self._stretch
        for name in self._current:
            self._done[name] = max(self._done.get(name, 0.0), start + (stop - start) * done / total)
        if self._console.is_terminal:
            left = time_left(self.share, time.monotonic() - self._started)
            self._display.update(self._line, completed=self.share, left=left)

    @property
    def share(self) -> float:
        done = sum(size * self._done.get(name, 0.0) for name, size in self._sizes.items())
        return done / (sum(self._sizes.values()) or 1)


def time_left(share: float, seconds: float) -> str:
    if share < _SETTLED_SHARE:
        return ""
    left = seconds * (1 - share) / share
    return f"about {left / 60:.0f} min left" if left > 90 else f"about {5 * (1 + left // 5):.0f} s left"


def _stretches(graph: Graph) -> dict[str, tuple[float, float]]:
    """By step, how much of a subject's work is done when it starts and when it ends."""
    fitting = [step for step in graph.forecasting if "fits" in step.tables]
    found = dict.fromkeys((step.name for step in fitting), (_BEFORE_FITS, _BEFORE_FITS + _FITS))
    for evaluates, start, stop in ((False, 0.0, _BEFORE_FITS), (True, _BEFORE_FITS + _FITS, 1.0)):
        names = [step.name for step in graph.steps if step.evaluates == evaluates and step not in fitting]
        each = (stop - start) / len(names)
        found |= {name: (start + place * each, start + (place + 1) * each) for place, name in enumerate(names)}
    return found
