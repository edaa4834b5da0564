"""The ``data_quality`` table: findings about a symbol's data as they now stand."""

from collections.abc import Iterable
from dataclasses import asdict

from ..home import Home
from ..quality.calendar_checks import check_dates
from ..quality.file_checks import check_files, check_ticks
from ..quality.findings import Evidence, Finding
from ..quality.hours_checks import check_hours
from ..quality.price_checks import check_prices
from ..quality.summary import summaries
from ..settings.document import Instrument, read_settings
from ..storage.store import LOAD, Key, Part, Store, fingerprint
from .draft import KINDS, Draft, scratch_folder

QUALITY = ("data_quality", "")
_CHECKS_VERSION = 2
_SEVERITIES = ("error", "warning", "info")


def assess(draft: Draft, instrument: Instrument) -> list[Finding]:
    """Run every check, and put the findings in the draft, the gravest first."""
    findings = list(check_files(draft))
    for kind in KINDS:
        if (summary := summaries(draft, kind)).is_empty():
            continue
        evidence = Evidence(kind, summary, draft.bar_seconds(), instrument)
        findings += [*check_hours(evidence), *check_dates(evidence), *check_prices(evidence)]
        if kind != "bars":
            findings += check_ticks(draft, kind, summary, instrument)
    findings.sort(
        key=lambda found: (_SEVERITIES.index(found.severity), found.problem, str(found.first_ts), found.detail)
    )
    draft.put_rows(QUALITY[0], [asdict(found) for found in findings])
    return findings


def stored_findings(draft: Draft) -> list[Finding]:
    return [Finding(**row) for row in draft.read(QUALITY[0]).drop("symbol").to_dicts()]


def commit(store: Store, drafts: Iterable[tuple[Draft, Instrument]]) -> None:
    """Store assessed drafts, all or none. One that changes nothing writes nothing."""
    put: list[Part] = []
    drop: list[Key] = []
    for draft, instrument in drafts:
        parts, gone = draft.changes(store)
        if draft.entries:
            parts[QUALITY] = _stamped(store, draft.symbol, parts, instrument)
        put += [part for name, part in parts.items() if part != draft.stored.get(name)]
        drop += [key for key in gone if (key.table, key.variant) not in parts]
    store.commit(put, drop)


def _stamped(store: Store, symbol: str, parts: dict[tuple[str, str], Part], instrument: Instrument) -> Part:
    """The findings' part, even if there are none, marked with what they were made from."""
    part = parts.get(QUALITY) or store.part(Key(QUALITY[0], symbol), None, 0)
    return part._replace(fingerprint=_inputs(parts.values(), instrument))


def _inputs(parts: Iterable[Part], instrument: Instrument) -> str:
    data = sorted((part.key, part.digest) for part in parts if part.key.table not in (QUALITY[0], "_summary"))
    settings = instrument.model_dump(mode="json", include={"calendar", "timezone", "splits", "exchange"})
    return fingerprint(_CHECKS_VERSION, data, settings)


def refresh_quality(home: Home, symbol: str) -> None:
    """Check the symbol's data again if its settings have changed, or its findings are damaged.

    Takes no lock, so a run can call it while holding the symbol's. Findings that a concurrent load has outdated carry
    the old fingerprint, and the next call replaces them.
    """
    store, instrument = Store(home), read_settings(home).instrument(symbol)
    parts = [part for part in store.parts(symbol=symbol) if part.key.step == LOAD]
    # A summary that is missing is made again when it is next needed.
    store.commit(drop=[part.key for part in store.damaged(p for p in parts if p.key.table == "_summary")])
    current = [part for part in parts if part.key.table == QUALITY[0]]
    if not parts or (current and current[0].fingerprint == _inputs(parts, instrument) and not store.damaged(current)):
        return
    with scratch_folder(home) as scratch:
        draft = Draft(store, symbol, scratch)
        assess(draft, instrument)
        parts_now = {name: part for name, part in draft.stored.items() if name != QUALITY}
        if piece := draft.pieces.get(QUALITY):
            parts_now[QUALITY] = draft.stored_copy(store, Key(QUALITY[0], symbol), piece)
        store.commit([_stamped(store, symbol, parts_now, instrument)])
