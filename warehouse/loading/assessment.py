"""The ``data_quality`` table: findings about a symbol's data as they now stand."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict

import polars as pl
from filelock import Timeout

from ..home import Home
from ..market.actions import Actions, find_actions
from ..market.sessions import NOT_POSITIVE
from ..quality import CHECKS_VERSION, REMADE
from ..quality.calendar_checks import check_dates
from ..quality.file_checks import check_files, check_opens, check_seams, check_ticks
from ..quality.findings import Evidence, Finding
from ..quality.hours_checks import check_hours
from ..quality.left_out import check_left_out
from ..quality.price_checks import check_prices
from ..quality.summary import summaries
from ..settings.document import Instrument, read_settings
from ..settings.study import DAY
from ..storage.digests import fingerprint
from ..storage.records import LOAD, Marks, StoredFile
from ..storage.store import Store
from .draft import KINDS, Draft, loaded_files, scratch_folder
from .shelving import Changes, shelve

QUALITY = ("data_quality", "")
_SEVERITIES = ("error", "warning", "info")


def assess(draft: Draft, instrument: Instrument) -> list[Finding]:
    """Run every check, and put the findings in the draft, the gravest first."""
    findings, actions = list(check_files(draft)), _actions(draft, instrument)
    findings += [*check_seams(actions), *check_opens(draft)]
    unpriced = pl.Series()
    if any(found.problem == "non_positive_prices" for found in findings):
        unpriced = draft.scan("rejected_rows").filter(reason=NOT_POSITIVE).collect()["ts"].drop_nulls()
    for kind in KINDS:
        if (summary := summaries(draft, kind)).is_empty():
            continue
        evidence = Evidence(kind, summary, draft.bar_seconds(), instrument)
        clock = list(check_hours(evidence))
        findings += [*clock, *check_left_out(evidence, clock), *check_dates(evidence, unpriced)]
        findings += check_prices(evidence, actions)
        if kind != "bars":
            findings += check_ticks(draft, kind, summary, instrument)
    findings.sort(
        key=lambda found: (_SEVERITIES.index(found.severity), found.problem, str(found.first_ts), found.detail)
    )
    draft.put_rows(QUALITY[0], [asdict(found) for found in findings])
    return findings


def _actions(draft: Draft, instrument: Instrument) -> Actions:
    """Without those that rest on damaged rows, or on an ``actions_from`` that is not loaded. A run reports both."""
    other = Draft(draft.store, instrument.actions_from, draft.scratch) if instrument.actions_from else None
    other = other if other and other.bar_seconds() == DAY and not other.lost else None
    calendar, is_daily = instrument.find_calendar(), (draft.bar_seconds() or 0) >= DAY
    zone = None if is_daily and not draft.lost else calendar.timezone if calendar else "UTC"
    return find_actions(draft.read_bars, zone, instrument.splits, other.read_bars if other else None)


def stored_findings(draft: Draft) -> list[Finding]:
    return [Finding(**row) for row in draft.read(QUALITY[0]).drop("symbol").to_dicts()]


def commit(store: Store, drafts: Iterable[tuple[Draft, Instrument]]) -> None:
    """Store assessed drafts, all or none. One that changes nothing writes nothing."""
    put: list[StoredFile] = []
    drop: list[StoredFile] = []
    marks = []
    for draft, instrument in drafts:
        draft.list_files()
        new, gone = shelve(store, draft)
        put += new
        drop += gone
        marks.append(_marks(store, draft.symbol, [file for file in draft.files if file not in gone] + new, instrument))
    store.commit(put, drop, marks)


def _marks(store: Store, symbol: str, files: Iterable[StoredFile], instrument: Instrument) -> Marks:
    """What the findings were made from, recorded even if there are none."""
    data = sorted((p.table, p.variant, p.digest) for file in files if file.table not in REMADE for p in file.parts())
    names = {"calendar", "hours", "regular_hours", "timezone", "splits", "spike", "exchange"}
    settings = instrument.model_dump(mode="json", include=names)
    if instrument.actions_from:
        settings["actions"] = sorted(file.path for file in store.files("raw_bars", instrument.actions_from))
    return Marks(symbol, LOAD, QUALITY[0], {"": fingerprint(CHECKS_VERSION, data, settings)} if data else {})


def reassess(store: Store, symbol: str, instrument: Instrument, files: list[StoredFile]) -> Changes | None:
    """Check the data in these files again if the settings have changed, or the findings or a summary are damaged.

    It does not wait for a load, so a run can call it while holding the symbol's lock. If a load is under way, or has
    come since the files were listed, it gives None and leaves the findings to the next call.
    """
    marks = _marks(store, symbol, files, instrument)
    if not files or (marks in store.marks(symbol, LOAD) and not store.damaged(f for f in files if f.table in REMADE)):
        return [], []
    with suppress(Timeout), store.home.lock("load").acquire(timeout=0), scratch_folder(store.home) as scratch:
        if {file.path for file in loaded_files(store, symbol)} == {file.path for file in files}:
            draft = Draft(store, symbol, scratch, files)
            assess(draft, instrument)
            changes = shelve(store, draft, set(REMADE))
            store.commit(*changes, [marks])
            return changes
    return None


def refresh_quality(home: Home, symbol: str) -> None:
    """Check the symbol's data again if its settings have changed, or its findings are damaged."""
    store = Store(home)
    files = loaded_files(store, symbol)
    reassess(store, symbol, read_settings(home).instrument(symbol), files)
