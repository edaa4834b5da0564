"""What ``load`` tells the user about each file."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta

from ..quality.findings import Finding
from ..settings.study import DAY
from .draft import Entry

_SHOWN = 3
"""Findings of one kind; the rest are counted."""


@dataclass
class LoadReport:
    """One file's rows of one kind for one symbol."""

    symbol: str
    entry: Entry
    facts: dict[str, str]
    reasons: Counter[str]
    """Rejected rows, by reason."""
    new_rows: int
    """Those that were not loaded already."""
    warnings: list[str] = field(default_factory=list)

    @property
    def source(self) -> str:
        return self.entry.source

    @property
    def kind(self) -> str:
        return self.entry.kind

    @property
    def rows(self) -> int:
        return self.entry.rows_read

    def describe(self) -> str:
        lines = self.facts | {"span": self._span(), "rows": self._rows()}
        return "\n".join([self._title(), *(f"  {name:<8} {text}" for name, text in lines.items())])

    def outline(self) -> str:
        """One line, for a file that was read just as the one before it."""
        return f"{self._title()}, read the same way; {self._span()}; {self._rows()}"

    def _title(self) -> str:
        return f"{self.source}: {self.kind} of {self.symbol}"

    def _span(self) -> str:
        first, last = self.entry.first_ts, self.entry.last_ts
        if (self.entry.bar_seconds or 0) >= DAY:
            return f"{first - timedelta(days=1):%Y-%m-%d} to {last - timedelta(days=1):%Y-%m-%d}"
        return f"{first:%Y-%m-%d %H:%M:%S} to {last:%Y-%m-%d %H:%M:%S} UTC"

    def _rows(self) -> str:
        repeats = f" ({self.rows - self.new_rows:,} were already loaded)" if self.new_rows < self.rows else ""
        why = ", ".join(f"{reason}: {count:,}" for reason, count in sorted(self.reasons.items()))
        return f"{self.rows:,} kept{repeats}, {self.reasons.total():,} rejected" + (f" ({why})" if why else "")


def warnings_from(findings: list[Finding]) -> list[str]:
    totals, seen = Counter(found.problem for found in findings), Counter[str]()
    warnings = []
    for found in findings:
        seen[found.problem] += 1
        if seen[found.problem] <= _SHOWN:
            warnings.append(found.detail)
        elif seen[found.problem] == _SHOWN + 1:
            warnings.append(f"The data_quality table has {totals[found.problem] - _SHOWN:,} more of {found.problem}.")
    return warnings
