"""Bringing subjects up to date, a batch at a time and a step at a time, so that one query serves many of them."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property

from ..books.holdings import has_faulty_book
from ..errors import TailhouseError, explain
from ..settings.coverage import idle_studies
from ..settings.document import Settings
from ..storage.database import Connection, macro_text, open_database
from ..storage.packing import drop_derived
from ..storage.store import Store
from ..storage.tables import RAW_TABLES
from .checks import CheckFailed
from .output import Output
from .seals import Seals
from .staleness import Staleness, mixed_studies, shortages, staleness
from .step import FanOut, Graph, Job, Step
from .subjects.instrument import open_subject, subject_names
from .subjects.subject import Subject, parse_variant

BATCH_ROWS = 250_000
BATCH_SUBJECTS = 50
"""A batch takes subjects until it has this many, or that many loaded rows."""

RETURNS = "returns"
"""The step that a portfolio needs of its instruments."""

Months = frozenset[str] | None
"""None for all."""


@dataclass(frozen=True)
class Order:
    """What to bring up to date. Whatever those steps read is brought up to date first."""

    subjects: Mapping[str, Callable[[str], bool] | None]
    """For each, which of its months; None for all."""
    steps: Collection[str] = ()
    studies: Collection[str] = ()
    """This and ``steps`` mean all if they are empty."""


@dataclass
class Result:
    subject: Subject
    refreshed: dict[str, Months] = field(default_factory=dict)
    """By step, the months that are now up to date."""
    is_prepared: bool = False
    units: int = 0
    """How many were built or removed."""
    error: Exception | None = None
    failures: list[str] = field(default_factory=list)
    """Why single variants, such as a user's model, have no rows. Unlike an error, they stop nothing else."""
    held: dict[str, int] = field(default_factory=dict)
    """Studies that were not judged, and in how many months their forecasts are out of date."""
    removed: Counter[tuple[str, str]] = field(default_factory=Counter)
    """By study and model, the forecasts that were removed as the settings no longer ask for them."""
    has_leftovers: bool = False
    """Whether rows that the settings no longer ask for were spared, and so are still to be removed."""
    shortages: tuple[list[str], bool] = ([], False)


class Engine(ExitStack):
    def __init__(self, store: Store, settings: Settings, graph: Graph, fan_out: FanOut) -> None:
        super().__init__()
        self.store, self.settings, self.graph, self.fan_out = store, settings, graph, fan_out
        self.on_step: Callable[[list[str], str], None] = lambda names, step: None
        self.checked: Counter[tuple[str, str]] = Counter()
        """By step and table, the new rows that passed the table's checks."""

    @cached_property
    def database(self) -> Connection:
        database = self.enter_context(open_database(self.store.home))
        return database.execute(macro_text("analysts", "models"))

    def unsealed(self, names: Iterable[str], *, evaluated: bool = True) -> list[str]:
        """Those that may have work to do."""
        seals = Seals(self.store, self.settings, self.graph)
        found = ((name, seals.intact(open_subject(self.store, self.settings, name, outline=True))) for name in names)
        return [name for name, seal in found if not seal or (evaluated and not seal.evaluated)]

    def build(self, order: Order) -> Iterator[list[Result]]:
        """Each batch's results. Its subjects stay locked, and unsealed, until the caller has dealt with them."""
        self.drop_removed_books()
        names = set(order.subjects) & set(subject_names(self.store, self.settings))
        books = self.settings.studied_portfolios
        # A study that nothing can give is a mistake, perhaps made in place of the study whose results would go.
        may_remove = not (idle_studies(self.store, self.settings) or has_faulty_book(self.store, self.settings))
        has_returns: dict[str, bool] = {}
        yield from self._build_all(order, self._batches(sorted(names - set(books))), may_remove, has_returns)
        for book in sorted(names & set(books)):
            sources = open_subject(self.store, self.settings, book, outline=True).sources
            due = self.unsealed((name for name in sources if name not in has_returns), evaluated=False)
            yield from self._build_all(Order(dict.fromkeys(due), [RETURNS]), self._batches(due), False, has_returns)
            lacking = [name for name in sources if not has_returns.get(name, True)]
            yield from self._build_all(order, [[book]], may_remove, has_returns, lacking)

    def _build_all(
        self,
        order: Order,
        batches: Iterable[list[str]],
        may_remove: bool,
        has_returns: dict[str, bool],
        lacking: Sequence[str] = (),
    ) -> Iterator[list[Result]]:
        """Notes in ``has_returns`` whose are now all up to date, and whose failed. ``lacking`` are sources that did."""
        seals = Seals(self.store, self.settings, self.graph)
        for batch in batches:
            with ExitStack() as locks:
                for name in batch:
                    locks.enter_context(self.store.home.symbol_lock(name))
                results = [Result(open_subject(self.store, self.settings, name)) for name in batch]
                was_sealed = {result.subject for result in results if seals.intact(result.subject)}
                if lacking:
                    error = TailhouseError(
                        f"{batch[0]} was left as it was, since {lacking[0]} failed. Mend that first."
                    )
                    self._blame(results[0], self.graph.steps[0], error)
                else:
                    self._build_batch(order, results, was_sealed, may_remove)
                for result in results:
                    if (is_whole := result.refreshed.get(RETURNS, frozenset()) is None) or result.error:
                        has_returns[result.subject.name] = is_whole
                yield results
                if not order.studies:
                    self._seal(seals, results, was_sealed)
                for result in results:
                    result.subject.forget()

    def drop_removed_books(self) -> bool:
        """Forget the results of portfolios that the settings no longer have. Returns whether there were any."""
        stored = {file.symbol for file in self.store.files(RETURNS, outline=True) if file.step != RETURNS}
        gone = stored - set(self.settings.studied_portfolios)
        if not gone or idle_studies(self.store, self.settings) or has_faulty_book(self.store, self.settings):
            return False
        for name in gone:
            with self.store.home.symbol_lock(name):
                drop_derived(self.store, name)
        return True

    def _batches(self, names: list[str]) -> Iterator[list[str]]:
        sizes: Counter[str] = Counter()
        for file in (file for table in RAW_TABLES for file in self.store.files(table)):
            sizes[file.symbol] += file.rows
        batch: list[str] = []
        for name in names:
            if batch and (len(batch) == BATCH_SUBJECTS or sum(sizes[n] for n in [*batch, name]) > BATCH_ROWS):
                yield batch
                batch = []
            batch.append(name)
        yield from [batch] if batch else []

    def _build_batch(self, order: Order, results: list[Result], sealed: set[Subject], may_remove: bool) -> None:
        failures = [key for key in self.store.failures() if key[0] in {r.subject.name for r in results}]
        self.store.clear_failures(failures)
        needs: dict[Subject, dict[str, Months]] = {}
        for result in results:
            with self._blaming(result, self.graph.steps[0]):
                result.is_prepared = result.subject.prepare()
                needs[result.subject] = self._needs(order, result.subject)
        judged: set[Subject] = set()
        for step in self.graph.steps:
            live = [r for r in results if not r.error and step.name in needs[r.subject]]
            for result in live:
                if step.evaluates and result.subject not in judged:
                    judged.add(result.subject)
                    with self._blaming(result, step):
                        if result.subject not in sealed and not self._has_all_forecasts(result):
                            result.held = mixed_studies(self.graph, result.subject)
            self._run_step(step, [r for r in live if not r.error], needs, order.studies, may_remove)
        for result in (
            r for r in results if not r.error and any(s.name in r.refreshed for s in self.graph.forecasting)
        ):
            with self._blaming(result, self.graph.forecasting[-1]):
                result.shortages = shortages(result.subject, order.studies)

    def _needs(self, order: Order, subject: Subject) -> dict[str, Months]:
        """The months to refresh of each step. A window must never be fitted on inputs with holes."""
        chosen = order.subjects[subject.name]
        asked = None if chosen is None else frozenset(filter(chosen, subject.months))
        needs: dict[str, Months] = {}

        def need(step: Step, months: Months) -> None:
            before = needs.get(step.name, frozenset())
            needs[step.name] = None if months is None or before is None or step.evaluates else months | before

        for step in reversed(self.graph.steps if asked is None or asked else []):
            if not order.steps or step.name in order.steps:
                need(step, None if asked is None or len(asked) == len(subject.months) else asked)
            for upstream in self.graph.upstream[step.name] if step.name in needs else []:
                if upstream.evaluates == step.evaluates:
                    need(upstream, needs[step.name] if step.local else None)
        return needs

    def _has_all_forecasts(self, result: Result) -> bool:
        steps = (step for step in self.graph.steps if not step.evaluates)
        return all(result.refreshed.get(step.name, frozenset()) is None for step in steps)

    def _run_step(
        self,
        step: Step,
        results: list[Result],
        needs: Mapping[Subject, Mapping[str, Months]],
        studies: Collection[str],
        may_remove: bool,
    ) -> None:
        """If the subjects fail together, each is tried alone, so that one's fault does not stop the others."""
        work: dict[Subject, Staleness] = {}
        for result in results:
            subject, months = result.subject, needs[result.subject][step.name]
            with self._blaming(result, step):
                stale = staleness(step, subject, studies, result.held if step.evaluates else ())
                stale = stale if months is None else stale.within(subject, step.months_for(subject, months))
                if not may_remove:
                    stale, orphans = stale.sparing_other_studies(subject), stale.orphans
                    result.has_leftovers |= stale.orphans != orphans
                work |= {subject: stale} if stale else {}
        busy = [result for result in results if result.subject in work]
        removed = {result.subject: self._removed(step, result.subject, work[result.subject]) for result in busy}
        try:
            for job, message in self._build(step, work):
                what = f"{step.name} ({', '.join(map(str, job.variant.values()))})"
                self.store.record_failure(job.subject.name, what, message)
                next(result for result in busy if result.subject is job.subject).failures.append(message)
        except Exception as error:
            if len(busy) == 1 or os.environ.get("TAILHOUSE_DEBUG"):
                self._blame(busy[0], step, error)
            else:
                for result in busy:
                    self._run_step(step, [result], needs, studies, may_remove)
                removed = {}
        for result in (result for result in results if not result.error):
            result.refreshed[step.name] = needs[result.subject][step.name]
            result.units += len(work[result.subject].spans()) if result.subject in work else 0
            result.removed += removed.get(result.subject, Counter())
            result.subject.release()

    def _build(self, step: Step, work: Mapping[Subject, Staleness]) -> list[tuple[Job, str]]:
        """Returns the jobs that failed alone."""
        if not work:
            return []
        self.on_step([subject.name for subject in work], step.name)
        output = Output(self.database, step, {subject: stale.orphans for subject, stale in work.items()})
        try:
            if jobs := [job for stale in work.values() for job in stale.jobs]:
                step.build(jobs, output, self.fan_out)
            output.commit(last=True)
        finally:
            output.discard()
        self.checked += Counter({(step.name, table): rows for table, rows in output.checked.items()})
        return output.failures

    def _removed(self, step: Step, subject: Subject, stale: Staleness) -> Counter[tuple[str, str]]:
        """Only of variants that go altogether. The rest are replaced, or follow the data."""
        found: Counter[tuple[str, str]] = Counter()
        stored, built = subject.marks[step.name], {job.variant_text for job in stale.jobs}
        gone = {text for text, spans in stale.orphans.items() if len(spans) == len(stored[text])} - built
        judged = {table for other in self.graph.steps if other.evaluates for table in other.inputs}
        for table in judged & set(step.tables) if gone and step in self.graph.forecasting else ():
            for part in subject.parts(table):
                if part.variant in gone and "model" in (variant := parse_variant(part.variant)):
                    found[variant["study"], variant["model"]] += part.rows
        return found

    def _seal(self, seals: Seals, results: list[Result], was_sealed: set[Subject]) -> None:
        made = {}
        for result in (r for r in results if r.is_prepared and not (r.error or r.failures or r.has_leftovers)):
            subject, judges = result.subject, (step for step in self.graph.steps if step.evaluates)
            evaluated = not result.held and all(step.name in result.refreshed for step in judges)
            has_forecasts = self._has_all_forecasts(result) or subject in was_sealed
            if has_forecasts and (evaluated or not seals.intact(subject)):
                made[subject.name] = seals.make(subject, evaluated=evaluated)
        seals.save(made)

    def _blame(self, result: Result, step: Step, error: Exception) -> None:
        if os.environ.get("TAILHOUSE_DEBUG"):
            raise error
        result.error = error
        if isinstance(error, CheckFailed):
            error.step = step.name
        self.store.record_failure(result.subject.name, step.name, explain(error))

    @contextmanager
    def _blaming(self, result: Result, step: Step) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._blame(result, step, error)
