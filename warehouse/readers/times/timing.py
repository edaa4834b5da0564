"""Which columns hold a row's time, and how they are written."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl

from ...errors import TailhouseError
from ...settings.study import DAY
from ..formats.grid import Grid
from ..formats.unpacking import Source
from ..load_options import LoadOptions
from .dates import find_date_order, order_text, parse_dates
from .named_zones import header_zone, in_own_zones, zone_names
from .stamps import FIRST_NS, ISO, LAST_NS, ZONE_NAME, parse_counts, parse_offsets, split_stamps, stamps
from .time_styles import (
    SIX_DIGITS,
    as_text,
    dated_style,
    find_clock_style,
    is_clock,
    mostly,
    read_clock,
    read_dated,
    with_separators,
)
from .time_units import DAY_NS, HOUR_NS, SECOND_NS

_PARTS = {"hour": HOUR_NS, "minute": 60 * SECOND_NS, "second": SECOND_NS, "millisecond": 1_000_000}


@dataclass(frozen=True)
class TimeColumns:
    """``dated`` holds the date, and perhaps the time too; ``clock`` or ``parts`` add a time of day to it."""

    dated: int | None = None
    style: str = "text"
    """Or ``six digits``, ``Excel days``, or the unit of a count since 1970."""
    clock: int | None = None
    clock_style: str = "text"
    parts: Mapping[str, int] = field(default_factory=dict)
    day: date | None = None
    """For a file with no dates in it."""
    order: str | None = None
    order_shown: bool = False
    zone: str | None = None
    """If the file names one; the first, if its rows do."""
    zones_at: int | None = None
    """The column in which each row names its zone."""
    offset: int | None = None
    """If the header gives one that is no zone's."""
    marks_end: bool = False

    def columns(self) -> list[int]:
        return [at for at in (self.dated, self.clock, *self.parts.values()) if at is not None]

    def parse(self, cells: pl.DataFrame) -> pl.DataFrame:
        """``local`` and ``offset``; ``local`` is null where the time cannot be read."""
        parts = {name: cells[str(at)] for name, at in self.parts.items()}
        if self.dated is not None:
            local, offset = read_dated(cells[str(self.dated)], self.style, self.order)
        elif self.day:
            local, offset = stamps(pl.repeat((self.day - date(1970, 1, 1)).days * DAY_NS, len(cells), eager=True))
        else:
            ymd = pl.select(pl.concat_str([as_text(parts[name]) for name in ("year", "month", "day")], separator="-"))
            local, offset = stamps(parse_dates(ymd.to_series(), None) * DAY_NS)
        if self.clock is not None:
            clock, written = read_clock(cells[str(self.clock)], self.clock_style)
            local, offset = local + clock, offset.fill_null(written)
        for (name, unit), most in zip(_PARTS.items(), (24, 59, 60 if "minute" in parts else DAY, 999), strict=True):
            if name in parts:
                local += parse_counts(parts[name], unit, most * unit)
        if "offset" in parts:
            offset = offset.fill_null(parse_offsets(as_text(parts["offset"])))
        if self.offset:
            offset = offset.fill_null(self.offset)
        if not FIRST_NS <= (local.min() or 0) <= (local.max() or 0) < LAST_NS:  # type: ignore[operator]
            local = local.set(~local.is_between(FIRST_NS, LAST_NS).fill_null(False), None)
        if self.zones_at is not None:
            return in_own_zones(cells[str(self.zones_at)], local, offset, self.zone)
        return stamps(local, offset)

    def describe(self, grid: Grid) -> str:
        style = {"text": order_text(self.order) if self.order else "", "Excel days": "Excel days"}
        style[SIX_DIGITS] = style["text"]
        pieces = [str(self.day)] if self.day else []
        if self.dated is not None:
            note = style.get(self.style, f"{self.style} since 1970")
            pieces.append(grid.label(self.dated) + (f" ({note})" if note else ""))
        if self.clock is not None:
            pieces.append(grid.label(self.clock) + ("" if self.clock_style == "text" else f" ({self.clock_style})"))
        return " + ".join(pieces + [grid.label(at) for at in self.parts.values()])


def find_timing(
    grid: Grid,
    source: Source,
    found: Mapping[str, Sequence[int]],
    options: LoadOptions,
    *,
    clock_style: str | None = None,
    fallback_order: str | None = None,
) -> TimeColumns:
    """``found`` has the columns that may play each time role, best first."""
    named = [*found.get("time", ()), *found.get("date", ()), *found.get("end_time", ())]
    parts = {name: found[name][0] for name in ("year", "month", "day", *_PARTS, "offset") if found.get(name)}
    named += [parts[name] for name in ("day", "month", "hour") if name in parts]
    dates = [*found.get("date", ())]
    styles = {
        at: style
        for at in named
        if (
            style := dated_style(
                grid.sample[str(at)],
                named_date=at in dates or "date" in grid.label(at).lower(),
                named_time=not (dates or clock_style),
            )
        )
    }
    timed = [at for at in styles if (read_dated(grid.sample[str(at)], styles[at], "dmy")["local"] % DAY_NS != 0).any()]
    dated = next(iter(timed or styles), None)
    if dated is not None or not {"year", "month", "day"} <= parts.keys():
        parts = {name: at for name, at in parts.items() if name not in ("year", "month", "day")}
    timing = TimeColumns(
        dated, styles[dated] if dated is not None else "text", marks_end=dated in found.get("end_time", ())
    )
    if timed:
        # Beside a full time, these only repeat it; a column of milliseconds completes a time in whole seconds.
        whole = not (timing.parse(grid.sample)["local"] % SECOND_NS != 0).any()
        parts = {name: at for name, at in parts.items() if name == "offset" or (name == "millisecond" and whole)}
    else:
        for at in (at for at in named if at not in styles and at not in dates and at not in parts.values()):
            if style := clock_style or find_clock_style(grid, at):
                timing = replace(timing, clock=at, clock_style=style, marks_end=at in found.get("end_time", ()))
                parts = {name: at for name, at in parts.items() if name not in ("hour", "minute", "second")}
                break
            if grid.sample[str(at)].count():
                raise _unreadable(grid, at)
        if "hour" in parts and is_clock(grid.sample[str(parts["hour"])]):
            timing = replace(timing, clock=parts.pop("hour"))
    timing = replace(timing, parts=parts)
    if dated is None and "year" not in parts:
        if dates or (timing.clock is None and not parts.keys() & {"hour", "second"}):
            raise _unreadable(grid, next(iter(dates or named), None))
        timing = replace(timing, day=_day_of_file(source, options.date))
    elif options.date:
        raise TailhouseError("it has its own dates, so --date does not apply. Leave that flag out.")
    if dated is not None and timing.style == "text" and _is_loosely_written(grid.sample[str(dated)]):
        texts = (split_stamps(cells[str(dated)].unique(maintain_order=True))["date"] for cells in grid.scan([dated]))
        order, shown = find_date_order(texts, options.date_order, fallback_order)
        timing = replace(timing, order=order, order_shown=shown)
    elif dated is not None and timing.style == SIX_DIGITS:
        timing = replace(timing, order=_six_digit_order(grid, dated, options.date_order, fallback_order))
    return _with_named_zone(grid, timing)


def _six_digit_order(grid: Grid, column: int, given: str | None, fallback: str | None) -> str | None:
    cells = as_text(grid.sample[str(column)]).drop_nulls()
    if not given and cells.n_unique() == len(cells) > 1 and cells.str.contains(r"^(?:19|20)\d\d(?:0\d|1[0-2])$").all():
        raise TailhouseError(
            f"its dates, such as {cells[0]!r}, seem to be months. Write those as 2024-01. If they are days, say their "
            "order with --date-order."
        )
    texts = (with_separators(batch[str(column)].unique(maintain_order=True)) for batch in grid.scan([column]))
    return find_date_order(texts, given, fallback, compact=True)[0]


def _is_loosely_written(cells: pl.Series) -> bool:
    """As text that is not ISO 8601, which needs no order of day and month and names no zone."""
    return cells.dtype == pl.String and not cells.str.contains(f"^{ISO.pattern}$").all()


def _unreadable(grid: Grid, column: int | None) -> TailhouseError:
    if column is None:
        return TailhouseError(
            f"none of its columns ({grid.labels()}) is a date or time. Name one: --columns time=NAME."
        )
    example = as_text(grid.sample[str(column)]).drop_nulls().first()
    hint = "A spreadsheet has rounded it; load the original file." if "e+" in str(example).lower() else ""
    return TailhouseError(
        f"{grid.label(column)} has {example!r}, which is not a date or time in a known form. "
        + (hint or "Write it like 2024-01-31 09:30:00, or name another column with --columns time=NAME.")
    )


def _with_named_zone(grid: Grid, timing: TimeColumns) -> TimeColumns:
    """What the rows say comes before what the header says."""
    parts = dict(timing.parts)
    columns = [at for at in (timing.clock, timing.dated) if at is not None]
    texts = [at for at in columns if _is_loosely_written(grid.sample[str(at)])]
    if "offset" in parts and grid.sample[str(parts["offset"])].dtype == pl.String:
        texts.append(parts["offset"])
    for at in (at for at in texts if grid.sample[str(at)].str.contains(ZONE_NAME).any()):
        local = timing.parse(grid.sample)["local"]
        if len(names := zone_names(grid.sample[str(at)], local).drop_nulls()):
            return replace(timing, zone=names[0], zones_at=at if (local % DAY_NS != 0).any() else None)
    found = next((zone for at in columns if grid.headers[at] and (zone := header_zone(grid.label(at)))), None)
    if "offset" in parts:
        cells = as_text(grid.sample[str(parts["offset"])])
        if found or not mostly(parse_offsets(cells), cells):
            del parts["offset"]  # Beside a header's zone it is the market's offset, not the stamp's.
    timing = replace(timing, parts=parts)
    return replace(timing, offset=found) if isinstance(found, int) else replace(timing, zone=found)


def _day_of_file(source: Source, given: str | None) -> date:
    for name in [given] if given else [source.inner_name, source.path.name]:
        days = set()
        for year, month, day in re.findall(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)", name):
            with suppress(ValueError):
                days.add(date(int(year), int(month), int(day)))
        if len(days) == 1:
            return days.pop()
    raise TailhouseError(
        "it has times of day but no date, and its name does not give one. Give it like this: --date 2024-01-31."
    )
