"""A subject's new rows of one table, on their way from a step to the files that will hold them."""

import hashlib
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import polars as pl

from ..storage.packing import FILE_ROWS, Packer
from ..storage.parquet import LargeFile, Slice
from ..storage.records import Key, Part, StoredFile
from ..storage.tables import tables
from .step import Step
from .subjects.subject import Subject


@dataclass
class _Growing:
    """The part that rows are being added to. One too large for memory goes to a file of its own as it comes."""

    part: Part
    hasher: Any
    slices: list[pl.DataFrame] = field(default_factory=list)
    source: pl.DataFrame | None = None
    writer: LargeFile | None = None


class NewParts:
    """The new parts of one subject's table."""

    def __init__(self, subject: Subject, step: Step, table: str) -> None:
        self.subject, self.step, self.table = subject, step, table
        self.packer = Packer(subject.store, subject.is_open)
        self.counts: dict[Key, int] = {}
        self.unchanged: set[Key] = set()
        self._stored = subject.digests(table, step.name)
        self._growing: _Growing | None = None

    def add(self, key: Key, frame: pl.DataFrame, start: int, rows: int, hashes: Any) -> None:
        growing = self._growing
        if growing is None or growing.part.key != key:
            self._close()
            assert key not in self.counts, f"the rows of {key} did not come together"
            part = Part(self.table, self.subject.name, self.step.name, "", start, *key, rows, "")
            growing = self._growing = _Growing(
                part, hashlib.blake2b(_columns(self.table), digest_size=10), source=frame
            )
        else:
            if growing.source is not None:
                growing.slices.append(growing.source.slice(growing.part.offset, growing.part.rows))
            growing.slices.append(frame.slice(start, rows))
            growing.part, growing.source = growing.part._replace(offset=0, rows=growing.part.rows + rows), None
            if growing.part.rows > FILE_ROWS:
                growing.writer = growing.writer or self._large_file()
                growing.writer.write(pl.concat(growing.slices))
                growing.slices.clear()
        growing.hasher.update(hashes[start : start + rows].data)
        self.counts[key] = growing.part.rows

    def _is_stored(self, new: Part) -> bool:
        return any(digests.get(new.key) == new.digest for digests in self._stored.values())

    def _large_file(self) -> LargeFile:
        return LargeFile(self.subject.store, self.packer.new_path(self.table, self.subject.name), tables()[self.table])

    def _close(self) -> None:
        if growing := self._growing:
            part, self._growing = growing.part._replace(digest=growing.hasher.hexdigest()), None
            if growing.writer:
                self.packer.written.append(growing.writer.close(part))
            elif self._is_stored(part):
                self.unchanged.add(part.key)
            else:
                self.packer.add(Slice(part, pl.concat(growing.slices) if growing.source is None else growing.source))

    def finish(self, gone: set[Key]) -> tuple[list[StoredFile], list[StoredFile]]:
        """The files to commit, and those that they replace."""
        self._close()
        damaged = [file for file in self.subject.damaged if (file.table, file.step) == (self.table, self.step.name)]
        replaced = self.packer.finish(self._stored, gone - self.unchanged)
        return self.packer.written, replaced + damaged


@cache
def _columns(table: str) -> bytes:
    return repr([(column.name, column.type) for column in tables()[table].columns]).encode()
