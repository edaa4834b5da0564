"""Fitting each study's models month by month, and writing their fits and forecasts."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import polars as pl

from ...risk.estimation.fit_status import STALLED
from ...risk.forecasting import horizons
from ...risk.forecasting.horizons.targets import Horizon
from ...risk.models.own import attempted
from ...risk.spec import ModelSpec, OwnModelError
from ...warehouse.engine.step import Destination, FanOut, Job, Step, by_month
from ...warehouse.engine.subjects.subject import Subject
from ...warehouse.engine.subjects.timeline import timeline
from ...warehouse.storage.digests import digest, fingerprint
from .monthly_walks import MonthlyWalks, Stage

if TYPE_CHECKING:
    from ...risk.walk import Walk

TASK_SECONDS = 0.5
"""Months are sent to a worker together until they are about this much work."""
_NO_MEASURES = (
    "The model {model!r} reads realised measures, and {symbol} has no intraday data to make them from. Load its "
    "intraday bars or ticks, or move the model from {study!r} to a study whose symbols have them."
)
_NOT_OF_FITS = {"horizon", "preset", "symbols", "models", "position", "periods"}
"""Studies that differ only in these settings share their fits."""
_IN_MONEY = """
    SELECT
        *, $position AS position, in_money(value_at_risk, $position, side) AS value_at_risk_money,
        in_money(expected_shortfall, $position, side) AS expected_shortfall_money
    FROM coming
"""


class Fits(Step):
    name, group, version = "fits", "forecasts", 2
    tables = ("fits", "fit_parameters", "forecasts", "event_forecasts", "open_forecasts", "next_forecasts")
    inputs = ("returns", "seasonal_volatility", "realised_measures", "durations", "seasonal_durations")

    @property
    def all_code(self) -> str:
        return fingerprint(self.code, horizons.VERSION)

    def applies(self, subject: Subject) -> bool:
        return bool(subject.studies) and not subject.is_book

    def assets_for(self, subject: Subject) -> list[str]:
        unused = {"forecasts", "event_forecasts"} - {study.forecast_table for study in subject.studies.values()}
        unused |= set() if any(study.overlaps for study in subject.studies.values()) else {"open_forecasts"}
        return [table for table in super().assets_for(subject) if table not in unused]

    def jobs(self, subject: Subject) -> Iterable[Job]:
        return walk_jobs(subject, self.code, MonthlyWalks)

    def months_for(self, subject: Subject, asked: frozenset[str]) -> frozenset[str]:
        """The next forecast goes with the latest data, whichever month its target is in, or was."""
        if max(asked) < max(subject.months):
            return asked
        coming = {month for name in subject.studies for month in timeline(subject, name).sessions["month"].tail(1)}
        waiting = {part.span for table in ("open_forecasts", "next_forecasts") for part in subject.parts(table)}
        return asked | coming | waiting

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        from ...risk.forecasting.horizons.lookout import walk_horizons

        groups = _sharing_fits(job for job in jobs if _can_run(job, output))
        work = [(group, *task) for group in groups for task in _tasks(group)]
        tasks = [
            partial(
                attempted,
                walk_horizons,
                _spec(own[0]),
                stage.series,
                stage.plans,
                own[0].work.tails,
                _horizons(own, stage),
            )
            for _, own, stage in work
        ]
        seconds = sum(
            _spec(job).family.cost * job.work.seconds(month) for group in groups for job in group for month in job.spans
        )
        done = ((*task, walks) for task, walks in zip(work, fan_out(tasks, seconds), strict=True))
        for group, results in groupby(done, lambda result: result[0]):
            # A user's model may fail in any month, so none of its rows is written until all are in.
            held = list(results) if _spec(group[0]).source is not None else []
            if failure := next((walks for *_, walks in held if isinstance(walks, OwnModelError)), None):
                for job in group:
                    output.fail(job, f"{failure} So {job.variant['model']!r} is left out of {job.variant['study']!r}.")
                continue
            for _, own, stage, walks in held or results:
                for job, walk in zip(own, walks, strict=True):
                    write_walk(output, job, walk, stage.offset)
            output.done(*group)


def walk_jobs(subject: Subject, code: str, kind: type[MonthlyWalks]) -> Iterator[Job]:
    """One for each study and model. Models that are given the same series share its walks."""
    for name, study in subject.studies.items():
        shared: dict[tuple[str, bool], tuple[MonthlyWalks, dict[str, str]]] = {}
        for model in () if timeline(subject, name).is_short else study.models:
            spec = study.spec(model)
            if (key := (study.seasonality_of(model), "measures" in spec.reads)) not in shared:
                walks = kind(subject, name, key[0], with_measures=key[1])
                shared[key] = walks, walks.digests()
            (walks, months), model_code = shared[key], digest(code, spec.version)[:8]
            spans = {month: model_code + given for month, given in months.items()}
            yield Job(subject, {"study": name, "model": model}, spans, walks)


def _can_run(job: Job, output: Destination) -> bool:
    walks: MonthlyWalks = job.work
    obstacle = walks.horizon.obstacle if walks.horizon else None
    if walks.lacks_measures:
        obstacle = _NO_MEASURES.format(symbol=job.subject.name, **job.variant)
    if obstacle:
        output.fail(job, obstacle)
    return not obstacle


def _sharing_fits(jobs: Iterable[Job]) -> list[list[Job]]:
    groups: dict[tuple[str, str, str], list[Job]] = {}
    for job in jobs:
        design = fingerprint(job.work.study.model_dump(exclude=_NOT_OF_FITS))
        groups.setdefault((job.subject.name, job.variant["model"], design), []).append(job)
    return list(groups.values())


def _horizons(jobs: list[Job], stage: Stage) -> list[Horizon | None]:
    rows = stage.offset, stage.offset + len(stage.series.ret)
    return [job.work.horizon and job.work.horizon.arrays.between(*rows) for job in jobs]


def _spec(job: Job) -> ModelSpec:
    return job.subject.studies[job.variant["study"]].spec(job.variant["model"])


def _tasks(group: list[Job]) -> Iterator[tuple[list[Job], Stage]]:
    """Months to walk together, and those of the jobs that want them."""
    walks, cost = group[0].work, _spec(group[0]).family.cost
    stale = sorted({month for job in group for month in job.spans})
    for own, run in groupby(stale, lambda month: [job for job in group if month in job.spans]):
        months, seconds = [], 0.0
        for month in run:
            months.append(month)
            if (seconds := seconds + cost * walks.seconds(month)) >= TASK_SECONDS:
                yield own, walks.stage(months)
                months, seconds = [], 0.0
        yield from [(own, walks.stage(months))] if months else []


def write_walk(output: Destination, job: Job, walk: "Walk", offset: int) -> None:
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
    if walks.horizon:
        about = about.drop("slot", "target_ts", "intervals").hstack(walks.horizon.about.slice(offset))
    forecasts = placed(walk.forecasts).with_columns(
        fit_ts=observed["origin_ts"].gather(walk.forecasts["fit_index"]),
        threshold=pl.lit(walks.match.get("threshold"), pl.Float64),
    )
    if walks.horizon:
        # A night whose open is missing will never have an outcome.
        forecasts = forecasts.filter(pl.col("ret").is_not_null() | pl.col("is_open"))
    happened = forecasts.height - forecasts["ret"].null_count()
    output.add(study.forecast_table, forecasts.head(happened), [job], month)
    coming = forecasts.slice(happened)
    if study.overlaps:
        is_next = pl.col("index") >= observed.height - observed["ret"].null_count()
        output.add("open_forecasts", coming.filter(~is_next), [job], month)
        coming = coming.filter(is_next)
    if coming.height:
        coming = coming.with_columns(
            horizon=pl.lit(str(study.horizon) if walks.horizon else None, pl.String),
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
