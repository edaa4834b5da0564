"""The ``data_quality`` table: findings about a symbol's data as they now stand."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict

import polars as pl
from filelock import Timeout

from ..home import Home
from ..market.actions import ACTION_COLUMNS, Actions, ReadBars, find_actions
from ..market.sessions import NOT_POSITIVE
from ..quality import REMADE
from ..quality.calendar_checks import check_dates
from ..quality.file_checks import check_files, check_opens, check_seams, check_ticks
from ..quality.findings import Evidence, Finding
from ..quality.hours_checks import check_hours
from ..quality.left_out import check_left_out
from ..quality.price_checks import check_prices
from ..quality.quality_marks import QUALITY, is_assessed, quality_marks
from ..quality.summary import summaries
from ..settings.document import Instrument, read_settings
from ..settings.study import DAY
from ..storage.records import StoredFile
from ..storage.store import Store
from .draft import KINDS, Draft, loaded_files, scratch_folder
from .shelving import Changes, shelve

_SEVERITIES = ("error", "warning", "info")


def assess(draft: Draft, instrument: Instrument) -> list[Finding]:
    """Run every check, and put the findings in the draft, the gravest first."""
    read_bars = _bars_reader(draft)
    findings, actions = list(check_files(draft)), _actions(draft, instrument, read_bars)
    findings += [*check_seams(actions), *check_opens(draft, read_bars)]
    unpriced = pl.Series()
    if any(found.problem == "non_positive_prices" for found in findings):
        unpriced = draft.scan("rejected_rows").filter(reason=NOT_POSITIVE).collect()["ts"].drop_nulls()
    for kind in KINDS:
        if (summary := summaries(draft, kind, read_bars)).is_empty():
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
    draft.put_rows(QUALITY, [asdict(found) for found in findings])
    return findings


def _bars_reader(draft: Draft) -> ReadBars:
    """Daily bars are few, so they are read once. So are the files' own, if every one of their rows is in use."""
    if (draft.bar_seconds() or 0) < DAY:
        return draft.read_bars
    frames: dict[tuple[str, ...], pl.DataFrame] = {}

    def read(table: str, columns: Sequence[str]) -> pl.DataFrame:
        key = tuple(piece.digest for name, piece in draft.pieces.items() if name[0] == table)
        if key not in frames:
            frames[key] = draft.read_bars(table, (*ACTION_COLUMNS, "open", "high", "low", "volume"))
        return frames[key][list(columns)]

    return read


def _actions(draft: Draft, instrument: Instrument, read_bars: ReadBars) -> Actions:
    """Without those that rest on damaged rows, or on an ``actions_from`` that is not loaded. A run reports both."""
    other = Draft(draft.store, instrument.actions_from, draft.scratch) if instrument.actions_from else None
    other = other if other and other.bar_seconds() == DAY and not other.lost else None
    calendar, is_daily = instrument.find_calendar(), (draft.bar_seconds() or 0) >= DAY
    zone = None if is_daily and not draft.lost else calendar.timezone if calendar else "UTC"
    return find_actions(read_bars, zone, instrument.splits, other.read_bars if other else None)


def stored_findings(draft: Draft) -> list[Finding]:
    return [Finding(**row) for row in draft.rows(QUALITY, Finding.__dataclass_fields__)]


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
        files = [file for file in draft.files if file not in gone] + new
        marks.append(quality_marks(store, draft.symbol, files, instrument))
    store.commit(put, drop, marks)


def reassess(store: Store, symbol: str, instrument: Instrument, files: list[StoredFile]) -> Changes | None:
    """Check the data in these files again if the settings have changed, or the findings or a summary are damaged.

    It does not wait for a load, so a run can call it while holding the symbol's lock. If a load is under way, or has
    come since the files were listed, it gives None and leaves the findings to the next call.
    """
    if is_assessed(store, symbol, instrument, files):
        return [], []
    with suppress(Timeout), store.home.lock("load").acquire(timeout=0), scratch_folder(store.home) as scratch:
        if {file.path for file in loaded_files(store, symbol)} == {file.path for file in files}:
            draft = Draft(store, symbol, scratch, files)
            assess(draft, instrument)
            changes = shelve(store, draft, set(REMADE))
            store.commit(*changes, [quality_marks(store, symbol, files, instrument)])
            return changes
    return None


def refresh_quality(home: Home, symbol: str) -> None:
    """Check the symbol's data again if its settings have changed, or its findings are damaged."""
    store = Store(home)
    files = loaded_files(store, symbol)
    reassess(store, symbol, read_settings(home).instrument(symbol), files)
