"""Running a SQL model whose header says that it ``reads: instruments``, for one portfolio at a time.

It sees the whole history of the relations that ``PortfolioSubject.relations`` gives, and a month depends on all that
came up to its last valuation.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate

import numpy as np
import polars as pl

from ...market.sessions import month_of
from ...storage.digests import digest, fingerprint
from ...storage.tables import Table, declarations
from ..step import Destination, FanOut, Job, by_month
from ..subjects.portfolio import PortfolioSubject
from ..subjects.subject import Subject
from .sql_queries import QUERY_ROWS
from .sql_steps import OF_BOOKS, SqlStep


class BookStep(SqlStep):
    def __init__(self, model: Table) -> None:
        super().__init__(model)
        # The engine builds the instruments' returns first. To name those would be a cycle, as a book has returns too.
        self.inputs = ("bars", "sessions")

    def jobs(self, subject: Subject) -> Iterable[Job]:
        assert isinstance(subject, PortfolioSubject)
        for variant, more in self._variants(subject):
            values, relations = self._bound({**subject.values, **more, **variant}), subject.relations(**variant)
            ends = relations["valuations"].group_by(month=month_of("session")).agg(pl.col("ts").max()).sort("ts")
            sums = np.zeros(ends.height + 1, np.uint64)
            for rows in (rows for rows in relations.values() if "ts" in rows.columns):
                np.add.at(sums, ends["ts"].search_sorted(rows["ts"], "left").to_numpy(), rows.hash_rows().to_numpy())
            shared = fingerprint(self.code, values, [r.rows() for r in relations.values() if "ts" not in r.columns])
            _, *marks = accumulate(map(str, sums[:-1].tolist()), digest, initial=shared)
            yield Job(subject, variant, dict(zip(ends["month"], marks, strict=True)), (values, relations))

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        for job in jobs:
            values, relations = job.work
            with output.database.cursor() as cursor:
                for name, rows in relations.items():
                    cursor.register(name, rows.to_arrow())
                for batch in cursor.sql(self.model.sql, params=values).to_arrow_reader(QUERY_ROWS):
                    output.add(self.target, pl.DataFrame(batch), [job], by_month("session"))
            output.done(job)


def book_steps() -> list[BookStep]:
    return [BookStep(table) for table in declarations().values() if table.options.get("reads") == OF_BOOKS]
