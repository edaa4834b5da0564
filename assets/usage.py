"""Which assets a home has a use for."""

from contextlib import suppress

from ..warehouse.engine.subjects.instrument import open_subject, subject_names
from ..warehouse.errors import TailhouseError
from ..warehouse.settings.document import Settings
from ..warehouse.storage.store import Store
from ..warehouse.storage.tables import RAW_TABLES
from .graph import graph


def all_assets() -> set[str]:
    return {*RAW_TABLES, *(name for step in graph().steps for name in step.assets)}


def used_assets(store: Store, settings: Settings) -> set[str]:
    """Those that can have rows for some subject. A home with no data yet may come to need any."""
    used: set[str] = set()
    seen = set()
    for name in subject_names(store, settings):
        with suppress(TailhouseError):  # Its run says what is wrong.
            subject = open_subject(store, settings, name, outline=True)
            raw = tuple(table for table in RAW_TABLES if subject.has(table))
            if (kind := (subject.feed, raw, *subject.studies)) not in seen:
                whole = open_subject(store, settings, name)
                used.update(raw, *(step.assets_for(whole) for step in graph().steps))
                seen.add(kind)
    return used or all_assets()
