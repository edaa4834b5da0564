"""The first page: each subject's next forecast at one level, what has no forecast yet, and the warnings."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from .alerts import CHECKS
from .formats import confidence
from .notices import Notice
from .outlooks import Outlook, headline
from .rendering import render
from .subjects import Page, Symbol
from .waiting import Waiting

MOST_LISTED = 600
"""Of one check's notices."""
_BEST_FIRST = ("sound", "usable", "untested", "unsafe")


@dataclass(frozen=True)
class IndexEntry:
    """A subject's rows in the index."""

    subject: Page
    outlooks: list[Outlook]
    warnings: list[Notice]

    @property
    def is_book(self) -> bool:
        return self.subject.symbol.portfolio is not None

    @property
    def sides(self) -> list[Outlook]:
        return headline(self.outlooks)

    @property
    def cautions(self) -> list[str]:
        """Those of the numbers shown, and any unsafe grade at a level that is not shown."""
        own = dict.fromkeys(caution for outlook in self.sides for caution in outlook.cautions)
        hidden = [outlook for outlook in self.outlooks if outlook.grade == "unsafe" and outlook not in self.sides]
        cases = " and ".join(f"{confidence(outlook.level)} {outlook.side}" for outlook in hidden)
        return [*own, *[f"The model is unsafe at {cases}."] * bool(hidden)]

    def is_clear(self, but_for: str | None = None) -> bool:
        """Whether it needs no attention, apart from that check's warnings."""
        is_trusted = bool(self.sides) and all(outlook.grade in _BEST_FIRST[:2] for outlook in self.sides)
        return is_trusted and not self.cautions and all(warning.check == but_for for warning in self.warnings)

    @property
    def sort_keys(self) -> dict[str, object]:
        """A number is that of the worse side."""
        forecasts = [outlook.forecast for outlook in self.sides if outlook.forecast]
        records = [row for outlook in self.sides if (row := outlook.recommendation) and row["recent_n"]]
        numbers: dict[str, list[float]] = {
            "var": [row["value_at_risk"] for row in forecasts],
            "es": [row["expected_shortfall"] for row in forecasts if row["expected_shortfall"] is not None],
            "grade": [_BEST_FIRST.index(outlook.grade) for outlook in self.sides],
            "breaches": [row["recent_hits"] / row["recent_n"] / row["level"] for row in records],
        }
        name = " ".join([*self.subject.key, *(outlook.model for outlook in self.sides[:1])])
        return {"data-name": name} | {f"data-{key}": f"{max(own):.6g}" for key, own in numbers.items() if own}


def index_page(symbols: list[Symbol], entries: list[IndexEntry], waiting: list[Waiting], notices: list[Notice]) -> str:
    checks = defaultdict(list)
    for notice in notices:
        checks[notice.check].append(notice)
    # In a study of past years all data are stale, so that singles out no row.
    stale = {notice.symbol for notice in notices if notice.check == "stale_data"}
    is_history = all(entry.subject.symbol.name in stale for entry in entries)
    return render(
        "index.html",
        symbols=symbols,
        entries=entries,
        grades=Counter(o.grade if o.recommendation else "not run yet" for entry in entries for o in entry.outlooks),
        waiting=waiting,
        warnings=[notice for notice in notices if notice.is_warning],
        checks=checks,
        failings=CHECKS,
        shared_check="stale_data" if is_history else None,
        most_listed=MOST_LISTED,
    )
