"""One symbol's rows of one kind from one file: placed in time, ordered and written."""

import uuid
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from ...errors import TailhouseError
from ...settings.document import Instrument
from ...settings.study import DAY, WEEK
from ...wording import first_few
from ..columns.recipe import Recipe
from ..load_options import LoadOptions
from ..parts import GROUP_ROWS, PartWriter, as_time
from ..times.bar_length import Period, find_length, find_period, whole_seconds
from ..times.time_units import SECOND_NS, length_text, parse_length
from ..times.zones import place, to_utc
from ..vendors.layouts import GENERIC
from .convert import NO_PRICE, NOT_DATA, SET_ASIDE, UNKNOWN_CODE, VALUES
from .ordering import Ordered, runs_backwards

DUPLICATE = "duplicate time"
_CODES = 200
"""The most that are counted in one batch."""


@dataclass(frozen=True)
class Context:
    """What is known of a symbol before a file is read."""

    source: str
    """The name that the file's rows will carry."""
    instrument: Instrument
    bar_seconds: int | None = None


@dataclass
class Reading:
    """The outcome: rows in a scratch file with the raw table's columns, and how they were read."""

    symbol: str
    kind: str
    source: str
    written: PartWriter
    rejected: PartWriter
    reasons: Counter[str]
    bar_seconds: int | None
    facts: dict[str, str]
    warnings: list[str] = field(default_factory=list)
    ticker: str | None = None
    """The file's own name for the symbol."""


class SymbolRows:
    def __init__(
        self, symbol: str, kind: str, recipe: Recipe, options: LoadOptions, context: Context, scratch: Path
    ) -> None:
        self.symbol, self.kind, self.recipe, self.options, self.context = symbol, kind, recipe, options, context
        self.constants: dict[str, object] = {"symbol": symbol, "source": context.source, "correction": 0}
        self.scratch = scratch
        self.ordered: Ordered | None = None
        self.rejected = PartWriter(
            scratch / f"{uuid.uuid4().hex}.parquet", "rejected_rows", **self.constants, kind=kind
        )
        self.reasons: Counter[str] = Counter()
        self.codes: Counter[str] = Counter()
        """Conditions whose meaning is not known."""
        self.set_aside: Counter[str] = Counter()
        """By column, the values that made no sense."""
        self.examples: dict[str, str] = {}
        self.held: list[pl.DataFrame] = []
        self.held_rows = 0
        self.waiting: list[pl.DataFrame] = []
        """Rejected rows whose times are not placed yet."""
        self.seconds: int | None = None
        self.period: Period | None = None
        self.naive = self.newest_first = False
        self.unsure = self.conflicts = self.crowded = 0
        self.zone, self.zone_origin = self._find_zone()
        habit = (
            "end" if recipe.timing.marks_end else recipe.layout.stamp or (None if recipe.layout is GENERIC else "start")
        )
        self.given_stamp = options.stamp or self._remembered(
            context.instrument.stamp, context.instrument.stamp_for, habit
        )
        self.stamp = self.given_stamp or habit or "start"

    def _remembered(self, choice: str | None, given_for: str | None, habit: str | None) -> str | None:
        """A zone or stamp given for one vendor's files does not overrule another vendor's known habit."""
        return choice if given_for in (None, self.recipe.layout.name) or not habit else None

    def _find_zone(self) -> tuple[str | None, str]:
        instrument = self.context.instrument
        calendar = instrument.find_calendar()
        choices = {
            "as the file says": self.recipe.timing.zone,
            "as given": self.options.timezone,
            "as remembered": self._remembered(instrument.timezone, instrument.timezone_for, self.recipe.layout.zone),
            "the vendor's habit": self.recipe.layout.zone,
            "the calendar's": calendar and calendar.timezone,
        }
        return next(((zone, origin) for origin, zone in choices.items() if zone), (None, ""))

    def add(self, rows: pl.DataFrame) -> None:
        if UNKNOWN_CODE in rows.columns:
            codes = rows[UNKNOWN_CODE].drop_nulls().value_counts(sort=True).head(_CODES)
            self.codes.update(dict(codes.rows()))
        if SET_ASIDE in rows.columns:
            for names, count in rows[SET_ASIDE].value_counts().rows():
                self.set_aside.update(dict.fromkeys(names.split(), count))
            rows = rows.drop(SET_ASIDE)
        self.held.append(rows)
        self.held_rows += len(rows)
        if self.held_rows >= GROUP_ROWS:
            self.flush()

    def flush(self, *, last: bool = False) -> None:
        if not self.held_rows:
            return
        rows = pl.concat(self.held)
        if self.ordered is None:
            self._start(rows)
        assert self.ordered
        cut = len(rows)
        if (
            not last
            and self.zone
            and rows["offset"][-1] is None
            and to_utc(rows["local"].tail(1), self.zone).has_nulls()
        ):
            # Both passes through a repeated hour must be seen together.
            cut = int(to_utc(rows["local"], self.zone).is_not_null().arg_true().max() or 0)  # type: ignore[arg-type]
        self.held, self.held_rows = [rows.slice(cut)], len(rows) - cut
        if cut:
            self.ordered.write(self._placed(rows.head(cut)))

    def _start(self, rows: pl.DataFrame) -> None:
        steps = rows["local"].diff()
        self.newest_first = runs_backwards(int((steps > 0).sum()), int((steps < 0).sum()))
        if self.kind == "bars":
            given = parse_length(self.options.bar_length) if self.options.bar_length else None
            self.seconds = find_length(rows["local"], given, self.context.bar_seconds)
            if self.seconds >= DAY:
                calendar = self.context.instrument.find_calendar()
                zone = self.options.timezone or (calendar.timezone if calendar else self.zone)
                self.period = find_period(rows, self.seconds, zone, self.given_stamp)
                instants = self.stamp == "end" and not rows["offset"].has_nulls()
                if self.seconds == DAY and (instants or self.recipe.layout.snapshots):
                    self.period = replace(self.period, instants=True)
        if not self.period and not self.context.instrument.calendar:
            raise TailhouseError(
                "it has intraday data, which needs the market's hours. Give --calendar an exchange's code such as "
                "XNYS, or 24/7, 24/5, or weekday hours such as 10:00-18:30 with --timezone."
            )
        self.ordered = Ordered(self.kind, self.scratch, self.constants | {"bar_seconds": self.seconds})

    def _placed(self, rows: pl.DataFrame) -> pl.DataFrame:
        """With ``ts_ns``: a tick's time, or a bar's end."""
        if self.period:
            return rows.with_columns(ts_ns=self.period.ends(rows))
        utc = rows["local"] - rows["offset"]
        if utc.has_nulls():
            assert self.zone, "a calendar has one"
            self.naive = True
            placed, unsure = place(rows["local"], self.zone, bars=self.kind == "bars", newest_first=self.newest_first)
            utc = utc.fill_null(placed)
            self.unsure += unsure
        if self.seconds:
            utc = self._bar_ends(utc)
        rows = rows.with_columns(ts_ns=utc)
        if utc.has_nulls():
            self._reject_rows(rows.filter(utc.is_null()), f"no such time in {self.zone}", "local")
        return rows.drop_nulls("ts_ns") if utc.has_nulls() else rows

    def _bar_ends(self, utc: pl.Series) -> pl.Series:
        assert self.seconds
        length = self.seconds * SECOND_NS
        utc = whole_seconds(utc)
        self.crowded += int(utc.diff().abs().is_between(1, length - 1).sum())
        if self.stamp == "start":
            return utc + length
        return utc + SECOND_NS * ((utc + SECOND_NS) % length == 0).cast(pl.Int64) * (self.seconds > 1)  # 09:34:59

    def _reject_rows(self, rows: pl.DataFrame, reason: str, time: str) -> None:
        values = [pl.col(name).cast(pl.String).fill_null("") for name in VALUES[self.kind] if name in rows.columns]
        text = pl.concat_str(pl.col(time).cast(pl.Datetime("ns")).dt.to_string("%F %T%.f"), *values, separator=",")
        self._record(rows.select(ts=as_time(pl.col("ts_ns")), reason=pl.lit(reason), row_text=text))

    def reject(self, rows: pl.DataFrame) -> None:
        """Rows that could not be converted. Their times can be placed once the good rows have shown the bar length."""
        self.waiting.append(rows)
        if sum(map(len, self.waiting)) >= GROUP_ROWS:
            self.flush()
            self._write_waiting()
            self._check_readable(self.ordered.writer.rows * 20 if self.ordered else 0)

    def _write_waiting(self) -> None:
        for rows in self.waiting:
            utc = (rows["local"] - rows["offset"]).fill_null(to_utc(rows["local"], self.zone or "UTC", "earliest"))
            if self.period:
                utc = self.period.ends(rows)
            elif self.seconds and self.stamp == "start":
                utc += self.seconds * SECOND_NS
            self._record(rows.select("reason", "row_text", ts=as_time(pl.lit(utc))))
        self.waiting = []

    def _record(self, rows: pl.DataFrame) -> None:
        for reason, count, text in rows.group_by("reason").agg(pl.len(), pl.col("row_text").first()).rows():
            self.reasons[reason] += count
            self.examples.setdefault(reason, text)
        self.rejected.write(rows)

    def _duplicates(self, rows: pl.DataFrame) -> None:
        if len(rows):
            self.conflicts += int(rows["differs"].sum())
            self._reject_rows(rows, DUPLICATE, "ts_ns")

    def _check_readable(self, good: int) -> None:
        spoilt = Counter({reason: n for reason, n in self.reasons.items() if reason not in (NO_PRICE, DUPLICATE)})
        spoilt[NOT_DATA] = max(0, spoilt[NOT_DATA] - 30)  # A short table can have a long footer.
        if self.reasons and (spoilt.total() > good or not good):
            reason = (+spoilt or self.reasons).most_common(1)[0][0]
            raise TailhouseError(
                f"most of its rows cannot be used, so none was loaded. {self.reasons[reason]:,} have this fault: "
                f"{reason}, as in {self.examples[reason][:120]!r}. Check the file, or name its columns with --columns."
            )

    def finish(self) -> Reading | None:
        """None if there were no rows, good or bad."""
        self.flush(last=True)
        self._write_waiting()
        written = self.ordered.finish(self._duplicates) if self.ordered else None
        self._check_readable(written.rows if written else 0)
        if written is None:
            return None
        if self.conflicts > max(2, written.rows / 10):
            raise TailhouseError(
                f"{self.conflicts:,} of its bars share a time with another that has a different price. If it holds "
                "several instruments, or a time of day in a column that was not found, name that column with "
                "--columns symbol=NAME or time=NAME; if the rows are trades, with --columns price=NAME."
            )
        self.rejected.close()
        return Reading(
            self.symbol,
            self.kind,
            self.context.source,
            written,
            self.rejected,
            self.reasons,
            self.seconds,
            self._facts(),
            self._warnings(),
        )

    def _facts(self) -> dict[str, str]:
        facts = {}
        if self.period:
            marks = f", each dated at its {'end' if self.period.marks_end else 'start'}" * (self.seconds == WEEK)
            moved = ", each stamped on the evening before its date" * self.period.next_day
            moved += ", each ending at its time, so midnight closes the day before" * self.period.instants
            facts["bars"] = f"{length_text(self.period.seconds)}{marks}{moved}"
            facts["zone"] = f"dates in {self.period.zone}" if self.period.zone else "none needed for dates"
        else:
            facts["zone"] = (
                f"{self.zone} ({self.zone_origin})" if self.naive else "each time has its own offset, or is UTC"
            )
            if self.seconds:
                facts["bars"] = f"{length_text(self.seconds)}, stamped at the {self.stamp}"
        if self.ordered and self.ordered.backwards:
            facts["order"] = "newest first" if self.ordered.newest_first else "not in time order; sorted"
        return facts

    def _warnings(self) -> list[str]:
        warnings = []
        if self.naive and self.recipe.layout.caution and self.zone_origin == "the calendar's":
            warnings.append(
                f"{self.recipe.layout.caution}. It was read as {self.zone}; if that is wrong, give --timezone."
            )
        if self.codes and not getattr(self.context.instrument, f"irregular_{self.kind}"):
            counts = sorted(self.codes.items(), key=lambda found: (-found[1], found[0]))
            shown = first_few([f"{code[:40]!r} ({count:,})" for code, count in counts])
            warnings.append(
                f"The meaning of its condition codes is not known, so these {self.kind} are all kept: {shown}. To "
                f'remove some, add irregular_{self.kind} = ["CODE"] to the instrument in tailhouse.toml, or "taq" for '
                "TAQ's letters."
            )
        if self.set_aside:
            listed = ", ".join(f"{name} in {self.set_aside[name]:,}" for name in VALUES["bars"] if self.set_aside[name])
            warnings.append(
                f"Some bars have a good close and another value that is zero, negative or unreadable ({listed}). Those "
                "values were taken as missing, and the closes kept."
            )
        if self.unsure:
            warnings.append(
                f"{self.unsure:,} rows are in the hour that {self.zone} repeats in autumn, and their order does not "
                "show which time round. They were put in the first."
            )
        if self.crowded and self.seconds:
            warnings.append(
                f"{self.crowded:,} bars start less than {length_text(self.seconds)} after the one before. Check that "
                "the file has bars of one length."
            )
        return warnings
