"""Which parts share a file.

Files never change, so replacing a part means writing its neighbours again. Parts that tomorrow's data will replace are
therefore kept apart from the closed ones. Closed parts join a file that is not much larger than they are, and so on
up, which keeps a table in a handful of files and writes each row only a few times.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path

from .parquet import Slice, gather, read_file, write_file
from .records import LOAD, LOST, Key, Part, StoredFile, is_month
from .store import Store

FILE_ROWS = 500_000
"""No file of several parts is much larger than this, so any of them can be rewritten in memory."""
MERGE_RATIO = 4


class Packer:
    """Turns new parts of one table, symbol and step into the files to commit and the files that they replace."""

    def __init__(self, store: Store, is_open: Callable[[str], bool] = lambda span: False) -> None:
        self.store, self.is_open = store, is_open
        self.written: list[StoredFile] = []
        self._paths: list[Path] = []
        self._held: dict[bool, list[Slice]] = {False: [], True: []}
        self._rows = {False: 0, True: 0}

    def add(self, new: Slice) -> None:
        is_open = self.is_open(new.part.span)
        if self._rows[is_open] + new.part.rows > FILE_ROWS:
            self._write(is_open)
        self._held[is_open].append(new)
        self._rows[is_open] += new.part.rows

    def new_path(self, table: str, symbol: str) -> Path:
        self._paths.append(self.store.new_path(table, symbol))
        return self._paths[-1]

    def finish(self, stored: Mapping[StoredFile, Collection[Key]], gone: Collection[Key]) -> list[StoredFile]:
        """Write what is left, carrying over the neighbours of the stored parts that go. Returns the files replaced."""
        replaced, mergeable = [], []
        for file, keys in stored.items():
            states = set(map(self.is_open, {span for _, span in keys}))
            if len(states) > 1 or any(key in keys for key in gone):
                self._carry(file, [part for part in file.parts() if part.key not in gone])
                replaced.append(file)
            elif states == {False}:
                mergeable.append(file)
        for file in to_merge(mergeable, self._rows[False]):
            self._carry(file, file.parts())
            replaced.append(file)
        self._write(is_open=False)
        self._write(is_open=True)
        return replaced

    def discard(self) -> None:
        """Give back the disk space of files that will not be committed."""
        for path in self._paths:
            path.unlink(missing_ok=True)

    def _carry(self, file: StoredFile, parts: list[Part]) -> None:
        if parts:
            rows = read_file(self.store, file)
            for part in parts:
                self.add(Slice(part, rows))

    def _write(self, is_open: bool) -> None:
        if held := sorted(self._held[is_open], key=lambda each: (each.part.first_ns or 0, each.part.key)):
            path = self.new_path(held[0].part.table, held[0].part.symbol)
            self.written.append(write_file(self.store, path, gather(held), [each.part for each in held]))
        self._held[is_open], self._rows[is_open] = [], 0


def to_merge(files: Iterable[StoredFile], new_rows: int = 0) -> list[StoredFile]:
    """The smallest files, for as long as each is not much larger than those before it and the new rows together."""
    chosen, total = [], new_rows
    for file in sorted(files, key=lambda file: file.rows):
        if total and (file.rows > MERGE_RATIO * total or file.rows + total > FILE_ROWS):
            break
        chosen.append(file)
        total += file.rows
    return chosen if new_rows or len(chosen) > 1 else []


def drop_derived(store: Store, symbol: str, from_month: str = "") -> None:
    """Forget what was computed from this month on, and from more than a month. Hold the symbol's lock."""

    def goes(span: str) -> bool:
        return not is_month(span) or span >= from_month

    packer, derived = Packer(store), [file for file in store.files(symbol=symbol) if file.step != LOAD]
    damaged = store.damaged(derived)
    drop, lost = list(damaged), {(part.step, *part.key) for file in damaged for part in file.parts()}
    for file in derived:
        if file not in damaged:
            keys = file.digests()
            drop += packer.finish({file: keys}, {key for key in keys if goes(key[1])})
    marks = [
        m._replace(spans={s: LOST if (m.step, m.variant, s) in lost else f for s, f in m.spans.items() if not goes(s)})
        for m in store.marks(symbol)
        if m.step != LOAD
    ]
    store.commit(packer.written, drop, marks)
