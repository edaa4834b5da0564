"""Descriptions of raw returns, deseasonalised returns and standardised residuals."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import polars as pl

from ...warehouse.engine.step import Destination, FanOut, Job
from ...warehouse.engine.subjects.subject import Subject, Variant
from ...warehouse.engine.subjects.timeline import study_values, timeline
from ...warehouse.settings.study import Study
from .judging import PERIOD, Judging, by_track, period_rows, seconds_for

LONG_MONTHS = 13
"""A series that reaches into more months than this is described as of its last closed one, as a day changes little."""


class Diagnostics(Judging):
    name, group, version = "diagnostics", "diagnostics", 2
    tables = ("diagnostics", "moment_paths", "autocorrelations", "tail_profiles", "quantile_pairs")
    inputs = ("returns", "price_events", "forecasts", "event_forecasts")

    def jobs(self, subject: Subject) -> Iterable[Job]:
        for name, study in subject.studies.items():
            for variant in _variants(name, study):
                observed = "price_events" if study.is_event else "returns"
                table = observed if variant["series"] == "returns" else study.forecast_table
                parts = subject.parts(
                    table, {"model": variant.get("factors_of"), **study_values(subject, name), **variant}
                )
                if len(parts) > LONG_MONTHS and parts[-1].span == max(subject.months):
                    parts = parts[:-1]
                yield Job(
                    subject, variant, self.period_spans(subject, name, parts, f"{study.start} {study.end}"), parts
                )

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        from ...risk.diagnostics.by_period import describe_periods

        tasks, ends, seconds = {}, {}, 0.0
        for job in jobs:
            days, x = _series(job)
            if spans := period_rows(job.subject, job.variant["study"], job.spans, days):
                tasks[job] = partial(describe_periods, x, days, spans)
                ends[job] = {period: int(days[stop - 1]) for period, (_, stop) in spans.items()}
                seconds += 10 * seconds_for(spans)
        output.done(*(job for job in jobs if job not in tasks))
        for job, tables in zip(tasks, fan_out(list(tasks.values()), seconds), strict=True):
            last_session = PERIOD.replace_strict(ends[job], return_dtype=pl.Int32).cast(pl.Date)
            for table, rows in tables.items():
                output.add(table, rows.with_columns(last_session=last_session), [job], PERIOD)
            output.done(job)


def _variants(name: str, study: Study) -> list[Variant]:
    methods = {m: m if study.spec(m).own_seasonality else study.seasonality_of(m) for m in study.models}
    seasonal = {method: model for model, method in reversed(methods.items())}
    # Sums that overlap are autocorrelated under any model, and tests of their shape assume that they are not.
    models = [] if study.overlaps else study.models
    return [
        {"study": name, "series": "returns"},
        # Any model of a method carries that method's factors.
        *(
            {"study": name, "series": "deseasonalised", "method": method, "factors_of": model}
            for method, model in seasonal.items()
            if study.is_intraday and method != "none" and not study.overlaps
        ),
        *({"study": name, "series": "residuals", "method": methods[m], "model": m} for m in models),
    ]


def _series(job: Job) -> tuple[np.ndarray, np.ndarray]:
    """Each value's session, in days since 1970, and the values."""
    if job.variant["series"] == "returns":
        rows = timeline(job.subject, job.variant["study"]).observations.select("session", x="ret").drop_nulls()
        closed = (np.datetime64(job.work[-1].span) + 1).astype("datetime64[D]").item()
        rows = rows.filter(pl.col("session") < closed)
    else:
        columns = ("session", "level", "side", "ret", "mu", "sigma", "seasonal_factor")
        spans = job.variant["series"] != "residuals"
        rows = job.subject.read_parts(job.work[0].table, job.work, (*columns, "intervals") if spans else columns)
        residual = (pl.col("ret") - pl.col("mu")) / pl.col("sigma")
        x = pl.col("ret") / (pl.col("seasonal_factor") * pl.col("intervals").sqrt()) if spans else residual
        rows = rows[next(iter(by_track(rows).values()))].select("session", x=x).drop_nulls()
    return rows["session"].to_physical().to_numpy(), rows["x"].to_numpy()
