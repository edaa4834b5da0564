"""Comparisons between a study's models."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import polars as pl

from ...warehouse.engine.step import Destination, FanOut, Job
from ...warehouse.engine.subjects.subject import Subject
from .judging import PERIOD, Judging, by_track, period_rows, seconds_for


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
            columns = ("model", "level", "side", "session", "target_no", "fz0_loss")
            rows = job.subject.read_parts("forecast_losses", job.work, columns)
            # Each month has every model, and has them in order.
            models = rows["model"].head(job.work[0].rows).unique(maintain_order=True).to_list()
            losses, days = rows["fz0_loss"].to_numpy(), rows["session"].to_physical().to_numpy()
            targets, labels[job] = rows["target_no"].to_numpy(), (models, [])
            reach = job.subject.studies[job.variant["study"]].overlapped_sessions
            for track, own in by_track(rows).items():
                places = own[np.argsort(targets[own], kind="stable")].reshape(-1, len(models))
                if spans := period_rows(job.subject, job.variant["study"], job.spans, days[places[:, 0]]):
                    tasks.append(partial(compare_periods, losses[places], days[places[:, 0]], spans, reach))
                    labels[job][1].append(track)
                    seconds += len(models) * seconds_for(spans)
            job.subject.release()
        results = fan_out(tasks, seconds)
        for job, (models, tracks) in labels.items():
            if tracks:
                rows = pl.concat([next(results) for _ in tracks])
                number, place = np.divmod(np.arange(rows.height), rows.height // len(tracks))
                levels, sides = (pl.Series(values).gather(number) for values in zip(*tracks, strict=True))
                rows = rows.with_columns(model=pl.Series(models).gather(place % len(models)), level=levels, side=sides)
                output.add("model_comparisons", rows.sort(PERIOD, maintain_order=True), [job], PERIOD)
            output.done(job)
