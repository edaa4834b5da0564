"""Deleting files that no table holds any more."""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from filelock import Timeout

from ..home import Home
from .catalog import publish
from .store import GRACE_HOURS, Store

_DAY = 86_400


def collect_garbage(home: Home, grace_hours: float = GRACE_HOURS) -> tuple[int, int]:
    """Returns the number of files deleted, and their bytes.

    A file goes once it has been out of the catalog for the grace period, so that open connections can finish.
    Symbols that a run is working on are left for next time.
    """
    store = Store(home)
    publish(home)
    sizes, cutoff = [], time.time() - grace_hours * 3600
    with home.lock("load"):
        # Most symbols have nothing due, which is seen without their locks. The others are looked at again.
        for folder in dict.fromkeys(file.parent for file in _due(store, "data", cutoff)):
            with suppress(Timeout), home.lock(folder.name).acquire(timeout=0):
                sizes += _delete(store, _due(store, f"data/{folder.name}", cutoff))
    for leftover in [*home.scratch_folder.glob("*"), *home.root.glob(".*.draft*"), *home.store_folder.glob("*.draft")]:
        with suppress(FileNotFoundError):
            if leftover.stat().st_mtime < time.time() - _DAY:
                shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink()
    return len(sizes), sum(sizes)


def _due(store: Store, under: str, cutoff: float) -> list[Path]:
    span = (f"{under}/", f"{under}0")  # Every path that starts with the first sorts before the second.
    with store.transaction() as db:
        current = {path for (path,) in db.execute("SELECT path FROM files WHERE path BETWEEN ? AND ?", span)}
        retired = dict(db.execute("SELECT path, unpublished_at FROM retired WHERE path BETWEEN ? AND ?", span))
    found = []
    for folder, _, names in os.walk(store.folder / under):
        prefix = Path(folder).relative_to(store.folder).as_posix()
        for path in (path for name in names if (path := f"{prefix}/{name}") not in current):
            with suppress(FileNotFoundError):
                if path in retired:
                    is_due = retired[path] is not None and retired[path] <= cutoff
                else:
                    # A crash's leftover: long writes hold a lock, and the quality checks' short ones are over by now.
                    is_due = (store.folder / path).stat().st_mtime < time.time() - 60
                found += [store.folder / path] * is_due
    return found


def _delete(store: Store, files: list[Path]) -> list[int]:
    sizes = [file.stat().st_size for file in files]
    for file in files:
        file.unlink()
    with store.transaction(write=True) as db:
        db.executemany("DELETE FROM retired WHERE path = ?", [(f.relative_to(store.folder).as_posix(),) for f in files])
    return sizes
