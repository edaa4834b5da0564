"""Fitting each study's models month by month, and writing their fits and forecasts."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import polars as pl

from ...risk.estimation.fit_status import STALLED
from ...risk.models.own import attempted
from ...risk.spec import ModelSpec, OwnModelError
from ...warehouse.engine.step import Destination, FanOut, Job, Step, by_month
from ...warehouse.engine.subject import Subject
from ...warehouse.engine.timeline import timeline
from ...warehouse.storage.digests import digest
from .monthly_walks import MonthlyWalks

if TYPE_CHECKING:
    from ...risk.walk import Walk

TASK_SECONDS = 0.5
"""Months are sent to a worker together until they are about this much work."""
_NO_MEASURES = (
    "The model {model!r} reads realised measures, and {symbol} has no intraday data to make them from. Load its "
    "intraday bars or ticks, or move the model from {study!r} to a study whose symbols have them."
)
_IN_MONEY = """
    SELECT
        *, $position AS position, in_money(value_at_risk, $position, side) AS value_at_risk_money,
        in_money(expected_shortfall, $position, side) AS expected_shortfall_money
    FROM coming
"""


class Fits(Step):
    name, group, version = "fits", "forecasts", 2
    tables = ("fits", "fit_parameters", "forecasts", "event_forecasts", "next_forecasts")
    inputs = ("returns", "seasonal_volatility", "realised_measures", "durations", "seasonal_durations")

    def applies(self, subject: Subject) -> bool:
        return bool(subject.studies)

    def assets_for(self, subject: Subject) -> list[str]:
        unused = {"forecasts", "event_forecasts"} - {study.forecast_table for study in subject.studies.values()}
        return [table for table in super().assets_for(subject) if table not in unused]

    def jobs(self, subject: Subject) -> Iterable[Job]:
        for name, study in subject.studies.items():
            shared: dict[tuple[str, bool], tuple[MonthlyWalks, dict[str, str]]] = {}
            for model in () if timeline(subject, name).is_short else study.models:
                spec = study.spec(model)
                if (key := (study.seasonality_of(model), "measures" in spec.reads)) not in shared:
                    walks = MonthlyWalks(subject, name, key[0], with_measures=key[1])
                    shared[key] = walks, walks.digests()
                (walks, months), code = shared[key], digest(self.code, spec.version)[:8]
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

        for job in (job for job in jobs if job.work.lacks_measures):
            output.fail(job, _NO_MEASURES.format(symbol=job.subject.name, **job.variant))
        jobs = [job for job in jobs if not job.work.lacks_measures]
        work = [(job, job.work.stage(months)) for job in jobs for months in _tasks(job)]
        tasks = [
            partial(attempted, walk_plans, _spec(job), stage.series, stage.plans, job.work.tails) for job, stage in work
        ]
        seconds = sum(_spec(job).family.cost * job.work.seconds(month) for job in jobs for month in job.spans)
        done = ((job, stage.offset, walk) for (job, stage), walk in zip(work, fan_out(tasks, seconds), strict=True))
        for job, walks in groupby(done, lambda result: result[0]):
            # A user's model may fail in any month, so none of its rows is written until all are in.
            held = list(walks) if _spec(job).source is not None else []
            if failure := next((walk for _, _, walk in held if isinstance(walk, OwnModelError)), None):
                output.fail(job, f"{failure} So {job.variant['model']!r} is left out of {job.variant['study']!r}.")
                continue
            for _, offset, walk in held or walks:
                _write(output, job, walk, offset)
            output.done(job)


def _spec(job: Job) -> ModelSpec:
    return job.subject.studies[job.variant["study"]].spec(job.variant["model"])


def _tasks(job: Job) -> Iterator[list[str]]:
    months, seconds, cost = [], 0.0, _spec(job).family.cost
    for month in job.spans:
        months.append(month)
        if (seconds := seconds + cost * job.work.seconds(month)) >= TASK_SECONDS:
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
