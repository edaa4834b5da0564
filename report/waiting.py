"""What waits for a run: subjects that have changed since the last one, and studies with no forecasts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ..warehouse.engine.seals import Seal, Seals
from ..warehouse.engine.subjects.instrument import open_subject
from ..warehouse.engine.subjects.timeline import shortage
from ..warehouse.errors import TailhouseError
from ..warehouse.settings.document import Settings
from ..warehouse.storage.database import Connection
from ..warehouse.storage.store import Store
from .subjects import Page, Symbol

NOT_RUN = "Not run yet. Run `tailhouse run`."

_LOADED_SINCE = """
    SELECT symbol
    FROM (SELECT symbol, min(first_ts) AS first, max(last_ts) AS last FROM loaded_files GROUP BY symbol)
    LEFT JOIN (SELECT symbol, min(from_ts) AS since, max(until_ts) AS until FROM sessions GROUP BY 1) USING (symbol)
    WHERE NOT coalesce(since <= first AND last <= until, false)
"""


class Waiting(NamedTuple):
    symbol: Symbol
    study: str
    """Empty if the symbol has none."""
    cause: str


def with_changes(symbols: list[Symbol], seals: Seals) -> list[Symbol]:
    """Marks those whose data or settings have changed since a run last finished for them."""

    def has_changed(name: str) -> bool:
        try:
            return not seals.intact(open_subject(seals.store, seals.settings, name, outline=True))
        except TailhouseError:
            return True

    return [replace(symbol, has_changed=has_changed(symbol.name)) for symbol in symbols]


def read_waiting(
    warehouse: Connection, store: Store, settings: Settings, symbols: list[Symbol], subjects: list[Page]
) -> Iterator[Waiting]:
    """History is blamed only if the last run found it too short, and neither the data nor the study have changed."""
    reported, failed = {subject.key for subject in subjects}, {symbol for symbol, _ in store.failures()}
    short = {name: Seal(*values).shortages for name, values in store.notes("seal").items()}
    loaded_since = {symbol for (symbol,) in warehouse.sql(_LOADED_SINCE).fetchall()}

    def cause(symbol: Symbol, study: str) -> str:
        said = short.get(symbol.name, {}).get(study)
        has_new_data = bool(loaded_since) if symbol.portfolio else symbol.name in loaded_since
        try:
            if said and not has_new_data and said == shortage(open_subject(store, settings, symbol.name), study):
                return said
        except TailhouseError as error:
            return str(error)
        return "Its last run failed. The warnings below say why." if symbol.name in failed else NOT_RUN

    for symbol in symbols:
        if not symbol.studies:
            yield Waiting(symbol, "", symbol.fault or "It has no study of its own in `tailhouse.toml`.")
        yield from (Waiting(symbol, s, cause(symbol, s)) for s in symbol.studies if (symbol.name, s) not in reported)
