"""A step computes some tables for one symbol, in units that are each redone only when their inputs change."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from ..storage.store import Key
from .subject import Scope, Variant, variant_text

if TYPE_CHECKING:
    from .output import Output

FanOut = Callable[[list[Callable[[], Any]], float], Iterator[Any]]
"""Given tasks and a guess at their total seconds, runs them wherever there are cores and gives the results in order."""


@dataclass(frozen=True)
class Unit:
    month: str
    """Empty if the unit is made from the symbol's whole history."""
    variant: Variant
    fingerprint: str
    work: Any = field(default=None, compare=False)
    """Whatever the step needs to build it."""


class Step(ABC):
    name: str
    description: str = ""
    group: str
    tables: tuple[str, ...]
    inputs: tuple[str, ...]
    """The tables it reads."""
    evaluates: bool = False
    """Whether it judges the forecasts that are stored, over all months, rather than work month by month."""
    local: bool = False
    """Whether a month needs only the same month of its inputs."""

    @abstractmethod
    def applies(self, scope: Scope) -> bool:
        """Whether the symbol's data and studies call for it. Known before its inputs are built."""

    @abstractmethod
    def units(self, scope: Scope) -> list[Unit]:
        """Everything that it should have stored, given its inputs as they are stored now."""

    @abstractmethod
    def build(self, scope: Scope, outputs: "list[Output]", fan_out: FanOut) -> "Iterator[Output]":
        """Fill each output, and yield it to be committed."""

    @property
    def assets(self) -> dict[str, str]:
        """By the name of each of its Dagster assets, the table that holds the asset's rows."""
        return {table: table for table in self.tables} if self.name in self.tables else {self.name: self.tables[0]}

    def assets_for(self, scope: Scope) -> list[str]:
        """Those of its assets that can have rows for the symbol."""
        return list(self.assets)

    def months_for(self, scope: Scope, asked: set[str]) -> set[str]:
        """The months to bring up to date when these are asked for."""
        return asked

    def key(self, scope: Scope, table: str, unit: Unit) -> Key:
        return Key(table, scope.symbol, unit.month, variant_text(unit.variant), self.name)


@cache
def code_version(*paths: str) -> str:
    """A digest of source files; each path is a file's, or a folder's to take the Python files in and below it."""
    digest = hashlib.sha256()
    for path in map(Path, paths):
        for file in sorted(path.rglob("*.py")) if path.is_dir() else [path]:
            digest.update(file.read_bytes())
    return digest.hexdigest()


def frame_digest(frame: pl.DataFrame) -> str:
    """A digest of a frame's numbers and times, whatever its layout in memory."""
    digest = hashlib.sha256(repr(frame.columns).encode())
    for column in frame.iter_columns():
        if column.dtype == pl.String:
            digest.update(repr(column.to_list()).encode())
        else:
            digest.update(column.to_physical().fill_null(strategy="zero").to_numpy().tobytes())
            digest.update(column.is_null().to_numpy().tobytes())
    return digest.hexdigest()
