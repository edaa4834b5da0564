"""Taking a file back out."""

import difflib
import os
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path

from ..errors import TailhouseError
from ..home import Home
from ..settings.document import read_settings
from ..settings.study import DAY
from ..storage.digests import file_digest
from ..storage.packing import drop_derived
from ..storage.store import Store
from .assessment import assess, commit
from .draft import Draft, Entry, scratch_folder
from .merge import remove

_REACH = timedelta(days=35)
"""A row's session, or the period that it ends, can start this long before its time."""


def unload_file(home: Home, name: str | os.PathLike[str], symbol: str | None = None) -> list[tuple[str, Entry]]:
    """Remove a file's rows and restore those that it overrode. Returns each symbol and entry. The caller publishes."""
    store = Store(home.require())
    with home.lock("load"), scratch_folder(home) as scratch, ExitStack() as locks:
        settings = read_settings(home)
        symbols = [file.symbol for file in store.files("loaded_files", symbol)]
        drafts = [Draft(store, own, scratch) for own in symbols]
        found = _find(drafts, os.fspath(name), symbol)
        for draft, entries in found.items():
            for entry in reversed(entries):
                remove(draft, entry)
            assess(draft, settings.instrument(draft.symbol))
        # Results go first: after a crash between the two, a run makes them again.
        for draft, entries in found.items():
            locks.enter_context(home.symbol_lock(draft.symbol))
            reach = _REACH if (draft.bar_seconds() or 0) > DAY else timedelta(days=2)
            month = f"{min(entry.first_ts for entry in entries) - reach:%Y-%m}"
            drop_derived(store, draft.symbol, month if draft.entries else "")
        commit(store, [(draft, settings.instrument(draft.symbol)) for draft in found])
    return [(draft.symbol, entry) for draft, entries in found.items() for entry in entries]


def _find(drafts: list[Draft], name: str, symbol: str | None) -> dict[Draft, list[Entry]]:
    """By the file's name and bytes if it is still there, else by its name in ``loaded_files``."""
    base, digest = Path(name).name, file_digest(Path(name)) if os.path.isfile(name) else None

    def named(entry: Entry) -> bool:
        return entry.file_name == base or entry.file_name.startswith(f"{base}/")

    for test in (
        lambda entry: named(entry) and entry.digest == digest,
        lambda entry: entry.source == name and entry.source != entry.file_name,
        lambda entry: entry.source == name or f"{entry.source} (1)" == name or named(entry),
    ):
        if found := {draft: entries for draft in drafts if (entries := list(filter(test, draft.entries)))}:
            break
    else:
        sources = [entry.source for draft in drafts for entry in draft.entries]
        near = difflib.get_close_matches(base, sources, n=1)
        hint = f"Did you mean {near[0]}?" if near else "The loaded_files table lists those that are."
        raise TailhouseError(f"No file {name} is loaded{f' for {symbol}' if symbol else ''}. {hint}")
    if len({entry.digest for entries in found.values() for entry in entries}) == 1:
        return found
    if len(found) > 1:
        symbols = ", ".join(draft.symbol for draft in found)
        raise TailhouseError(f"Different files named {base} are loaded for {symbols}. Choose with --symbol.")
    (entries,) = found.values()
    names = dict.fromkeys(entry.source + " (1)" * (entry.source == entry.file_name) for entry in entries)
    raise TailhouseError(
        f"Several files named {base} are loaded. Name one of them; the latest is last: {', '.join(names)}."
    )
