"""The ``sessions`` table."""

from collections.abc import Iterable, Sequence

import polars as pl

from ...warehouse.engine.step import Destination, FanOut, Job, Step, by_month
from ...warehouse.engine.subjects.subject import Subject
from ...warehouse.storage.digests import digest
from ...warehouse.storage.tables import RAW_TABLES


class Sessions(Step):
    name, group, version = "sessions", "cleaned", 1
    tables, inputs = ("sessions",), RAW_TABLES
    local = True

    def applies(self, subject: Subject) -> bool:
        return True

    def jobs(self, subject: Subject) -> Iterable[Job]:
        yield Job(subject, {}, {label: digest(self.code, month.digest) for label, month in subject.months.items()})

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        rows = [job.subject.sessions.slice(job.subject.months[next(iter(job.spans))].start) for job in jobs]
        output.add("sessions", pl.concat(rows, how="diagonal_relaxed"), jobs, by_month("session"))
        output.done(*jobs)
