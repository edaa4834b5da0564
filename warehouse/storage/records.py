"""What the manifest records. A part is what is computed or loaded as one, and a file holds any number of them."""

import json
from collections.abc import Iterable
from functools import partial
from itertools import accumulate, groupby, repeat
from operator import attrgetter
from typing import NamedTuple

LOAD = "load"
"""The ``step`` of the parts that hold users' data. All others are derived, and can be rebuilt."""
LOST = "lost"
"""In place of the fingerprint of a part whose file is damaged, so that it is built again."""

Key = tuple[str, str]
"""A part's variant and span, which tell it from the others that its step wrote to its table for its symbol."""


class Part(NamedTuple):
    """Neighbouring rows of one file. There is no part without rows."""

    table: str
    symbol: str
    step: str
    path: str
    offset: int
    """The file's rows before it."""
    variant: str
    """What divides the table besides time: a source file, a frequency, a study and model."""
    span: str
    """A month such as ``2019-06``, a period such as ``2019`` or ``all``, or empty for the whole history."""
    rows: int
    digest: str
    """Of its rows, whichever file holds them."""
    first_ns: int | None = None
    last_ns: int | None = None

    @property
    def key(self) -> Key:
        return self.variant, self.span


class StoredFile(NamedTuple):
    """A Parquet file of one table and symbol. It is never changed, and all its rows are current."""

    symbol: str
    table: str
    step: str
    path: str
    """Relative to the store, so that a home can move."""
    digest: str
    stat: str
    """Its size and change time when its digest was last confirmed."""
    rows: int
    columns: str
    """Their names and types, as JSON. Those of an older release may differ from the table's."""
    contents: str
    """Its parts in order, as JSON: for each variant in turn, its name and then a list for each of the other fields."""

    def parts(self) -> list[Part]:
        found: list[Part] = []
        for variant, spans, rows, digests, *times in json.loads(self.contents):
            offsets = accumulate(rows, initial=found[-1].offset + found[-1].rows if found else 0)
            shared = map(repeat, (self.table, self.symbol, self.step, self.path))
            fields = zip(*shared, offsets, repeat(variant), spans, rows, digests, *(times or _NO_TIMES), strict=False)
            found += map(_as_part, fields)
        return found

    def digests(self) -> dict[Key, str]:
        """Those of its parts. This is much quicker than ``parts``."""
        found: dict[Key, str] = {}
        for variant, spans, _, digests, *_ in json.loads(self.contents):
            found.update(zip(zip(repeat(variant), spans), digests, strict=True))
        return found

    def column_names(self) -> list[str]:
        return [name for name, _ in json.loads(self.columns)]


def contents_text(parts: Iterable[Part]) -> str:
    entries = []
    for variant, own in groupby(parts, attrgetter("variant")):
        spans, rows, digests, *times = list(zip(*own, strict=True))[6:]
        entries.append([variant, spans, rows, digests, *(times if times[0][0] is not None else ())])
    return json.dumps(entries, separators=(",", ":"))


# A daily stock has thousands of parts, and this makes them without running any Python for each.
_as_part = partial(tuple.__new__, Part)
_NO_TIMES = (repeat(None), repeat(None))


class Marks(NamedTuple):
    """What a step has built for one variant: by span, the fingerprint of everything that it was computed from."""

    symbol: str
    step: str
    variant: str
    spans: dict[str, str]


def is_month(span: str) -> bool:
    return len(span) == 7 and span[4] == "-" and span[:4].isdigit() and span[5:].isdigit()
