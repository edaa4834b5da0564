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
            models, numbers, places = _layout(job)
            rows = job.subject.read_parts("forecast_losses", job.work, ("session", "fz0_loss"))
            losses, days = rows["fz0_loss"].to_numpy(), rows["session"].to_physical().to_numpy()[places[0, 0]]
            spans = period_rows(job.subject, job.variant["study"], job.spans, days)
            labels[job] = models, list(numbers) if spans else []
            reach = job.subject.studies[job.variant["study"]].overlapped_sessions
            for at in numbers.values() if spans else ():
                tasks.append(partial(compare_periods, losses[places[:, at]].T, days, spans, reach))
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


def _layout(job: Job) -> tuple[list[str], dict[tuple[float, str], int], np.ndarray]:
    """The models, each track's number, and by model, track and target the row that holds the loss.

    Every month has the same models and tracks in the same order, each with all its targets, so one month shows them.
    """
    month = job.subject.read_parts("forecast_losses", job.work[-1:], ("model", "level", "side"))
    models, own = month["model"].unique(maintain_order=True).to_list(), by_track(month)
    series = len(models) * len(own)
    tracks = {track: int(rows[0]) * series // month.height for track, rows in own.items()}
    targets = np.array([part.rows // series for part in job.work])
    first = np.arange(targets.sum()) + np.repeat((series - 1) * (targets.cumsum() - targets), targets)
    places = first + np.arange(series)[:, None] * np.repeat(targets, targets)
    return models, tracks, places.reshape(len(models), len(own), -1)
