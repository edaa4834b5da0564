"""``tailhouse status``."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from ...assets.graph import graph
from ...report.alerts import findings
from ...warehouse.engine.queries.user_models import is_stale, user_models
from ...warehouse.engine.seals import Seals
from ...warehouse.engine.staleness import first_stale_month, has_stale_evaluation, shortages
from ...warehouse.engine.subjects.instrument import open_subject, subject_names
from ...warehouse.engine.subjects.subject import Subject
from ...warehouse.errors import TailhouseError
from ...warehouse.home import Home
from ...warehouse.loading.inbox import new_files, set_aside_files
from ...warehouse.settings.document import read_settings
from ...warehouse.storage.catalog import connect, publish
from ...warehouse.storage.migrations import FORMAT_VERSION
from ...warehouse.storage.store import Store
from ...warehouse.storage.tables import RAW_TABLES

SHOWN_FINDINGS = 5
MISSING_FROM_FORECASTS = ("outside_hours", "non_positive_prices")
"""Findings about rows that no forecast sees. They are shown under their symbol, whatever their severity."""


def status_lines(home: Home) -> Iterator[str]:
    store, settings = Store(home), read_settings(home)
    publish(home)
    failures, seals = store.failures(), Seals(store, settings, graph())
    advised = _recommended(home)
    yield f"Home: {home.root} (format {FORMAT_VERSION})"
    for symbol in subject_names(store, settings):
        yield ""
        messages = [text for (failed, _), text in failures.items() if failed == symbol]
        try:
            yield from _symbol_lines(open_subject(store, settings, symbol, outline=True), seals)
        except TailhouseError as error:
            yield symbol
            messages.append(str(error))
        yield from advised[symbol]
        yield from (f"  failed: {text}" for text in dict.fromkeys(messages))
    yield ""
    for name, model in user_models(home).items():
        fault = model.fault or failures.get(("", name))
        state = f"failed: {fault}" if fault else "stale" if is_stale(store, model) else "up to date"
        yield f"{model.file.relative_to(home.root)}: {state}"
    yield from (f"Waiting: {file.relative_to(home.root)}" for file in new_files(store))
    yield from (f"Set aside: {file}: {reason}" for file, reason in set_aside_files(home).items())
    for alert, found in findings(store, settings).items():
        verdict = "nothing to check" if found is None else f"{len(found)} found" if found else "none found"
        yield f"Check {alert.name}: {verdict}"
        yield from (f"  {text}" for text in (found or [])[:SHOWN_FINDINGS])


def _recommended(home: Home) -> dict[str, list[str]]:
    query = """
        SELECT symbol, study, model, grade, list(level || ' ' || side ORDER BY -level, side) FROM recommendations
        GROUP BY symbol, study, model, grade
        ORDER BY symbol, study, list_position(['unsafe', 'untested', 'usable', 'sound'], grade)
    """
    found = defaultdict(list)
    with connect(home) as warehouse:
        for (symbol, study, model), rows in groupby(warehouse.sql(query).fetchall(), lambda row: row[:3]):
            *worse, (*_, best, _) = rows
            words = "".join(f"{grade} at {', '.join(cases)}; " for *_, grade, cases in worse)
            found[symbol].append(f"  {study} recommends {model}: {words}{'otherwise ' * bool(worse)}{best}")
    return found


def _symbol_lines(subject: Subject, seals: Seals) -> Iterator[str]:
    counts = {table.removeprefix("raw_"): sum(file.rows for file in subject.files(table)) for table in RAW_TABLES}
    loaded = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count) or "portfolio"
    if seal := seals.intact(subject):
        first, last, studies = seal.first_session, seal.last_session, seal.studies
    else:
        first, last, studies = subject.sessions["session"][0], subject.sessions["session"][-1], list(subject.studies)
    yield f"{subject.name}: {loaded}, {first} to {last}; studies: {', '.join(studies) or 'none'}"
    if subject.has("data_quality") and not subject.damaged:
        found = subject.read("data_quality", columns=["problem", "detail"]).rows()
        yield from (f"  {detail}" for problem, detail in found if problem in MISSING_FROM_FORECASTS)
    if subject.damaged:
        yield f"  {len(subject.damaged)} derived files are missing or damaged; `tailhouse run` rebuilds them"
    if not (seal and seal.evaluated):
        subject = open_subject(subject.store, subject.settings, subject.name)
    if not seal and (month := first_stale_month(graph(), subject)):
        yield f"  stale from {month}: `tailhouse run` brings it up to date"
        return
    is_behind = not (seal and seal.evaluated) and has_stale_evaluation(graph(), subject)
    yield "  stale backtests: `tailhouse run` brings them up to date" if is_behind else "  up to date"
    yield from (f"  {message}" for message in (seal.shortages.values() if seal else shortages(subject)[0]))
