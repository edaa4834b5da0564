"""What every run does: have the engine build, and pass on to Dagster and the user what came of it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import dagster as dg

from ..warehouse.engine.building import Engine, Order, Result
from ..warehouse.engine.checks import CheckFailed, check_names
from ..warehouse.errors import TailhouseError, explain
from ..warehouse.storage.tables import tables
from ..warehouse.wording import first_few
from .materializations import Reporter
from .specs import check_event

Context = dg.OpExecutionContext | dg.AssetExecutionContext


@dataclass
class Tally:
    """What a run has done so far."""

    worked: bool = False
    errors: dict[str, Exception] = field(default_factory=dict)
    """By subject; an analyst's model is under its file's name."""
    shortages: dict[str, tuple[list[str], bool]] = field(default_factory=dict)
    held: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """By study, the subjects that were not judged."""
    removed: dict[str, dict[str, Counter[str]]] = field(default_factory=lambda: defaultdict(dict))
    """By study and subject, each model's forecasts that were removed."""

    def add(self, result: Result) -> None:
        name = result.subject.name
        self.worked |= bool(result.units)
        self.shortages[name] = result.shortages
        if result.error or result.failures:
            self.errors[name] = result.error or TailhouseError(" ".join(dict.fromkeys(result.failures)))
        for study in result.held:
            self.held[study].append(name)
        for (study, model), rows in result.removed.items():
            self.removed[study].setdefault(name, Counter())[model] += rows

    def notices(self) -> Iterator[str]:
        for study, by_subject in self.removed.items():
            models = sum(by_subject.values(), Counter())
            yield (
                f"Removed {models.total():,} forecasts of the study {study!r} ({', '.join(sorted(models))}) for "
                f"{first_few(by_subject, 5)}, with their fits and backtests, as the settings no longer ask for them."
            )
        for study, held in self.held.items():
            names = first_few(dict.fromkeys(held), 5)
            yield (
                f"The backtests and leaderboard of the study {study!r} were left as they were for {names}, as "
                "some of its forecasts come from earlier settings or data. Run all its months to bring them up to date."
            )

    def raise_failures(self) -> None:
        if self.errors:
            description = "\n".join(f"{name}: {explain(error)}" for name, error in self.errors.items())
            raise dg.Failure(description, allow_retries=False) from next(iter(self.errors.values()))


def build(context: Context, engine: Engine, order: Order, tally: Tally, asked: Collection[str] = ()) -> Iterator[Any]:
    """Gives Dagster's events. One subject's failure does not stop the others, and is left in the tally."""
    reporter, failed = Reporter(engine, context.instance), []
    for results in engine.build(order):
        for result in results:
            tally.add(result)
            failed += [result.error] if isinstance(result.error, CheckFailed) else []
            if not (result.refreshed or result.error):
                context.log.warning(f"{result.subject.name} has no data in the months asked for, so nothing was built.")
            for message in result.shortages[0]:
                context.log.warning(message)
        yield from _reported(context, reporter, results, asked)
    for results in reporter.backlog():
        yield from _reported(context, reporter, results)
    yield from _checks(engine, failed)


def _reported(
    context: Context, reporter: Reporter, results: list[Result], asked: Collection[str] = ()
) -> Iterator[Any]:
    yield from reporter.events(results, asked)
    # Any other event makes the event log write those that it was holding.
    context.log.info(f"Finished {first_few([result.subject.name for result in results], 5)}.")
    reporter.save()


def _checks(engine: Engine, failed: list[CheckFailed]) -> Iterator[dg.AssetCheckEvaluation]:
    """Rows are checked as they are written. A table that got no new rows was not checked, and gets no verdict."""
    broken = {(error.step, error.table, error.check): str(error) for error in failed}
    for step in engine.graph.steps:
        for asset, table in step.assets.items():
            rows = engine.checked.pop((step.name, table), 0)
            for check in check_names(tables()[table]):
                if message := broken.get((step.name, table, check)):
                    yield check_event(asset, check, [message])
                elif rows:
                    yield check_event(asset, check, [], rows)
