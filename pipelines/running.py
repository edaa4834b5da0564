"""``tailhouse run``: bring what is stale up to date in one Dagster run, publish, and give the answer."""

import os
import re
import sys
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

from ..assets.graph import graph
from ..warehouse.engine.building import Engine
from ..warehouse.engine.queries.user_models import drop_removed, is_stale, user_models
from ..warehouse.engine.seals import Seals
from ..warehouse.engine.subjects.instrument import subject_names
from ..warehouse.engine.workers import Workers
from ..warehouse.errors import TailhouseError, explain
from ..warehouse.home import Home
from ..warehouse.loading.inbox import load_inbox
from ..warehouse.settings.coverage import DEFAULT_STUDIES, absent_symbols, idle_studies
from ..warehouse.settings.document import read_settings
from ..warehouse.storage.catalog import connect, follow_move, publish
from ..warehouse.storage.garbage import collect_garbage
from ..warehouse.storage.store import Store
from ..warehouse.storage.tables import RAW_TABLES
from .terminal.answer_table import answer_lines
from .terminal.answers import read_answers
from .terminal.progress import Progress

_BOOK_SIZE = 5
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass(frozen=True)
class Request:
    symbols: tuple[str, ...] = ()
    studies: tuple[str, ...] = ()
    months: tuple[str, str] | None = None
    scheduler: str | None = None
    verify: bool = False
    verbose: bool = False


@dataclass
class RunOutcome:
    worked: bool = False
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def run_and_report(home: Home, request: Request) -> None:
    """Raises if anything failed, once all else has finished."""
    started, settings = time.monotonic(), read_settings(home)
    store = Store(home if any(home.inbox.glob("*")) else home.require())
    with (
        Progress(graph(), verbose=request.verbose) as progress,
        Workers(request.scheduler or settings.scheduler, settings.workers) as workers,
        Engine(store, settings, graph(), workers.fan_out) as engine,
    ):
        workers.on_progress, engine.on_step = progress.tasks, progress.step
        follow_move(home)
        if workers.scheduler:
            workers.connect()
        for message in load_inbox(store, settings, request.symbols, wait=True):
            progress.say(message)
            engine.settings = read_settings(home)
        outcome = _run(engine, request, progress)
    for warning in outcome.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if not outcome.errors:
        done = f"Updated in {time.monotonic() - started:.0f} s" if outcome.worked else "Nothing to do: up to date"
        print(f"{done}. The tables are in {home.catalog_file}.\n")
    with suppress(TailhouseError), connect(home) as warehouse:  # A study that is asked for may cover nothing.
        answers = read_answers(warehouse, home, request.symbols, request.studies)
        if answers.rows:
            print("\n".join(answer_lines(answers, brief=True)), flush=True)
    if outcome.errors:
        raise TailhouseError("\n".join(outcome.errors))


def _run(engine: Engine, request: Request, progress: Progress) -> RunOutcome:
    store, home, outcome = engine.store, engine.store.home, _vetted(engine, request)
    names = list(request.symbols) or subject_names(store, engine.settings)
    if request.verify:
        store.distrust(store.damaged(store.files(outline=True), thorough=True))
    models = user_models(home)
    drop_removed(store, models)
    outcome.worked = engine.drop_removed_books()
    shortages = Seals(store, engine.settings, engine.graph).shortages(request.studies)
    # Whatever still fails will fail again, and settings that were put right may have left nothing to do.
    store.clear_failures(key for key in store.failures() if key[0] in ("", *names))
    if (due := engine.unsealed(names)) or any(model.fault or is_stale(store, model) for model in models.values()):
        progress.plan(_sizes(store, due))
        shortages |= _update(engine, request, outcome)
    publish(home)
    if outcome.worked:
        collect_garbage(home)
    failures = {(symbol, text): None for (symbol, _), text in store.failures().items() if symbol in ("", *names)}
    for name in (name for name in names if name in shortages and name not in {symbol for symbol, _ in failures}):
        (outcome.errors if shortages[name][1] else outcome.warnings).extend(shortages[name][0])
    outcome.errors += [text if _names(text, symbol) else f"{symbol}: {text}" for symbol, text in failures]
    return outcome


def _sizes(store: Store, names: list[str]) -> dict[str, float]:
    """Loaded rows. A portfolio has none, and counts as a few instruments."""
    rows = Counter[str]()
    for file in (file for table in RAW_TABLES for file in store.files(table, outline=True)):
        rows[file.symbol] += file.rows
    return {name: rows[name] or _BOOK_SIZE * max(rows.values()) for name in names}


def _names(text: str, symbol: str) -> bool:
    return not symbol or bool(re.search(rf"(?<!\w){re.escape(symbol)}(?!\w)", text))


def _vetted(engine: Engine, request: Request) -> RunOutcome:
    """Refuse a request that makes no sense before any work, and note what is wrong with the settings' studies."""
    store, studies, outcome = engine.store, engine.settings.studies, RunOutcome()
    if not (loaded := subject_names(store, engine.settings)):
        raise TailhouseError(f"No data are loaded in {store.home.root}. Run `tailhouse load` first.")
    if unknown := [symbol for symbol in request.symbols if symbol not in loaded]:
        raise TailhouseError(f"No data are loaded for {unknown[0]!r}. The symbols are: {', '.join(loaded)}.")
    names = list(studies or DEFAULT_STUDIES)
    if unknown := [name for name in request.studies if name not in names]:
        raise TailhouseError(f"There is no study {unknown[0]!r}. The studies are: {', '.join(names)}.")
    for book in sorted(set(engine.settings.portfolios) - set(engine.settings.studied_portfolios)):
        outcome.warnings.append(f'No study forecasts the portfolio {book}. Add one with portfolios = ["{book}"].')
    idle = idle_studies(store, engine.settings)
    if studies and len(idle) == len(studies):
        raise TailhouseError("\n".join([*idle.values(), "Nothing was changed."]))
    for name in (name for name in request.studies or names if name in studies):
        if name in idle:
            message = f"{idle[name]} Until then no other study's results are removed."
            (outcome.warnings if request.symbols else outcome.errors).append(message)
        elif message := absent_symbols(name, studies[name], loaded):
            outcome.warnings.append(message)
    return outcome


def _update(engine: Engine, request: Request, outcome: RunOutcome) -> dict[str, tuple[list[str], bool]]:
    """Returns each subject's shortages. Dagster is imported only here, so that finding nothing to do is quick."""
    from ..assets.resources import engine_resource
    from .instance import open_instance
    from .jobs import Commission, update_job

    home, commission = engine.store.home, Commission(request.symbols, request.studies, request.months)
    with open_instance(home) as instance:
        result = update_job(commission).execute_in_process(
            _QUIET,
            instance,
            raise_on_error=bool(os.environ.get("TAILHOUSE_DEBUG")),
            resources={"engine": engine_resource(home, engine)},
        )
    errors = [error for event in result.all_events if (error := getattr(event.event_specific_data, "error", None))]
    if any(error.cls_name == "DagsterExecutionInterruptedError" for error in errors):
        raise KeyboardInterrupt
    # A subject's or a model's failure is in the manifest, and is the only kind that the op raises as a Failure.
    if not result.success and not any(error.cls_name == "Failure" for error in errors):
        causes = (explain(TailhouseError((error.cause or error).message)) for error in errors)
        raise TailhouseError(next(causes, f"The Dagster run {result.run_id} failed. See it in `tailhouse ui`."))
    outcome.worked |= commission.tally.worked
    outcome.warnings += commission.tally.notices()
    return commission.tally.shortages
