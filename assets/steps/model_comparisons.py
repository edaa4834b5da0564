"""Comparisons between a study's models."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import polars as pl

from ...warehouse.engine.step import Destination, FanOut, Job
from ...warehouse.engine.subjects.subject import Subject
from .judging import PERIOD, Judging, period_rows, read_losses, seconds_for


class ModelComparisons(Judging):
    name, group, version = "model_comparisons", "backtests", 1
    tables, inputs = ("model_comparisons",), ("forecast_losses",)

    def jobs(self, subject: Subject) -> Iterable[Job]:
        for name in subject.studies:
            parts = subject.parts("forecast_losses", {"study": name})
            reach = str(subject.studies[name].overlapped_sessions or "")
            yield Job(subject, {"study": name}, self.period_spans(subject, name, parts, reach), parts)

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        from ...risk.backtests.periods import compare_periods

        tasks, seconds = [], 0.0
        labels: dict[Job, tuple[list[str], list[tuple[float, str]]]] = {}
        for job in jobs:
            study = job.variant["study"]
            days, models, losses = read_losses(job.subject, study)
            spans = period_rows(job.subject, study, job.spans, days)
            reach = job.subject.studies[study].overlapped_sessions
            labels[job] = models, list(losses) if spans else []
            for by_model in losses.values() if spans else ():
                tasks.append(partial(compare_periods, by_model.T, days, spans, reach))
                seconds += len(models) * seconds_for(spans)
            job.subject.release()
        results = fan_out(tasks, seconds)
        for job, (models, tracks) in labels.items():
            if tracks:
                rows = pl.concat([next(results) for _ in tracks])
                number, place = np.divmod(np.arange(rows.height), rows.height // len(tracks))
                levels, sides = (pl.Series(values)[number] for values in zip(*tracks, strict=True))
                rows = rows.with_columns(model=pl.Series(models)[place % len(models)], level=levels, side=sides)
                output.add("model_comparisons", rows.sort(PERIOD, maintain_order=True), [job], PERIOD)
            output.done(job)
