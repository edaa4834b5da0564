"""What should make a reader doubt the numbers: the alerts' findings, and runs and files that failed."""

from collections.abc import Iterator
from typing import NamedTuple

from ..warehouse.loading.inbox import set_aside_files
from ..warehouse.storage.store import Store
from .subjects import Symbol

SEVERITIES = ("error", "warning", "info")
EXAMPLES = 20
LONGEST_TEXT = 600
NOTES = "Notes, which are not warnings"


class Notice(NamedTuple):
    check: str
    """An alert's name, or a heading for what no alert covers."""
    severity: str
    symbol: str
    """Empty if it concerns the whole home."""
    title: str
    texts: list[str]
    """The latest first."""
    total: int = 1
    """How many texts there are, of which a few are kept."""
    study: str | None = None

    @property
    def is_warning(self) -> bool:
        return self.severity != "info"

    @property
    def line(self) -> str:
        whose = f"{self.symbol}, {self.study}, " if self.study else f"{self.symbol}: "
        return whose + self.texts[0] + f" ({self.total:,} in all)" * (self.total > 1)


def failures(store: Store, symbols: list[Symbol]) -> Iterator[Notice]:
    yield from (Notice("Settings", "error", s.name, "Settings", [s.fault]) for s in symbols if s.fault)
    for (symbol, step), text in store.failures().items():
        yield Notice("Failed runs", "error", symbol, f"Failed run: {step}", [text[:LONGEST_TEXT]])
    for file, reason in set_aside_files(store.home).items():
        yield Notice("Files set aside", "warning", "", "File not loaded", [f"{file}: {reason[:LONGEST_TEXT]}"])
