"""What a SQL model is run for: its header's ``for_each`` names one of these, which gives each variant's values."""

from collections.abc import Callable, Iterator
from typing import Any

from ...settings.study import SESSION_FREQUENCIES, frequency_seconds
from ..subjects.portfolio import PATIENCE, PortfolioSubject
from ..subjects.subject import Subject, Variant
from ..subjects.timeline import study_values

Values = dict[str, Any]
Variants = Iterator[tuple[Variant, Values]]


def _once(subject: Subject) -> Variants:
    if not subject.is_book:
        yield {}, {}


def _frequencies(subject: Subject) -> Variants:
    if subject.is_book:
        return
    studies = subject.studies.values()
    wanted = {study.frequency for study in studies if not study.is_event}
    # Realised measures, and thresholds chosen from them, need intraday returns even if no study does.
    base = subject.feed.base_frequency
    is_read = any(study.is_event or study.reads_measures for study in studies)
    if base and (is_read or not any(study.is_intraday for study in studies)):
        wanted.add(base)
    of_books = {study.frequency for study in subject.settings.studies.values() if study.portfolios}
    wanted |= {frequency for frequency in of_books and {"1d", *of_books} if not subject.feed.obstacle(frequency)}
    for frequency in sorted(wanted):
        yield {"frequency": frequency}, {"seconds": frequency_seconds(frequency)}


def _intraday_frequencies(subject: Subject) -> Variants:
    return (found for found in _frequencies(subject) if found[0]["frequency"] not in SESSION_FREQUENCIES)


def _portfolio_frequencies(subject: Subject) -> Variants:
    for frequency in subject.frequencies if isinstance(subject, PortfolioSubject) else ():
        yield {"frequency": frequency}, {"patience": PATIENCE[frequency == "1d"]}


def _studies(subject: Subject) -> Variants:
    for name, study in subject.studies.items():
        models = {part.variant for part in subject.parts(study.forecast_table, {"study": name})}
        tracks = len(models) * len(study.levels) * (1 if subject.is_book else 2)
        values = {"position": study.position, "seconds": 0, "tracks": tracks}
        yield {"study": name}, values | {"overlapping": study.overlaps} | study_values(subject, name)


def _event_studies(subject: Subject) -> Variants:
    for name, study in subject.studies.items():
        if study.is_event:
            values = {"given_threshold": study.threshold, "first_window": study.first_window}
            span = {"first_day": study.start, "last_day": study.end}
            yield {"study": name}, {"frequency": subject.feed.base_frequency, **values, **span}


def _thresholds(subject: Subject) -> Variants:
    """A threshold still to be chosen is None."""
    found = [study_values(subject, name)["threshold"] for name, study in subject.studies.items() if study.is_event]
    for threshold in dict.fromkeys(found):
        yield {"threshold": threshold}, {}


def _seasonalities(*, events: bool) -> Callable[[Subject], Variants]:
    def variants(subject: Subject) -> Variants:
        for name, study in subject.studies.items():
            if study.is_event == events:
                for method in study.seasonal_methods:
                    yield {"study": name, "method": method}, study_values(subject, name)

    return variants


FOR_EACH: dict[str, Callable[[Subject], Variants]] = {
    "symbol": _once,
    "frequency": _frequencies,
    "intraday frequency": _intraday_frequencies,
    "portfolio frequency": _portfolio_frequencies,
    "study": _studies,
    "event study": _event_studies,
    "threshold": _thresholds,
    "seasonality": _seasonalities(events=False),
    "duration seasonality": _seasonalities(events=True),
}
