"""Telling Dagster what the engine has built: each partition, with its own row count and a version of its rows.

The manifest notes what Dagster was last told, and the difference is reported. So a run that is killed between building
and reporting leaves the report to the next, and a history that was wiped is filled again.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain
from typing import NamedTuple

import dagster as dg
import numpy as np

from ..warehouse.engine.building import Engine, Months, Result
from ..warehouse.engine.queries.sql_inputs import raw_by_month
from ..warehouse.engine.step import Step
from ..warehouse.engine.subjects.instrument import lead_ns, open_subject, subject_names
from ..warehouse.engine.subjects.subject import Subject
from ..warehouse.readers.parts import read_groups
from ..warehouse.storage.digests import digest
from ..warehouse.storage.records import Part
from ..warehouse.storage.tables import RAW_TABLES
from .partitions import ALL, Partitioning, joined, symbol_key
from .previews import preview
from .usage import used_assets

Told = dict[str, dict[str, str]]
"""By asset and partition of one subject, a digest of the state that Dagster has been told of."""


class _Partition(NamedTuple):
    asset: str
    label: str
    """A month, or ``ALL``."""
    rows: int
    version: str
    state: str
    parts: list[Part] | None
    """None for all that the subject has of the asset."""


class Reporter:
    def __init__(self, engine: Engine, instance: dg.DagsterInstance) -> None:
        self.engine, self.store = engine, engine.store
        self.partitioning = Partitioning(self.store, instance, engine.settings.studied_portfolios)
        self.used = used_assets(self.store, engine.settings)
        self._told: dict[str, Told] = {}
        self._previewed: set[str] = set()
        before = json.loads(self.store.fact("reported_assets") or "[]")
        latest = instance.get_latest_materialization_events([dg.AssetKey(name) for name in self.used & set(before)])
        self.unknown = self.used - {key.path[0] for key, event in latest.items() if event}
        """Assets that Dagster has no record of, whatever the notes say."""
        if self.unknown:
            notes = self.store.notes("reported").items()
            self.store.set_notes(
                "reported", {s: {a: v for a, v in own.items() if a not in self.unknown} for s, own in notes}
            )

    def events(self, results: list[Result], asked: Collection[str] = ()) -> Iterator[dg.AssetMaterialization]:
        """A backfill waits for each partition of the assets ``asked`` for, so those are reported even if unchanged."""
        results = [result for result in results if result.refreshed]
        self.partitioning.register(result.subject for result in results)
        for result in results:
            name = result.subject.name
            told = self._told[name] = self.store.notes("reported", name).get(name, {})
            for asset, found in self._partitions(result.subject, result.refreshed):
                known = told.setdefault(asset, {})
                due = [each for each in found if known.get(each.label) != each.state or asset in asked]
                rows = _raw_rows(result.subject, due) if asset in RAW_TABLES else {}
                for each in due:
                    count = rows.get(each.label, each.rows)
                    yield self._event(result.subject, each, count, known.get(each.label) != each.state, each is due[-1])
                    known[each.label] = each.state

    def save(self) -> None:
        """Once the events are in Dagster's storage."""
        self.store.set_notes("reported", self._told)
        self._told = {}

    def backlog(self) -> Iterator[list[Result]]:
        """Subjects that are up to date, if Dagster lacks some asset's records of them."""
        if self.unknown:
            engine = self.engine
            names = subject_names(self.store, engine.settings)
            for name in sorted(set(names) - set(engine.unsealed(names))):
                if any(not self.store.notes("reported", name).get(name, {}).get(asset) for asset in self.unknown):
                    everything = dict.fromkeys(step.name for step in engine.graph.steps)
                    yield [Result(open_subject(self.store, engine.settings, name), everything)]
            self.store.set_fact("reported_assets", json.dumps(sorted(self.used)))

    def _partitions(self, subject: Subject, refreshed: Mapping[str, Months]) -> Iterator[tuple[str, list[_Partition]]]:
        labels = self.partitioning.labels(subject)
        for table in (table for table in RAW_TABLES if table in self.used and "sessions" in refreshed):
            parts: dict[str, list[Part]] = defaultdict(list, {ALL: subject.parts(table)})
            for month, part, _ in raw_by_month(subject, table) if labels != [ALL] else ():
                parts[month].append(part)
            covered = _covered(labels, refreshed["sessions"])
            yield table, [_partition(table, label, parts[label]) for label in covered]
        for step in (step for step in self.engine.graph.steps if step.name in refreshed):
            own = [ALL] if step.evaluates else labels
            assets = [asset for asset in step.assets if asset in self.used]
            if assets and own == [ALL]:
                marks = digest(*sorted(mark for spans in subject.marks[step.name].values() for mark in spans.values()))
                yield from ((asset, [_whole(subject, step, asset, marks)]) for asset in assets)
            else:
                covered = _covered(own, refreshed[step.name])
                yield from ((asset, _monthly(subject, step, asset, own, covered)) for asset in assets)

    def _event(
        self, subject: Subject, of: _Partition, rows: int, changed: bool, is_last: bool
    ) -> dg.AssetMaterialization:
        metadata = {"dagster/row_count": rows, "dagster/partition_row_count": rows, "rebuilt": int(changed)}
        if rows and is_last and of.asset not in self._previewed:
            self._previewed.add(of.asset)
            metadata |= preview(of.asset, subject, of.parts or subject.parts(of.asset))
        return dg.AssetMaterialization(
            of.asset,
            description=None if rows else "Up to date, with no rows: the data and the studies give none here.",
            metadata=metadata,
            partition=joined(of.label, symbol_key(subject.name)),
            tags={"dagster/data_version": of.version, "dagster/data_version_is_user_provided": "true"},
        )


def _covered(labels: list[str], months: Months) -> list[str]:
    return labels if months is None else [label for label in labels if label in months or label == ALL]


def _partition(asset: str, label: str, parts: list[Part], marks: Iterable[str] = ()) -> _Partition:
    version = digest(*[part.digest for part in parts])
    return _Partition(asset, label, sum(part.rows for part in parts), version, digest(version, *sorted(marks)), parts)


def _whole(subject: Subject, step: Step, asset: str, marks: str) -> _Partition:
    """It has thousands of parts, which are not listed."""
    files = subject.digests(step.assets[asset], step.name)
    version = digest(*sorted(chain.from_iterable(digests.values() for digests in files.values())))
    return _Partition(asset, ALL, sum(file.rows for file in files), version, digest(version, marks), None)


def _monthly(subject: Subject, step: Step, asset: str, labels: list[str], covered: list[str]) -> list[_Partition]:
    own, stored = [p for p in subject.parts(step.assets[asset]) if p.step == step.name], subject.marks[step.name]
    parts: dict[str, list[Part]] = defaultdict(list)
    marks: dict[str, list[str]] = defaultdict(list)

    def label(span: str) -> str:
        """The next forecast's month may be past the end of the data, and goes with the last that has some."""
        return min(span, labels[-1]) if len(labels) > 1 else labels[0]

    for part in own:
        parts[label(part.span)].append(part)
    for span, mark in (each for spans in stored.values() for each in spans.items()):
        marks[label(span)].append(mark)
    return [_partition(asset, at, parts[at], marks[at]) for at in covered]


def _raw_rows(subject: Subject, partitions: list[_Partition]) -> dict[str, int]:
    """A loaded file can reach into many months, so its rows are counted by their times."""
    monthly = [each for each in partitions if each.label != ALL]
    if not monthly:
        return {}
    lead, counts = lead_ns(subject, monthly[0].asset), np.zeros(len(subject.months) + 1, np.int64)
    ends = np.array([month.until_ns + lead for month in subject.months.values()]) // 1000
    for path in {part.path for each in monthly for part in each.parts or ()}:
        for group in read_groups(subject.store.folder / path, ["ts"]):
            months = ends.searchsorted(group["ts"].to_physical().to_numpy(), "right")
            counts += np.bincount(months, minlength=counts.size)
    return dict(zip(subject.months, counts.tolist(), strict=False))
