"""What a SQL model is run for: its header's ``for_each`` names one of these, which gives each variant's values."""

from collections.abc import Callable, Iterator
from typing import Any

from ..settings.study import SESSION_FREQUENCIES, frequency_seconds
from .subject import Scope, Variant
from .timeline import study_values

Values = dict[str, Any]
Variants = Iterator[tuple[Variant, Values]]


def symbol_values(scope: Scope) -> Values:
    instrument = scope.instrument
    return {
        "symbol": scope.symbol,
        "exchange": instrument.exchange,
        **instrument.condition_patterns(),
        "max_spread": instrument.max_spread,
        "outlier_move": instrument.outlier_move,
        "timezone": scope.calendar.timezone if scope.calendar else "UTC",
    }


def _once(scope: Scope) -> Variants:
    yield {}, {}


def _frequencies(scope: Scope) -> Variants:
    studies = scope.studies.values()
    wanted = {study.frequency for study in studies if not study.is_event}
    # Realised measures, and thresholds chosen from them, need intraday returns even if no study does.
    base = scope.holdings.base_frequency
    if base and (any(study.is_event for study in studies) or not any(study.is_intraday for study in studies)):
        wanted.add(base)
    for frequency in sorted(wanted):
        yield {"frequency": frequency}, {"seconds": frequency_seconds(frequency)}


def _intraday_frequencies(scope: Scope) -> Variants:
    return (found for found in _frequencies(scope) if found[0]["frequency"] not in SESSION_FREQUENCIES)


def _studies(scope: Scope) -> Variants:
    for name, study in scope.studies.items():
        values = {"position": study.position, "seconds": 0}
        yield {"study": name}, values | study_values(scope, name)


def _event_studies(scope: Scope) -> Variants:
    for name, study in scope.studies.items():
        if study.is_event:
            values = {"given_threshold": study.threshold, "first_window": study.first_window}
            span = {"first_day": study.start, "last_day": study.end}
            yield {"study": name}, {"frequency": scope.holdings.base_frequency, **values, **span}


def _thresholds(scope: Scope) -> Variants:
    """A threshold still to be chosen is None."""
    found = [study_values(scope, name)["threshold"] for name, study in scope.studies.items() if study.is_event]
    for threshold in dict.fromkeys(found):
        yield {"threshold": threshold}, {}


def _seasonalities(*, events: bool) -> Callable[[Scope], Variants]:
    def variants(scope: Scope) -> Variants:
        for name, study in scope.studies.items():
            if study.is_event == events:
                for method in study.seasonal_methods:
                    yield {"study": name, "method": method}, study_values(scope, name)

    return variants


FOR_EACH: dict[str, Callable[[Scope], Variants]] = {
    "symbol": _once,
    "frequency": _frequencies,
    "intraday frequency": _intraday_frequencies,
    "study": _studies,
    "event study": _event_studies,
    "threshold": _thresholds,
    "seasonality": _seasonalities(events=False),
    "duration seasonality": _seasonalities(events=True),
}
