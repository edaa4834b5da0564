"""Deleting files that no table holds any more."""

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
    sizes = []
    with home.lock("load"):
        for folder in sorted((home.store_folder / "data").glob("*")):
            with suppress(Timeout), home.lock(folder.name).acquire(timeout=0):
                sizes += _sweep(store, folder, time.time() - grace_hours * 3600)
    for leftover in [*home.scratch_folder.glob("*"), *home.root.glob(".*.draft*"), *home.store_folder.glob("*.draft")]:
        with suppress(FileNotFoundError):
            if leftover.stat().st_mtime < time.time() - _DAY:
                shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink()
    return len(sizes), sum(sizes)


def _sweep(store: Store, folder: Path, cutoff: float) -> list[int]:
    with store.transaction() as db:
        current = {path for (path,) in db.execute("SELECT path FROM parts")}
        retired = dict(db.execute("SELECT path, unpublished_at FROM retired").fetchall())
    sizes, gone = [], []
    for file in folder.iterdir():
        path = file.relative_to(store.home.store_folder).as_posix()
        if path in retired:
            is_due = retired[path] is not None and retired[path] <= cutoff
        else:
            # A crash's leftover: long writes hold a lock, and the quality checks' short ones are over by now.
            is_due = file.stat().st_mtime < time.time() - 60
        if is_due and path not in current:
            sizes.append(file.stat().st_size)
            file.unlink()
            gone.append((path,))
    with store.transaction(write=True) as db:
        db.executemany("DELETE FROM retired WHERE path = ?", gone)
    return sizes
