"""Loading the files that are dropped in ``inbox/SYMBOL/``.

A loaded file stays where it is, and is loaded again only if its content changes. A bad one is moved aside.
"""

import json
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from ..errors import TailhouseError
from ..home import Home
from ..settings.document import Settings
from ..storage.digests import file_digest
from ..storage.store import Store
from .inbox_advice import without_flags

SET_ASIDE = "_set_aside"
REASON = ".reason.txt"
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".download", ".filepart")


def new_files(store: Store) -> list[Path]:
    """Those not loaded as they are now, oldest first."""
    inbox, seen, found = store.home.inbox, store.facts("inbox:"), []
    for file in inbox.rglob("*"):
        names = file.relative_to(inbox).parts
        ignored = names[0] == SET_ASIDE or any(name.startswith((".", "~$")) for name in names)
        with suppress(FileNotFoundError):
            if ignored or not file.is_file() or file.name.lower().endswith(_UNFINISHED):
                continue
            stat, record = file.stat(), seen.get(_fact(store.home, file))
            if not record or json.loads(record)[:2] != [stat.st_size, stat.st_mtime_ns]:
                found.append((stat.st_mtime_ns, file))
    return [file for _, file in sorted(found)]


def load_inbox(store: Store, settings: Settings, symbols: Collection[str] = (), *, wait: bool = False) -> Iterator[str]:
    """Load the new files that have finished arriving, and say what became of each.

    With ``wait``, files that have only just been dropped are given their time to settle first.
    """
    home, settle = store.home, settings.inbox.settle_seconds
    if wait and (files := new_files(store)):
        time.sleep(max(0.0, settle - min(map(_quiet_seconds, files))))
    with home.lock("inbox"):
        for file in new_files(store):
            names = file.relative_to(home.inbox).parts
            symbol = unquote(names[0]) if len(names) > 1 else None
            if _quiet_seconds(file) >= settle and (not symbols or symbol in symbols):
                yield from _load(store, settings, file, symbol)


def _load(store: Store, settings: Settings, file: Path, symbol: str | None) -> Iterator[str]:
    from . import LoadOptions, load_files

    home, stat, digest = store.home, file.stat(), file_digest(file)
    name, record = file.relative_to(home.inbox), store.fact(_fact(home, file))
    if not record or json.loads(record)[2] != digest:
        calendar = None if symbol in settings.instruments else settings.inbox.calendar
        try:
            reports = load_files(home, [file], LoadOptions(symbol=symbol, calendar=calendar))
        except TailhouseError as error:
            reason = without_flags(str(error), symbol)
            yield f"Set aside inbox/{name}: {reason}"
            _set_aside(home, file, reason)
            return
        yield f"Loaded inbox/{name}."
        yield from (
            f"Warning: {without_flags(warning, report.symbol)}" for report in reports for warning in report.warnings
        )
    store.set_fact(_fact(home, file), json.dumps([stat.st_size, stat.st_mtime_ns, digest]))


def _set_aside(home: Home, file: Path, reason: str) -> None:
    target = first = home.inbox / SET_ASIDE / file.relative_to(home.inbox)
    target.parent.mkdir(parents=True, exist_ok=True)
    copies = 0
    while target.exists():
        copies += 1
        target = first.with_name(f"{copies}-{first.name}")
    target.with_name(target.name + REASON).write_text(reason + "\n", "utf-8")
    file.replace(target)


def set_aside_files(home: Home) -> dict[Path, str]:
    """Each with its reason."""
    notes = sorted((home.inbox / SET_ASIDE).rglob(f"*{REASON}"))
    files = {note.with_name(note.name.removesuffix(REASON)): note for note in notes}
    return {
        file.relative_to(home.root): note.read_text("utf-8").strip() for file, note in files.items() if file.exists()
    }


def _quiet_seconds(file: Path) -> float:
    # Copying tools set the modification time to the original's; the change time is the system's own.
    try:
        return time.time() - file.stat().st_ctime
    except FileNotFoundError:
        return -1.0


def _fact(home: Home, file: Path) -> str:
    return f"inbox:{file.relative_to(home.inbox).as_posix()}"
