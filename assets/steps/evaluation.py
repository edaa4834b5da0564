"""What the Python steps that judge forecasts share: one task for each variant, over the symbol's whole history."""

import inspect
from abc import abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path

import polars as pl

from ... import risk
from ...warehouse.engine.output import Output
from ...warehouse.engine.step import FanOut, Step, Unit, code_version
from ...warehouse.engine.subject import Scope, Variant
from ...warehouse.engine.timeline import periods, study_values
from ...warehouse.settings.study import Study
from ...warehouse.storage.store import fingerprint

Tables = dict[str, pl.DataFrame]


class Evaluation(Step):
    evaluates = True
    mathematics: str
    """The folder of ``risk`` that it calls."""

    @abstractmethod
    def variants(self, name: str, study: Study) -> list[Variant]: ...

    @abstractmethod
    def reads(self, study: Study, variant: Variant) -> str:
        """The table that the variant is computed from."""

    @abstractmethod
    def task(self, scope: Scope, variant: Variant, rows: pl.DataFrame) -> Callable[[], Tables]: ...

    def match(self, scope: Scope, variant: Variant) -> Variant:
        return {**study_values(scope, variant["study"]), **variant}

    def applies(self, scope: Scope) -> bool:
        return bool(scope.studies)

    def units(self, scope: Scope) -> list[Unit]:
        called = (str(Path(risk.__file__).parent / name) for name in (self.mathematics, "arrays.py"))
        code = code_version(__file__, inspect.getfile(type(self)), *called)
        return [
            Unit("", variant, fingerprint(code, digests, study.periods, study.start, study.end))
            for name, study in scope.studies.items()
            for variant in self.variants(name, study)
            if (digests := scope.digests(self.reads(study, variant), self.match(scope, variant)))
        ]

    def build(self, scope: Scope, outputs: list[Output], fan_out: FanOut) -> Iterator[Output]:
        tasks, seconds = [], 0.0
        for variant in (output.variant for output in outputs):
            rows = scope.read(self.reads(scope.studies[variant["study"]], variant), self.match(scope, variant))
            tasks.append(self.task(scope, variant, rows))
            seconds += 0.05 * rows["session"].dt.year().n_unique() + 2e-6 * rows.height
        for output, tables in zip(outputs, fan_out(tasks, seconds), strict=True):
            for table, rows in tables.items():
                output.add(table, rows)
            yield output


def by_period(study: Study, rows: pl.DataFrame, compute: Callable[[pl.DataFrame], Tables]) -> Tables:
    """Apply ``compute`` to each period that has rows. Periods that hold the same rows are computed once."""
    found: dict[str, list[pl.DataFrame]] = {}
    computed: dict[tuple, Tables] = {}
    for period, first, last in periods(study, rows["session"]).rows():
        own = rows.filter(pl.col("session").is_between(first, last))
        if own.is_empty():
            continue
        span = (own["session"].min(), own["session"].max())
        if span not in computed:
            computed[span] = compute(own)
        for table, frame in computed[span].items():
            found.setdefault(table, []).append(frame.with_columns(period=pl.lit(period)))
    return {table: pl.concat(frames) for table, frames in found.items()}
