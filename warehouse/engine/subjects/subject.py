"""What a study forecasts, as one run sees it: its loaded data as they were at the start, and its derived parts."""

import json
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cache, cached_property, partial
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple, TypeVar

import polars as pl

from ...market.calendars import Calendar
from ...settings.coverage import Feed
from ...settings.document import Settings
from ...settings.study import Study
from ...storage.digests import bytes_digest
from ...storage.parquet import Slice, gather, read_file
from ...storage.records import LOAD, LOST, Key, Marks, Part, StoredFile, is_month
from ...storage.store import Store
from ...storage.tables import tables

T = TypeVar("T")
Variant = Mapping[str, Any]
"""What divides a table besides symbol and span, such as ``{"study": "a", "model": "hs"}``."""

_SPAN_THEN_VARIANT = attrgetter("span", "variant", "step")
_KEPT_ROWS = 600_000


class Month(NamedTuple):
    start: int
    stop: int
    """With ``start``, its rows of the subject's sessions."""
    from_ns: int
    until_ns: int
    """With ``from_ns``, the times between which its raw rows start."""
    digest: str


def variant_text(variant: Variant) -> str:
    return json.dumps(variant, sort_keys=True)


@cache
def parse_variant(text: str) -> Variant:
    return json.loads(text)


def contradicts(text: str, match: Variant) -> bool:
    return any(match.get(name, value) != value for name, value in parse_variant(text).items())


class Subject(ABC):
    """Its rows have its name in their ``symbol`` column. The engine, and every step from the returns on, need no more
    of it than this class gives, whatever kind it is."""

    is_book: ClassVar[bool] = False
    """Whether it is made of other subjects. It then has no loaded rows, and only a long side."""

    def __init__(self, store: Store, settings: Settings, name: str, *, outline: bool = False) -> None:
        """An ``outline`` is quick to open, and knows its derived files but not their parts."""
        self.store, self.settings, self.name = store, settings, name
        self._files: dict[str, list[StoredFile]] = defaultdict(list)
        for file in store.files(symbol=name, outline=outline):
            self._files[file.table].append(file)
        self._parts: dict[str, list[Part]] = {}
        self._variants: dict[str, set[str]] = {}
        self._remembered: dict[Any, tuple[Any, Any]] = {}

    @property
    @abstractmethod
    def feed(self) -> Feed: ...

    @property
    @abstractmethod
    def studies(self) -> dict[str, Study]: ...

    @property
    @abstractmethod
    def calendar(self) -> Calendar | None: ...

    @property
    @abstractmethod
    def sessions(self) -> pl.DataFrame:
        """Its rows of the ``sessions`` table, and each one's ``month``."""

    @property
    def sessions_ahead(self) -> pl.DataFrame:
        """The calendar's sessions that follow its data, or that its data stop within, for about two months."""
        assert self.calendar
        last = self.sessions["session"][-1]
        return self.calendar.sessions(last + timedelta(days=1), last + timedelta(days=60))

    @property
    @abstractmethod
    def loaded_until(self) -> datetime: ...

    @property
    @abstractmethod
    def values(self) -> dict[str, Any]:
        """Its settings, as SQL models name them."""

    @abstractmethod
    def given(self, name: str) -> pl.DataFrame:
        """A relation that SQL models read from its settings. Each row is in force from its ``session`` on."""

    @abstractmethod
    def definition(self) -> object:
        """All that its results depend on, besides its own files, the studies and the code."""

    @abstractmethod
    def prepare(self) -> bool:
        """Bring up to date whatever comes before the first step. False if some of that must wait for a later run."""

    @property
    def sources(self) -> list[str]:
        """The subjects whose returns must be built before it is."""
        return []

    def forecasts_after(self, study: Study) -> date:
        """No session up to this one is forecast."""
        return date.min

    def files(self, table: str | None = None) -> list[StoredFile]:
        return self._files[table] if table else [file for own in self._files.values() for file in own]

    def has(self, table: str) -> bool:
        return bool(self._files[table])

    def parts(self, table: str, match: Variant | None = None) -> list[Part]:
        """The table's parts in order of span, less those of a variant that contradicts ``match``."""
        if table not in self._parts:
            files = (file for file in self._files[table] if file.step == LOAD or file not in self.damaged)
            found = [part for file in files for part in self._parts_of(file)]
            self._parts[table] = sorted(found, key=_SPAN_THEN_VARIANT)
            self._variants[table] = {part.variant for part in found if part.step != LOAD}
        found = self._parts[table]
        if not match or not found:
            return found
        wrong = {text for text in self._variants[table] if contradicts(text, match)}
        return [part for part in found if part.variant not in wrong] if wrong else found

    def _parts_of(self, file: StoredFile) -> list[Part]:
        return self.remember(("parts", file.table, file.path), None, file.parts)

    def digests(self, table: str, step: str) -> dict[StoredFile, dict[Key, str]]:
        """Those of the parts that the step has in each of the table's sound files."""
        files = (file for file in self._files[table] if file.step == step and file not in self.damaged)
        return {file: self.remember(("digests", table, file.path), None, file.digests) for file in files}

    def read(self, table: str, match: Variant | None = None, columns: Sequence[str] | None = None) -> pl.DataFrame:
        """The rows of those parts. For tables that fit in memory, which tick tables may not."""
        return self.read_parts(table, self.parts(table, match), columns)

    def read_parts(self, table: str, parts: Sequence[Part], columns: Sequence[str] | None = None) -> pl.DataFrame:
        if not parts:
            return pl.DataFrame(schema=tables()[table].polars_schema).select(columns or pl.all())
        wanted = {part.path for part in parts}
        frames = {file.path: self._read(file, columns) for file in self._files[table] if file.path in wanted}
        return gather(Slice(part, frames[part.path]) for part in parts)

    def _read(self, file: StoredFile, columns: Sequence[str] | None) -> pl.DataFrame:
        """A file holds several variants, which are often asked for in turn, so the latest files are kept."""
        kept: dict[Any, pl.DataFrame] = self.remember(("files", file.table), columns, dict)
        if file.path not in kept:
            kept[file.path] = read_file(self.store, file, columns)
            while len(kept) > 1 and sum(frame.height for frame in kept.values()) > _KEPT_ROWS:
                del kept[next(iter(kept))]
        return kept[file.path]

    def remember(self, name: Any, inputs: Any, compute: Callable[[], T]) -> T:
        """Compute something once for as long as its inputs stay the same."""
        if name not in self._remembered or self._remembered[name][0] != inputs:
            self._remembered[name] = (inputs, compute())
        return self._remembered[name][1]

    def release(self) -> None:
        """Free the rows that were read for a step."""
        self._remembered = {name: value for name, value in self._remembered.items() if name[0] != "files"}

    def forget(self) -> None:
        """Free all that was remembered, so that the next batch of subjects can have the memory."""
        self._remembered, self._parts = {}, {}

    @cached_property
    def damaged(self) -> list[StoredFile]:
        return self.store.damaged(self.files())

    @cached_property
    def marks(self) -> dict[str, dict[str, dict[str, str]]]:
        """By step, variant and span, the fingerprint of what is stored."""
        found: dict[str, dict[str, dict[str, str]]] = defaultdict(dict)
        for marks in self.store.marks(self.name):
            found[marks.step][marks.variant] = marks.spans
        for part in (part for file in self.damaged if file.step != LOAD for part in file.parts()):
            found[part.step].setdefault(part.variant, {})[part.span] = LOST
        return found

    def note_commit(self, put: Iterable[StoredFile], drop: Iterable[StoredFile], marks: Iterable[Marks] = ()) -> None:
        for own in marks:
            self.marks[own.step][own.variant] = own.spans
        for file in drop:
            self._files[file.table] = [other for other in self._files[file.table] if other.path != file.path]
            self.damaged = [other for other in self.damaged if other.path != file.path]
            self._parts.pop(file.table, None)
        for file in put:
            self._files[file.table].append(file)
            self._parts.pop(file.table, None)

    @cached_property
    def months(self) -> dict[str, Month]:
        sessions = self.sessions
        hashes = sessions.drop("symbol", "month").hash_rows().to_numpy()
        lower, upper = (sessions[name].cast(pl.Int64).to_numpy() for name in ("from_ts", "until_ts"))
        found, start = {}, 0
        for count, month in sessions["month"].rle().struct.unnest().rows():
            stop = start + count
            span = 1000 * int(lower[start]), 1000 * int(upper[stop - 1])
            found[month], start = Month(start, stop, *span, bytes_digest(hashes[start:stop].data)), stop
        return found

    @cached_property
    def is_open(self) -> Callable[[str], bool]:
        """Whether the next day's data are likely to replace what is stored for a span."""
        return partial(_is_open, next(reversed(self.months)))


@cache
def _is_open(last_month: str, span: str) -> bool:
    if is_month(span):
        return span >= last_month
    return not (len(span) == 4 and span.isdigit() and span < last_month[:4])
