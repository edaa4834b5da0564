"""Taking a step's rows for many subjects: checking them together, cutting them into parts, and committing them."""

import time
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import compress

import numpy as np
import polars as pl

from ..storage.database import Connection
from ..storage.packing import FILE_ROWS
from ..storage.records import Key, Marks, StoredFile
from ..storage.tables import Table, tables
from .checks import check_rows
from .new_parts import NewParts
from .step import Job, Step
from .subjects.subject import Subject

CHECKPOINT_SECONDS = 10
"""Finished jobs are committed at least this often, so that a run that is killed loses little."""

Orphans = Mapping[str, Sequence[str]]
"""By variant, the spans that are stored and no longer wanted."""


class Output:
    """A step's ``Destination``. A variant's orphans go when its job is committed, and the others at the end."""

    def __init__(self, database: Connection, step: Step, orphans: Mapping[Subject, Orphans]) -> None:
        self.database, self.step = database, step
        self.checked: Counter[str] = Counter()
        """By table, the rows that passed its checks."""
        self.failures: list[tuple[Job, str]] = []
        self._orphans = {subject: dict(own) for subject, own in orphans.items()}
        self._waiting: dict[str, list[tuple[pl.DataFrame, Sequence[Job]]]] = defaultdict(list)
        self._spans: dict[str, pl.Expr] = {}
        self._new: dict[tuple[Subject, str], NewParts] = {}
        self._started: set[Job] = set()
        self._done: list[Job] = []
        self._rows = 0
        self._committed_at = time.monotonic()

    def add(self, table: str, rows: pl.DataFrame, jobs: Sequence[Job], span: pl.Expr | None = None) -> None:
        """The rows wait until there are many, because each operation on a frame costs as much as a thousand rows do."""
        if not rows.is_empty():
            self._started.update(jobs)
            self._waiting[table].append((rows, jobs))
            self._spans[table] = pl.lit("") if span is None else span
            self._rows += rows.height
            if sum(frame.height for frame, _ in self._waiting[table]) >= FILE_ROWS:
                self._cut(table)

    def rows_before(self, job: Job, table: str, month: str) -> int:
        self._cut(table)
        counts = {part.span: part.rows for part in job.subject.parts(table) if part.variant == job.variant_text}
        for span in [*job.spans, *self._orphans.get(job.subject, {}).get(job.variant_text, [])]:
            counts.pop(span, None)
        if new := self._new.get((job.subject, table)):
            counts |= {span: rows for (variant, span), rows in new.counts.items() if variant == job.variant_text}
        return sum(rows for span, rows in counts.items() if span < month)

    def done(self, *jobs: Job) -> None:
        self._done += jobs
        self._started -= set(jobs)
        is_due = self._rows >= FILE_ROWS or time.monotonic() - self._committed_at > CHECKPOINT_SECONDS
        if is_due and not self._started:
            self.commit()

    def fail(self, job: Job, message: str) -> None:
        assert job not in self._started
        self.failures.append((job, message))
        if stored := job.subject.marks[self.step.name].get(job.variant_text):
            self._orphans.setdefault(job.subject, {})[job.variant_text] = list(stored)

    def commit(self, *, last: bool = False) -> None:
        for table in list(self._waiting):
            self._cut(table)
        jobs: dict[Subject, list[Job]] = {subject: [] for subject in self._orphans} if last else {}
        for job in self._done:
            jobs.setdefault(job.subject, []).append(job)
        changes = {subject: self._changes(subject, own, last) for subject, own in jobs.items()}
        if changes:
            put, drop, marks = ([each for own in kind for each in own] for kind in zip(*changes.values(), strict=True))
            next(iter(changes)).store.commit(put, drop, marks)
        self._new, self._done, self._rows, self._committed_at = {}, [], 0, time.monotonic()
        for subject, own in changes.items():
            subject.note_commit(*own)

    def discard(self) -> None:
        for new in self._new.values():
            new.packer.discard()

    def _cut(self, table: str) -> None:
        """Check the rows that wait, and hand each subject's to its packer."""
        if waiting := self._waiting.pop(table, []):
            rows, runs = _conformed(tables()[table], waiting, self._spans[table])
            check_rows(self.database, tables()[table], rows)
            self.checked[table] += rows.height
            hashes, start = rows.hash_rows().to_numpy(), 0
            for job, span, count in runs:
                self._rows_of(job.subject, table).add((job.variant_text, span), rows, start, count, hashes)
                start += count

    def _rows_of(self, subject: Subject, table: str) -> NewParts:
        if (subject, table) not in self._new:
            self._new[subject, table] = NewParts(subject, self.step, table)
        return self._new[subject, table]

    def _changes(
        self, subject: Subject, jobs: list[Job], last: bool
    ) -> tuple[list[StoredFile], list[StoredFile], list[Marks]]:
        built = {job.variant_text: job.spans for job in jobs}
        orphans, stored = self._orphans.get(subject, {}), subject.marks[self.step.name]
        gone: set[Key] = set()
        marks = {}
        # A damaged file goes with any commit, and the marks that say its parts are lost must then be stored too.
        lost = {p.variant for f in subject.damaged if f.step == self.step.name for p in f.parts()}
        for variant in {*built, *lost, *(orphans if last else ())}:
            dropped = set(orphans.pop(variant, ())) if last or variant in built else set()
            kept = {span: mark for span, mark in stored.get(variant, {}).items() if span not in dropped}
            marks[variant] = Marks(subject.name, self.step.name, variant, kept | built.get(variant, {}))
            gone.update((variant, span) for span in [*dropped, *built.get(variant, ())])
        files = [self._rows_of(subject, table).finish(gone) for table in self.step.tables] if marks else []
        return [f for put, _ in files for f in put], [f for _, drop in files for f in drop], list(marks.values())


@cache
def _label(span: int | str) -> str:
    return span if isinstance(span, str) else f"{span // 100:04}-{span % 100:02}"


def _conformed(
    table: Table, waiting: list[tuple[pl.DataFrame, Sequence[Job]]], span: pl.Expr
) -> tuple[pl.DataFrame, list[tuple[Job, str, int]]]:
    """The stale units' rows, with the table's columns; and the job, span and length of each run of them."""
    rows = pl.concat([frame for frame, _ in waiting], how="diagonal_relaxed", rechunk=True, parallel=False)
    added = pl.Series(np.repeat(np.arange(len(waiting)), [frame.height for frame, _ in waiting]))
    by_name = [{job.subject.name: job for job in jobs} for _, jobs in waiting]
    whose = pl.col("symbol") if any(len(jobs) > 1 for jobs in by_name) else pl.lit("")
    found = rows.select(pl.struct(a=added, b=whose, c=span).rle()).to_series().struct.unnest().unnest("value").rows()
    runs = [(by_name[at].get(name) or waiting[at][1][0], _label(label), count) for count, at, name, label in found]
    is_stale = [label in job.spans for job, label, _ in runs]
    if not all(is_stale):
        rows = rows.filter(np.repeat(is_stale, [count for _, _, count in runs]))
        runs = list(compress(runs, is_stale))
    owner = np.repeat(np.arange(len(runs)), [count for _, _, count in runs])
    known = [{"symbol": job.subject.name, **job.variant} for job, _, _ in runs]

    def column(name: str, kind: pl.DataType) -> pl.Series:
        if name in rows.columns:
            return rows[name].cast(kind)
        values = [own.get(name) for own in known]
        if len(set(values)) == 1:
            return pl.Series(name, values[:1], kind).new_from_index(0, rows.height)
        return pl.Series(name, values, kind).gather(owner)

    return pl.DataFrame([column(*each) for each in table.polars_schema.items()]), runs
