"""``tailhouse run``: plan what is stale, run it through Dagster, publish, and say what went wrong."""

import os
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from ...assets.planning import ALL_MONTHS, Work, plan, shortages
from ...warehouse.engine.subject import Scope
from ...warehouse.engine.user_models import drop_removed, is_stale, user_models
from ...warehouse.engine.workers import Workers
from ...warehouse.errors import TailhouseError, explain
from ...warehouse.home import Home
from ...warehouse.loading import refresh_quality
from ...warehouse.loading.inbox import load_inbox
from ...warehouse.settings.coverage import DEFAULT_STUDIES, RAW_TABLES
from ...warehouse.settings.document import read_settings
from ...warehouse.storage.catalog import follow_move, publish
from ...warehouse.storage.garbage import collect_garbage
from ...warehouse.storage.store import LOAD, Store
from .progress import Progress

if TYPE_CHECKING:
    from ..launcher import Launcher

ROUNDS = 3
"""Work is planned again if data were loaded meanwhile, but a steady stream must not keep the run from ending."""


@dataclass(frozen=True)
class Request:
    symbols: tuple[str, ...] = ()
    studies: tuple[str, ...] = ()
    months: tuple[str, str] = ALL_MONTHS
    scheduler: str | None = None
    verify: bool = False


@dataclass
class Outcome:
    worked: bool = False
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def run_and_report(home: Home, request: Request) -> None:
    """Raises if anything failed, once all else has finished."""
    started = time.monotonic()
    with Progress() as progress, _Update(home, request, progress) as running:
        outcome = running.run()
    for warning in outcome.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if outcome.errors:
        raise TailhouseError("\n".join(outcome.errors))
    done = f"Updated in {time.monotonic() - started:.0f} s" if outcome.worked else "Nothing to do: up to date"
    print(f"{done}. The tables are in {home.catalog_file}.")


class _Update(ExitStack):
    def __init__(self, home: Home, request: Request, progress: Progress) -> None:
        super().__init__()
        self.settings = read_settings(home)
        self.store = Store(home if any(home.inbox.glob("*")) else home.require())
        self.request, self.progress, self.outcome = request, progress, Outcome()
        self.workers = self.enter_context(Workers(request.scheduler or self.settings.scheduler, self.settings.workers))
        self.workers.on_progress = progress.tasks
        self.failed: set[str] = set()
        self.shortages: dict[str, tuple[list[str], bool]] = {}

    @cached_property
    def launcher(self) -> "Launcher":
        from ...assets.resources import Caller
        from ..launcher import Launcher

        self.outcome.worked = True
        caller = Caller(self.workers, self.request.studies, self.progress.step)
        return self.enter_context(Launcher(self.store, caller, every_stale_month=self.request.months == ALL_MONTHS))

    def run(self) -> Outcome:
        store, home = self.store, self.store.home
        follow_move(home)
        if self.workers.scheduler:
            self.workers.connect()
        for message in load_inbox(store, self.settings, self.request.symbols, wait=True):
            self.progress.say(message)
        self.settings = read_settings(home)
        symbols = self._symbols()
        if self.request.verify:
            store.commit(drop=[p.key for p in store.damaged(store.parts(), thorough=True) if p.key.step != LOAD])
        for symbol in symbols:
            store.clear_failures(symbol)
        self._bring_up_to_date(symbols)
        models = user_models(home)
        drop_removed(store, models)
        if self.outcome.worked or any(model.fault or is_stale(store, model) for model in models.values()):
            self.launcher.finish()
        else:
            store.clear_failures("")
        self.progress.step("", "publishing")
        publish(home)
        if self.outcome.worked:
            collect_garbage(home)
        failures = {(symbol, text): None for (symbol, _), text in store.failures().items() if symbol in ("", *symbols)}
        self.outcome.errors += [text if symbol in text else f"{symbol}: {text}" for symbol, text in failures]
        return self.outcome

    def _symbols(self) -> list[str]:
        """Those asked for, once the request is seen to make sense."""
        loaded, studies = self.store.symbols(), self.settings.studies
        if not loaded:
            raise TailhouseError(f"No data are loaded in {self.store.home.root}. Run `tailhouse load` first.")
        if unknown := [symbol for symbol in self.request.symbols if symbol not in loaded]:
            raise TailhouseError(f"No data are loaded for {unknown[0]!r}. The symbols are: {', '.join(loaded)}.")
        names = list(studies or DEFAULT_STUDIES)
        if unknown := [name for name in self.request.studies if name not in names]:
            raise TailhouseError(f"There is no study {unknown[0]!r}. The studies are: {', '.join(names)}.")
        missing = {name: [s for s in study.symbols or [] if s not in loaded] for name, study in studies.items()}
        messages = {
            name: f"The study {name!r} names {', '.join(absent)}, for which no data are loaded. Load some, or name "
            f"one of: {', '.join(loaded)}."
            for name, absent in missing.items()
            if absent and name in (self.request.studies or names)
        }
        idle = [name for name in messages if missing[name] == studies[name].symbols]
        if studies and len(idle) == len(studies):
            raise TailhouseError(messages[idle[0]])
        for name, message in messages.items():
            (self.outcome.errors if name in idle and not self.request.symbols else self.outcome.warnings).append(
                message
            )
        return list(self.request.symbols or loaded)

    def _bring_up_to_date(self, symbols: list[str]) -> None:
        for _ in range(ROUNDS):
            before = self._loaded()
            for evaluates in (False, True):
                planned = {s: work for s in symbols if s not in self.failed and (work := self._plan(s, evaluates))}
                if planned:
                    self.failed |= self.launcher.run(planned)
            if self._loaded() == before:
                break
        for symbol, (messages, fatal) in self.shortages.items():
            if symbol not in self.failed:
                (self.outcome.errors if fatal else self.outcome.warnings).extend(messages)

    def _loaded(self) -> list[str]:
        return [part.path for table in RAW_TABLES for part in self.store.parts(table)]

    def _plan(self, symbol: str, evaluates: bool) -> Work | None:
        self.progress.step(symbol, "planning")
        try:
            if not evaluates:
                refresh_quality(self.store.home, symbol)
            scope = Scope(self.store, self.settings, symbol)
            if evaluates:
                self.shortages[symbol] = shortages(scope, self.request.studies)
            return plan(scope, evaluates=evaluates, studies=self.request.studies, within=self.request.months)
        except Exception as error:
            if os.environ.get("TAILHOUSE_DEBUG"):
                raise
            self.store.record_failure(symbol, "sessions", explain(error))
            self.failed.add(symbol)
            return None
