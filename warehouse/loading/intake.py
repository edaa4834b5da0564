"""Loading files: read them all, merge them into drafts, check the result, then commit it or nothing."""

import os
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..errors import TailhouseError
from ..home import Home
from ..market.calendars import find_calendar, time_zone
from ..quality.findings import moment
from ..readers.formats.sources import blaming, find_sources
from ..readers.formats.unpacking import Source
from ..readers.load_options import LoadOptions, Unsettled
from ..readers.reading import FileReading, read_source
from ..readers.rows.symbol_rows import Context, Reading
from ..readers.times.time_units import length_text
from ..readers.vendors.layouts import named_layout
from ..settings.coverage import Feed
from ..settings.descriptions import commented_studies
from ..settings.document import Instrument, read_settings, remember_instruments
from ..settings.study import DAY
from ..storage.digests import file_digest
from ..storage.store import Store
from ..wording import counted, first_few
from .assessment import assess, commit, stored_findings
from .draft import Draft, Entry, scratch_folder
from .likeness import find_strangers
from .load_report import LoadReport, warnings_from
from .merge import append, remove, try_merge
from .pieces import Piece

Paths = Sequence[str | os.PathLike[str]]


def load_files(home: Home, paths: Paths, options: LoadOptions | None = None) -> list[LoadReport]:
    """Load files, folders or patterns, all or none. The caller publishes."""
    options = _checked(options or LoadOptions())
    if options.dry_run or not home.exists():
        # Nothing is made in a new home until the input has proved good.
        with scratch_folder(None) as scratch:
            load = _Load(home, options, scratch)
            reports = load.prepare(paths)
            if options.dry_run:
                return reports
            store = Store(home)
            with home.lock("load"):
                if not any(store.files(symbol=symbol) for symbol in load.drafts):  # Else another load came first.
                    load.commit(store)
                    return reports
    with home.lock("load"), scratch_folder(home) as scratch:
        load = _Load(home, options, scratch)
        reports = load.prepare(paths)
        load.commit(Store(home))
        return reports


def _checked(options: LoadOptions) -> LoadOptions:
    named = options.calendar and ":" not in options.calendar
    return replace(
        options,
        calendar=find_calendar(options.calendar or "").name if named else options.calendar,
        symbol=options.symbol and options.symbol.strip(),
        timezone=options.timezone and time_zone(options.timezone),
        format=options.format and named_layout(options.format).name,
    )


class _Load:
    def __init__(self, home: Home, options: LoadOptions, scratch: Path) -> None:
        self.home, self.options, self.scratch = home, options, scratch
        self.settings = read_settings(home)
        self.store = Store(home) if home.exists() else None
        self.drafts: dict[str, Draft] = {}
        self.choices: dict[str, dict[str, str]] = {}
        """By symbol, what will be remembered."""
        self.lengths: dict[str, int] = {}
        self.claimed: dict[str, dict[tuple[str, Path], str]] = {}
        self.digests: dict[Path, Future[str]] = {}

    def prepare(self, paths: Paths) -> list[LoadReport]:
        if self.options.symbol:
            self._instrument(self.options.symbol).find_calendar()
        sources, skipped = find_sources(paths, self.scratch)
        reports = []
        hasher = ThreadPoolExecutor(1)
        try:
            self.digests = {path: hasher.submit(file_digest, path) for path in dict.fromkeys(s.path for s in sources)}
            files = self._read_all(sources)
        except BaseException:
            hasher.shutdown(wait=False, cancel_futures=True)
            raise
        hasher.shutdown()
        self._check_one_instrument([reading for _, file in files for reading in file.readings])
        for source, file in files:
            with blaming(source.name):
                reports += self._merge(source, file)
        by_symbol = defaultdict(list)
        for report in reports:
            by_symbol[report.symbol].append(report)
        for symbol, own in by_symbol.items():
            self._warn(self.drafts[symbol], own)
        if skipped:
            names = first_few(skipped, 5)
            reports[-1].warnings.append(f"Passed over {counted(len(skipped), 'file')} that are not data: {names}")
        return reports

    def _read_all(self, sources: list[Source]) -> list[tuple[Source, FileReading]]:
        """A file that is ambiguous alone waits for the others, which may settle it."""
        files: dict[int, list[FileReading]] = {}
        for last_chance in (False, True):
            for at, source in enumerate(sources):
                try:
                    files[at] = files.get(at) or self._read(source)
                except Unsettled:
                    if last_chance or len(sources) == 1:
                        raise
        return [(source, file) for at, source in enumerate(sources) for file in files[at]]

    def _check_one_instrument(self, readings: list[Reading]) -> None:
        if not (pair := find_strangers(readings)):
            return
        remedy = "Rename one of them" if self.options.each else "Load a symbol from each file with --each"
        raise TailhouseError(
            f"{pair[0].source} and {pair[1].source} would both be {pair[0].symbol}, but their prices at the same times "
            f"are those of different instruments. {remedy}. If one is meant to replace the other, load it afterwards."
        )

    def _read(self, source: Source) -> list[FileReading]:
        files = read_source(source, self.options, partial(self._context, source), self.scratch)
        for file, reading in [(one, reading) for one in files for reading in one.readings]:
            choices = self.choices.setdefault(reading.symbol, {})
            choices |= file.learnt
            given = self._to_remember(reading.symbol)
            choices |= {f"{name}_for": file.layout for name in ("timezone", "stamp") if name in given}
            if reading.bar_seconds:
                self.lengths.setdefault(reading.symbol, reading.bar_seconds)
        return files

    def _draft(self, symbol: str) -> Draft:
        if symbol not in self.drafts:
            self.drafts[symbol] = Draft(self.store, symbol, self.scratch)
        return self.drafts[symbol]

    def _context(self, source: Source, symbol: str) -> Context:
        draft, claimed = self._draft(symbol), self.claimed.setdefault(symbol, {})
        identity = source.name, source.path
        if identity not in claimed:
            claimed[identity] = draft.source_name(source.name, self.digests[source.path].result, claimed.values())
        seconds = draft.bar_seconds() or self.lengths.get(symbol)
        return Context(claimed[identity], self._instrument(symbol), seconds)

    def _to_remember(self, symbol: str) -> dict[str, str]:
        given = {name: getattr(self.options, name) for name in ("calendar", "timezone", "stamp", "format", "columns")}
        before = self.settings.instrument(symbol)
        if not self.options.calendar and ":" in (before.calendar or ""):
            del given["timezone"]  # It also places the calendar's hours, which must not move with one file's zone.
        given |= {"date_order": self.options.date_order, "decimal": self.options.decimal}
        return {name: value for name, value in given.items() if value} | self.choices.get(symbol, {})

    def _instrument(self, symbol: str) -> Instrument:
        return self.settings.instrument(symbol, **self._to_remember(symbol))

    def _merge(self, source: Source, file: FileReading) -> list[LoadReport]:
        for reading in file.readings:  # The same file may have been read as another kind before.
            draft = self.drafts[reading.symbol]
            kinds = [other.kind for other in file.readings if other.symbol == reading.symbol]
            for entry in [entry for entry in draft.entries if entry.source == reading.source]:
                if entry.kind not in kinds:
                    remove(draft, entry)
        return [self._add(self.drafts[reading.symbol], source, reading) for reading in file.readings]

    def _add(self, draft: Draft, source: Source, reading: Reading) -> LoadReport:
        parsed = Piece.of(reading.written)
        assert parsed, "a file with no usable rows is refused"
        entry = Entry(
            source=reading.source,
            kind=reading.kind,
            file_name=source.name,
            digest=self.digests[source.path].result(),
            ticker=reading.ticker,
            bar_seconds=reading.bar_seconds,
            first_ts=moment(parsed.first_ns),
            last_ts=moment(parsed.last_ns),
            rows_read=parsed.rows,
            rows_rejected=reading.reasons.total(),
            understood="; ".join(f"{name}: {text}" for name, text in reading.facts.items()),
        )
        report = LoadReport(draft.symbol, entry, reading.facts, reading.reasons, 0, reading.warnings)
        if (reading.bar_seconds or 0) < DAY and (calendar := self._instrument(draft.symbol).find_calendar()):
            report.zone = calendar.timezone
        if before := next((other for other in draft.entries if other.parsed == entry.parsed), None):
            stored = draft.pieces.get(entry.parsed)
            same, used = stored is not None and stored.digest == parsed.digest, draft.pieces.get(entry.raw)
            if same and ((used and used.digest == parsed.digest) or _adds_nothing(draft, before)):
                return report
            if stored and not same:
                report.facts = report.facts | {"replaces": "the rows that this file gave when it was read another way"}
            remove(draft, before)
        self._check_fits(draft, entry)
        draft.put(entry.parsed, parsed)
        draft.put(entry.part_of("rejected_rows"), Piece.of(reading.rejected))
        merge = append(draft, entry)
        report.new_rows = draft.rows_used(entry)
        if merge.guessed:
            report.warnings.append(
                f"{entry.source} meets another file within one time stamp, where {counted(merge.guessed, 'tick')} in "
                "both look the same. They were loaded once; if the files do not overlap, join them and load that."
            )
        return report

    def _check_fits(self, draft: Draft, entry: Entry) -> None:
        """Against the symbol's other files, but not those that this call is about to read another way."""
        claimed = self.claimed[draft.symbol].values()
        for other in draft.entries:
            if entry.bar_seconds and other.bar_seconds not in (None, entry.bar_seconds):
                if other.source in claimed and self.options.bar_length:
                    continue
                raise TailhouseError(
                    f"it has {length_text(entry.bar_seconds)} bars, and {draft.symbol} has "
                    f"{length_text(other.bar_seconds or 0)} bars from {other.source}. A symbol has one bar length: "
                    "load this under another --symbol, or unload the other files first."
                )
            clash = entry.ticker and other.ticker and entry.ticker.casefold() != other.ticker.casefold()
            if clash and entry.first_ts < other.last_ts and other.first_ts < entry.last_ts:
                raise TailhouseError(
                    f"it holds {entry.ticker}, and {draft.symbol} has {other.ticker} from {other.source} for the same "
                    "dates. Leave --symbol out to load each under its ticker, or give --each to name it after its file."
                )

    def _warn(self, draft: Draft, reports: list[LoadReport]) -> None:
        """Each finding that is new, or is about these files or their dates, goes to one of their reports."""
        known = set(stored_findings(draft))
        by_source = {report.source: report for report in reports}
        first, last = min(r.entry.first_ts for r in reports), max(r.entry.last_ts for r in reports)
        findings = [
            found
            for found in assess(draft, self._instrument(draft.symbol))
            if found not in known
            or found.source in by_source
            or (
                not found.source
                and found.first_ts
                and found.last_ts
                and found.first_ts <= last
                and first <= found.last_ts
            )
        ]
        for report in by_source.values():
            own = [found for found in findings if by_source.get(found.source or "", reports[-1]) is report]
            report.warnings += warnings_from(own)

    def commit(self, store: Store) -> None:
        """Settings go first: after a crash between the two, an entry without data does no harm."""
        drafts = [draft for symbol, draft in self.drafts.items() if symbol in self.choices]
        file = self.home.settings_file
        before = file.read_bytes() if file.exists() else None
        try:
            choices = {draft.symbol: self._to_remember(draft.symbol) for draft in drafts}
            remember_instruments(self.home, choices, "" if before else commented_studies(map(_feed, drafts)))
            commit(store, [(draft, self._instrument(draft.symbol)) for draft in drafts])
        except (OSError, TailhouseError):
            if before is None:
                file.unlink(missing_ok=True)
            elif file.read_bytes() != before:
                file.write_bytes(before)
            raise


def _feed(draft: Draft) -> Feed:
    return Feed(draft.bar_seconds(), any(entry.kind != "bars" for entry in draft.entries))


def _adds_nothing(draft: Draft, entry: Entry) -> bool:
    return entry.raw not in draft.lost and try_merge(draft, entry).kept is None
