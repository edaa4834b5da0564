"""Showing what a run is doing, on standard error: one live line in a terminal, and a line a step elsewhere."""

from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Display

_BRIEF = ("publishing",)


class Progress:
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        columns = (SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False), BarColumn())
        live = self._console.is_terminal
        self._display = Display(*columns, console=self._console, transient=True, disable=not live)
        self._line = self._display.add_task("starting", total=None)
        self._said = ""

    def __enter__(self) -> "Progress":
        self._display.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._console.is_terminal:
            self._display.stop()

    def say(self, message: str) -> None:
        self._said = message
        self._console.print(message)

    def step(self, symbols: list[str], name: str) -> None:
        whose = f"{len(symbols)} symbols from {symbols[0]}" if len(symbols) > 1 else "".join(symbols)
        text = f"{whose}: {name}" if whose else name
        self._display.update(self._line, description=text, completed=0, total=1)
        if not self._console.is_terminal and name not in _BRIEF and text != self._said:
            self.say(text)

    def tasks(self, done: int, total: int) -> None:
        self._display.update(self._line, completed=done, total=total + 1)
