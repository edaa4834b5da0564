"""The tests of each model's forecasts, and the running e-backtest."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import groupby

import numpy as np
import polars as pl

from ...warehouse.engine.step import Destination, FanOut, Job, by_month
from ...warehouse.engine.subjects.subject import Subject
from ...warehouse.storage.digests import digest
from ...warehouse.storage.records import Part
from .judging import PERIOD, Judging, period_rows, read_tracks, seconds_for


class _OfEachModel(Judging):
    group, inputs = "backtests", ("forecasts", "event_forecasts")

    def forecasts(self, subject: Subject) -> Iterable[tuple[dict[str, str], list[Part]]]:
        for name, study in subject.studies.items():
            for model in study.models:
                variant = {"study": name, "model": model}
                yield variant, subject.parts(study.forecast_table, variant)


class Backtests(_OfEachModel):
    name, version, tables = "backtests", 1, ("backtests",)

    def jobs(self, subject: Subject) -> Iterable[Job]:
        for variant, parts in self.forecasts(subject):
            yield Job(subject, variant, self.period_spans(subject, variant["study"], parts), parts)

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        from ...risk.backtests.periods import backtest_periods

        tasks, seconds = {}, 0.0
        for subject, own in groupby(jobs, lambda job: job.subject):
            for job in own:
                days, tracks = read_tracks(subject, job.variant, job.work)
                if spans := period_rows(subject, job.variant["study"], job.spans, days):
                    tasks[job] = partial(backtest_periods, tracks, spans)
                    seconds += len(tracks) * seconds_for(spans)
            subject.release()
        output.done(*(job for job in jobs if job not in tasks))
        for job, rows in zip(tasks, fan_out(list(tasks.values()), seconds), strict=True):
            output.add("backtests", rows, [job], PERIOD)
            output.done(job)


class EBacktest(_OfEachModel):
    """A month's rows follow from that month's forecasts and all earlier ones, so a new day adds to the last month's."""

    name, version, tables = "e_backtest", 1, ("e_backtest",)

    def jobs(self, subject: Subject) -> Iterable[Job]:
        for variant, parts in self.forecasts(subject):
            so_far = self.code
            yield Job(subject, variant, {part.span: (so_far := digest(so_far, part.digest)) for part in parts}, parts)

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        from ...risk.backtests.periods import track_wealth

        for job in jobs:
            days, tracks = read_tracks(job.subject, job.variant, job.work)
            tracks = [track for track in tracks if track.side != "time"]
            closing = np.flatnonzero(np.diff(days, append=days[-1] + 1))
            closing = closing[days[closing] >= np.datetime64(min(job.spans), "D").astype(int)]
            wealth = np.column_stack([track_wealth(track) for track in tracks])
            each = np.tile(np.arange(len(tracks)), closing.size)
            columns = {
                "session": pl.Series(np.repeat(days[closing], len(tracks))).cast(pl.Date),
                "level": np.array([track.level for track in tracks])[each],
                "side": pl.Series([track.side for track in tracks] * closing.size),
                "log_wealth": wealth[closing].ravel(),
                "peak_log_wealth": np.maximum.accumulate(wealth)[closing].ravel(),
            }
            output.add("e_backtest", pl.DataFrame(columns), [job], by_month("session"))
            output.done(job)
