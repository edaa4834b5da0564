"""What ``load`` tells the user about each file."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from zoneinfo import ZoneInfo

from ..quality.findings import Finding
from ..settings.study import DAY
from ..wording import first_few
from .draft import Entry

_LABELS = {"form": "file", "zone": "time zone", "span": "covers"}
_SHOWN = 3
"""Findings of one kind; the rest are counted."""
_FEW = 10
"""Up to this many symbols, each is reported in full."""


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
    zone: str = "UTC"
    """The exchange's."""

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
        return "\n".join([self._title(), *(f"  {_LABELS.get(name, name):<10} {text}" for name, text in lines.items())])

    def outline(self) -> str:
        """One line, for a file that was read just as the one before it."""
        return f"{self._title()}, read the same way; {self._span()}; {self._rows()}"

    def _title(self) -> str:
        return f"{self.source}: {self.kind} of {self.symbol}"

    def _span(self) -> str:
        first, last = self.entry.first_ts, self.entry.last_ts
        if (self.entry.bar_seconds or 0) >= DAY:
            return f"{first - timedelta(days=1):%Y-%m-%d} to {last - timedelta(days=1):%Y-%m-%d}"
        if self.entry.bar_seconds:
            first -= timedelta(seconds=self.entry.bar_seconds)
        zone, form = ZoneInfo(self.zone), "%Y-%m-%d %H:%M" + ":%S" * bool((self.entry.bar_seconds or 1) % 60)
        start, end = (f"{moment.astimezone(zone):{form}}" for moment in (first, last))
        is_place = "/" in self.zone and not self.zone.startswith("Etc/")
        clock = f"{self.zone.rpartition('/')[2].replace('_', ' ')} time" if is_place else last.astimezone(zone).tzname()
        return f"{start} to {end}, {clock}"

    def _rows(self) -> str:
        repeats = f" ({self.rows - self.new_rows:,} were already loaded)" if self.new_rows < self.rows else ""
        why = ", ".join(f"{reason}: {count:,}" for reason, count in sorted(self.reasons.items()))
        return f"{self.rows:,} kept{repeats}, {self.reasons.total():,} rejected" + (f" ({why})" if why else "")


def account(reports: list[LoadReport]) -> Iterator[str]:
    """What a load prints: every file of a few symbols, or a digest of many."""
    warnings = list(dict.fromkeys((report.symbol, text) for report in reports for text in report.warnings))
    if len({report.symbol for report in reports}) > _FEW:
        yield from _digest(reports)
        yield from _grouped(warnings)
        return
    last_facts: dict[str, dict[str, str]] = {}
    for report in reports:
        yield report.outline() if last_facts.get(report.kind) == report.facts else report.describe()
        last_facts[report.kind] = report.facts
    yield from (f"Warning: {symbol}: {text}" for symbol, text in warnings)


def _digest(reports: list[LoadReport]) -> Iterator[str]:
    """One example of each way in which files were read, so that an odd one stands out."""
    ways = defaultdict(list)
    for report in reports:
        facts = (text.replace(report.symbol, "") if name == "columns" else text for name, text in report.facts.items())
        ways[report.kind, *(re.sub(r"(?<=calls it )[^;]*|(?<=passed over )[\d,]+", "", t) for t in facts)].append(
            report
        )
    for first, *others in ways.values():
        yield first.describe()
        if others:
            yield f"Read the same way: {first_few(dict.fromkeys(report.symbol for report in others))}."
    rows, new = sum(report.rows for report in reports), sum(report.new_rows for report in reports)
    repeats = f" ({rows - new:,} were already loaded)" if new < rows else ""
    yield (
        f"In all: {len({report.symbol for report in reports}):,} symbols, {rows:,} rows kept{repeats}, "
        f"{sum(report.reasons.total() for report in reports):,} rejected. The loaded_files table lists each file."
    )


def _grouped(warnings: list[tuple[str, str]]) -> Iterator[str]:
    """Of warnings that differ only in their names and figures, the first few, and whom the rest concern."""
    kinds = defaultdict(list)
    for symbol, text in warnings:
        words = re.findall(r"(?<!\S)[a-z]{2,}(?= )", re.sub(r"'.*'", "", text))
        kinds[frozenset(word.removesuffix("s") for word in words)].append((symbol, text))
    for found in kinds.values():
        yield from (f"Warning: {symbol}: {text}" for symbol, text in found[:_SHOWN])
        if rest := found[_SHOWN:]:
            yield f"Warning: {len(rest):,} more like that, for {first_few(dict(rest))}."
    if any(len(found) > _SHOWN for found in kinds.values()):
        yield "The data_quality table has every finding about the data."


def warnings_from(findings: list[Finding]) -> list[str]:
    totals, seen = Counter(found.problem for found in findings), Counter[str]()
    warnings = []
    for found in findings:
        seen[found.problem] += 1
        if seen[found.problem] <= _SHOWN:
            warnings.append(found.detail)
        elif seen[found.problem] == _SHOWN + 1:
            more = totals[found.problem] - _SHOWN
            warnings.append(f"The data_quality table has {more:,} more like that, under {found.problem}.")
    return warnings
