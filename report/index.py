"""The first page: each subject's next forecast at one level, what has no forecast yet, and the warnings."""

from collections import Counter
from datetime import UTC, datetime

from .notices import Notice
from .outlooks import Outlook, headline
from .rendering import render
from .subjects import Page, Symbol


def index_page(
    symbols: list[Symbol],
    subjects: list[Page],
    outlooks: dict[tuple[str, str], list[Outlook]],
    notices: list[Notice],
) -> str:
    rows = [(subject, headline(outlooks[subject.key])) for subject in subjects]
    reported = {subject.key for subject in subjects}
    counts: Counter[tuple[str, str]] = Counter()
    for notice in notices:
        counts[notice.symbol, notice.severity] += notice.count
    return render(
        "index.html",
        symbols=symbols,
        rows=rows,
        states=Counter(outlook.grade for _, shown in rows for outlook in shown),
        waiting=[(s, name) for s in symbols for name in s.studies or [None] if (s.name, name) not in reported],
        notices=notices,
        counts=counts,
        made=datetime.now(UTC),
    )
