"""Whether a symbol's findings are up to date. Every run asks, so this imports neither the checks nor the readers."""

from collections.abc import Iterable

from ..settings.document import Instrument
from ..storage.digests import fingerprint
from ..storage.records import LOAD, Marks, StoredFile
from ..storage.store import Store
from . import CHECKS_VERSION, REMADE

QUALITY = "data_quality"


def quality_marks(store: Store, symbol: str, files: Iterable[StoredFile], instrument: Instrument) -> Marks:
    """What the findings were made from, recorded even if there are none."""
    data = sorted((p.table, p.variant, p.digest) for file in files if file.table not in REMADE for p in file.parts())
    names = {"calendar", "hours", "regular_hours", "timezone", "splits", "spike", "exchange"}
    settings = instrument.model_dump(mode="json", include=names)
    if instrument.actions_from:
        settings["actions"] = sorted(file.path for file in store.files("raw_bars", instrument.actions_from))
    return Marks(symbol, LOAD, QUALITY, {"": fingerprint(CHECKS_VERSION, data, settings)} if data else {})


def is_assessed(store: Store, symbol: str, instrument: Instrument, files: list[StoredFile]) -> bool:
    """Whether the findings were made from these loaded files and settings, and they and the summaries are sound."""
    is_marked = not files or quality_marks(store, symbol, files, instrument) in store.marks(symbol, LOAD)
    return is_marked and not store.damaged(file for file in files if file.table in REMADE)
