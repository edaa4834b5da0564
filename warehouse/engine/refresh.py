"""Bringing steps up to date: finding which units are stale, building those, and dropping what is no longer wanted."""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from graphlib import TopologicalSorter

import polars as pl

from ..settings.document import Settings
from ..storage.database import macro_text, open_database
from ..storage.store import Key, Store
from .output import Output
from .step import FanOut, Step, Unit
from .subject import Scope, Variant, parse_variant, variant_text
from .timeline import timeline


class Graph:
    def __init__(self, steps: Iterable[Step]) -> None:
        by_name = {step.name: step for step in sorted(steps, key=lambda step: step.name)}
        self.upstream = {
            name: [other for other in by_name.values() if other is not step and set(other.tables) & set(step.inputs)]
            for name, step in by_name.items()
        }
        order = TopologicalSorter({name: [step.name for step in steps] for name, steps in self.upstream.items()})
        self.steps: Sequence[Step] = [by_name[name] for name in order.static_order()]
        """Each after those that it reads."""


@dataclass
class Staleness:
    units: list[Unit] = field(default_factory=list)
    orphans: list[Key] = field(default_factory=list)

    def months(self) -> set[str]:
        return {unit.month for unit in self.units} | {key.month for key in self.orphans}


def staleness(step: Step, scope: Scope, studies: Collection[str] = ()) -> Staleness:
    """Against the step's inputs as they are stored. With ``studies``, other studies' rows are left as they are."""

    def is_asked(variant: Variant) -> bool:
        return not studies or "study" not in variant or variant["study"] in studies

    def is_short(variant: Variant) -> bool:
        """A study that has too little history fails, and keeps the results that it had."""
        return variant.get("study") in scope.studies and timeline(scope, variant["study"]).is_short

    wanted: set[Key] = set()
    found = Staleness()
    for unit in step.units(scope) if step.applies(scope) else []:
        keys = [step.key(scope, table, unit) for table in step.tables]
        wanted.update(keys)
        fresh = all((part := scope.part(key)) and part.fingerprint == unit.fingerprint for key in keys)
        if not fresh and is_asked(unit.variant) and not (step.evaluates and is_short(unit.variant)):
            found.units.append(unit)
    stored = [part.key for table in step.tables for part in scope.parts(table)] + [p.key for p in scope.damaged]
    unwanted = {key: parse_variant(key.variant) for key in stored if key.step == step.name and key not in wanted}
    if unwanted and not _no_study_can_run(scope):
        found.orphans = [key for key, variant in unwanted.items() if is_asked(variant) and not is_short(variant)]
    return found


def _no_study_can_run(scope: Scope) -> bool:
    """Settings like that are a mistake, which must not cost the user the results of the settings before."""
    return bool(scope.settings.studies and scope.studies) and all(
        scope.sessions.filter(pl.col("session").is_between(study.start, study.end)).height <= study.first_window
        for study in scope.studies.values()
    )


class Refresher:
    """One run's work. It holds its symbols' locks until closed, so what it found fresh stays fresh."""

    def __init__(
        self,
        store: Store,
        settings: Settings,
        graph: Graph,
        fan_out: FanOut,
        studies: Collection[str] = (),
        on_step: Callable[[str, str], None] = lambda symbol, step: None,
    ) -> None:
        self.store, self.settings, self.graph = store, settings, graph
        self.fan_out, self.studies, self.on_step = fan_out, studies, on_step
        self._scopes: dict[str, Scope] = {}
        self._done: dict[tuple[str, str], set[str] | None] = {}
        self._held = ExitStack()
        self.database = open_database(store.home)
        self.database.execute(macro_text("analysts", "models"))

    def __enter__(self) -> "Refresher":
        return self

    def __exit__(self, *error: object) -> None:
        self.let_go()
        self.database.close()

    def let_go(self) -> None:
        """Free the symbols, so that the next step sees their data as it is then."""
        self._held.close()
        self._scopes.clear()
        self._done.clear()

    def hold(self, symbols: Iterable[str]) -> list[Scope]:
        symbols = sorted(symbols)
        for symbol in symbols:
            if symbol not in self._scopes:
                self._held.enter_context(self.store.home.symbol_lock(symbol))
                self._scopes[symbol] = Scope(self.store, self.settings, symbol)
        return [self._scopes[symbol] for symbol in symbols]

    def refresh(self, step: Step, scope: Scope, months: set[str] | None = None) -> int:
        """Refresh these months (by default all), and first whatever they read. Returns how many units were built.

        A window must never be fitted on inputs with holes, whichever partitions were asked for.
        """
        done = self._done.get((scope.symbol, step.name), set())
        if done is None or (months is not None and months <= done):
            return 0
        for upstream in self.graph.upstream[step.name]:
            if upstream.evaluates == step.evaluates:
                self.refresh(upstream, scope, months if step.local else None)
        stale = staleness(step, scope, self.studies)
        if months is not None:
            asked = step.months_for(scope, months) | {""}
            stale.units = [unit for unit in stale.units if unit.month in asked]
            stale.orphans = [key for key in stale.orphans if key.month in asked or key.month not in scope.months]
        if stale.units:
            self.on_step(scope.symbol, step.name)
        self._build(step, scope, stale)
        self._done[scope.symbol, step.name] = None if months is None else months | done
        return len(stale.units)

    def _build(self, step: Step, scope: Scope, stale: Staleness) -> None:
        by_variant: dict[str, list[Unit]] = {}
        for unit in stale.units:
            by_variant.setdefault(variant_text(unit.variant), []).append(unit)
        outputs = {text: Output(self.database, scope, step, units) for text, units in by_variant.items()}
        try:
            for output in step.build(scope, list(outputs.values()), self.fan_out) if outputs else []:
                text = variant_text(output.variant)
                parts = output.finish()
                del outputs[text]
                scope.commit(parts, [key for key in stale.orphans if key.variant == text])
        finally:
            for output in outputs.values():
                output.discard()
        scope.commit(drop=[key for key in stale.orphans if key.variant not in by_variant])
