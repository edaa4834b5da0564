"""Fitting each study's models month by month, and writing their fits and forecasts."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from ...risk.estimation.fit_status import STALLED
from ...risk.spec import parse_model
from ...warehouse.engine.step import Destination, FanOut, Job, Step, by_month
from ...warehouse.engine.subject import Subject
from ...warehouse.engine.timeline import timeline
from ...warehouse.storage.digests import digest
from .monthly_walks import MonthlyWalks

if TYPE_CHECKING:
    from ...risk.walk import Walk

TASK_SECONDS = 0.5
"""Months are sent to a worker together until they are about this much work."""
_IN_MONEY = """
    SELECT
        *, $position AS position, in_money(value_at_risk, $position, side) AS value_at_risk_money,
        in_money(expected_shortfall, $position, side) AS expected_shortfall_money
    FROM coming
"""


class Fits(Step):
    name, group, version = "fits", "forecasts", 2
    tables = ("fits", "fit_parameters", "forecasts", "event_forecasts", "next_forecasts")
    inputs = ("returns", "seasonal_volatility", "durations", "seasonal_durations")

    def applies(self, subject: Subject) -> bool:
        return bool(subject.studies)

    def assets_for(self, subject: Subject) -> list[str]:
        unused = {"forecasts", "event_forecasts"} - {study.forecast_table for study in subject.studies.values()}
        return [table for table in super().assets_for(subject) if table not in unused]

    def jobs(self, subject: Subject) -> Iterable[Job]:
        for name, study in subject.studies.items():
            for method in () if timeline(subject, name).is_short else study.seasonal_methods:
                walks = MonthlyWalks(subject, name, method)
                months = walks.digests()
                for model in (model for model in study.models if study.seasonality_of(model) == method):
                    code = digest(self.code, parse_model(model).version)[:8]
                    spans = {month: code + given for month, given in months.items()}
                    yield Job(subject, {"study": name, "model": model}, spans, walks)

    def months_for(self, subject: Subject, asked: frozenset[str]) -> frozenset[str]:
        """The next forecast goes with the latest data, whichever month its target is in, or was."""
        if max(asked) < max(subject.months):
            return asked
        coming = {month for name in subject.studies for month in timeline(subject, name).sessions["month"].tail(1)}
        return asked | coming | {part.span for part in subject.parts("next_forecasts")}

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        from ...risk.forecasting.walking import walk_plans

        work = [(job, months[-1], job.work.stage(months)) for job in jobs for months in _tasks(job)]
        tasks = [
            partial(walk_plans, parse_model(job.variant["model"]), stage.series, stage.plans, job.work.tails)
            for job, _, stage in work
        ]
        seconds = sum(job.work.seconds(month) for job in jobs for month in job.spans)
        for (job, last_month, stage), walk in zip(work, fan_out(tasks, seconds), strict=True):
            _write(output, job, walk, stage.offset)
            if last_month == max(job.spans):
                output.done(job)


def _tasks(job: Job) -> Iterator[list[str]]:
    months, seconds = [], 0.0
    for month in job.spans:
        months.append(month)
        if (seconds := seconds + job.work.seconds(month)) >= TASK_SECONDS:
            yield months
            months, seconds = [], 0.0
    yield from [months] if months else []


def _write(output: Destination, job: Job, walk: "Walk", offset: int) -> None:
    walks: MonthlyWalks = job.work
    study, observed, month = walks.study, walks.observations.slice(offset), by_month("session")
    names = {"session": "session", "slot": "slot", "observation": "observation", "origin_ts": "origin_ts"}
    names |= {"ts": "target_ts", "ts_ns": "target_ns", "intervals": "intervals"}
    about = pl.DataFrame([observed[name].alias(new) for name, new in names.items() if name in observed.columns])

    def placed(rows: pl.DataFrame) -> pl.DataFrame:
        """Each row with the session and times of its target."""
        return rows.hstack(about[rows["index"]])

    output.add("fits", placed(walk.fits), [job], month)
    output.add("fit_parameters", placed(walk.parameters), [job], month)
    forecasts = placed(walk.forecasts).with_columns(
        fit_ts=observed["origin_ts"].gather(walk.forecasts["fit_index"]),
        threshold=pl.lit(walks.match.get("threshold"), pl.Float64),
    )
    happened = forecasts.height - forecasts["ret"].null_count()
    output.add(study.forecast_table, forecasts.head(happened), [job], month)
    if happened < forecasts.height:
        coming = forecasts.slice(happened).with_columns(
            month=month,
            frequency=pl.lit(study.frequency),
            session=pl.when(pl.lit(study.is_event) | pl.col("target_ts").is_not_null()).then("session"),
        )
        if "stalled" in observed.columns and observed["stalled"][-1]:
            coming = coming.with_columns(status=pl.lit(STALLED))
        if study.position:
            with output.database.cursor() as cursor:
                coming = cursor.register("coming", coming).sql(_IN_MONEY, params={"position": study.position}).pl()
        output.add("next_forecasts", coming, [job], pl.col("month"))
