"""A step computes some tables, in units that are each built again only when their inputs change."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING, Any, Protocol

import polars as pl

from ..storage.digests import fingerprint
from ..storage.tables import tables
from .subjects.subject import Subject, Variant, variant_text

if TYPE_CHECKING:
    from ..storage.database import Connection

FanOut = Callable[[Sequence[Callable[[], Any]], float], Iterator[Any]]
"""Given tasks and a guess at their total seconds, runs them wherever there are cores and gives the results in order."""


@dataclass(eq=False)
class Job:
    """The units of one subject and variant."""

    subject: Subject
    variant: Variant
    spans: dict[str, str]
    """In order, each unit's month or period, and the fingerprint of all that it is computed from."""
    work: Any = None
    """Whatever the step needs to build them."""

    @cached_property
    def variant_text(self) -> str:
        return variant_text(self.variant)


class Destination(Protocol):
    """Where a step puts its rows. Nothing is visible until a job is done, and then all of the job is."""

    database: "Connection"

    def add(self, table: str, rows: pl.DataFrame, jobs: Sequence[Job], span: pl.Expr | None = None) -> None:
        """Rows of these jobs, which share a variant; with several, ``symbol`` says whose each is.

        ``span`` gives each row's period, or its month as ``by_month`` does, and is the same for all of a table's rows.
        A unit's rows must come together, and those of units that are not stale are left out. The symbol and the
        variant's values are filled in if no rows have those columns, and any other absent column is NULL.
        """

    def done(self, *jobs: Job) -> None: ...

    def fail(self, job: Job, message: str) -> None:
        """In place of any rows. All that the job's variant had stored goes, and the subject's other variants go on."""

    def rows_before(self, job: Job, table: str, month: str) -> int:
        """How many rows the job's variant has in earlier months, those added since included."""


class Step(ABC):
    name: str
    version: int
    """Raise it whenever the same inputs would give other rows, so that stored ones are built again."""
    description: str = ""
    group: str
    tables: tuple[str, ...]
    inputs: tuple[str, ...]
    """The tables it reads."""
    evaluates: bool = False
    """Whether it judges the forecasts that are stored, rather than lead to them."""
    local: bool = False
    """Whether a month needs only the same month of its inputs."""

    @abstractmethod
    def applies(self, subject: Subject) -> bool:
        """Whether the subject's data and studies call for it. Known before its inputs are built."""

    @abstractmethod
    def jobs(self, subject: Subject) -> Iterable[Job]:
        """Everything that it should have stored, given its inputs as they are stored now."""

    @abstractmethod
    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        """The jobs hold only their stale units, and may be of many subjects."""

    @cached_property
    def code(self) -> str:
        """Part of every unit's fingerprint."""
        return fingerprint(self.version, [[(c.name, c.type) for c in tables()[name].columns] for name in self.tables])

    @property
    def all_code(self) -> str:
        """With the versions that only some units' fingerprints have. A seal rests on this."""
        return self.code

    @property
    def assets(self) -> dict[str, str]:
        """By the name of each of its Dagster assets, the table that holds the asset's rows."""
        return {table: table for table in self.tables} if self.name in self.tables else {self.name: self.tables[0]}

    def assets_for(self, subject: Subject) -> list[str]:
        """Those of its assets that can have rows for the subject."""
        return list(self.assets) if self.applies(subject) else []

    def months_for(self, subject: Subject, asked: frozenset[str]) -> frozenset[str]:
        """The months to bring up to date when these are asked for."""
        return asked


class Graph:
    def __init__(self, steps: Iterable[Step]) -> None:
        by_name = {step.name: step for step in sorted(steps, key=lambda step: step.name)}
        self.upstream = {
            name: [other for other in by_name.values() if other is not step and set(other.tables) & set(step.inputs)]
            for name, step in by_name.items()
        }
        order = TopologicalSorter({name: [step.name for step in steps] for name, steps in self.upstream.items()})
        self.steps: Sequence[Step] = sorted((by_name[name] for name in order.static_order()), key=lambda s: s.evaluates)
        """Each after those that it reads."""
        judged = {other.name for step in self.steps if step.evaluates for other in self.upstream[step.name]}
        self.forecasting = [step for step in self.steps if step.name in judged and not step.evaluates]
        """Those whose rows are judged."""


def by_month(column: str) -> pl.Expr:
    """For ``Destination.add``: the month of a date column, as a number such as 201906."""
    return pl.col(column).dt.year() * 100 + pl.col(column).dt.month()
