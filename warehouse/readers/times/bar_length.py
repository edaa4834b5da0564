"""How long a file's bars are, and when each one ends."""

from dataclasses import dataclass

import polars as pl

from ...errors import TailhouseError
from ...settings.study import DAY, MONTH, WEEK
from ..load_options import Unsettled
from .time_units import DAY_NS, HOUR_NS, SECOND_NS, length_text
from .zones import to_local


def whole_seconds(stamps: pl.Series) -> pl.Series:
    """A bar that ends at 09:34:59.999 ends at 09:35."""
    return (stamps + SECOND_NS // 2) // SECOND_NS * SECOND_NS


def find_length(local: pl.Series, given: int | None, loaded: int | None) -> int:
    """The usual step between stamps. ``loaded`` is the symbol's length so far, for a file too short to show its own."""
    stamps = whole_seconds(local).unique().sort()
    steps = (stamps.diff().drop_nulls() // SECOND_NS).alias("step")
    timed = bool((stamps % DAY_NS != 0).any())
    shown, count = _usual_step(steps)
    if given:
        if shown and shown < given and count >= 3:
            raise TailhouseError(
                f"its rows are {length_text(shown)} apart, so --bar-length does not fit. Leave it out."
            )
        if given < DAY and not timed and len(stamps) > 1:
            raise TailhouseError(
                "it has dates but no times of day. Leave --bar-length out, or name the time with --columns."
            )
        return given
    if loaded and count < 3 and (timed or loaded >= DAY or len(stamps) == 1):
        if loaded >= DAY and (shown or loaded) >= loaded:
            return loaded
        if loaded < DAY and not (steps % loaded != 0).any():
            return loaded
    if shown is None and timed:
        raise Unsettled(
            "it has one bar, which does not show its length. Give that with --bar-length, such as 5m or 1d."
        )
    if shown is None or (shown > DAY and count < 2):
        return DAY
    if shown > MONTH:
        raise TailhouseError("its rows are more than a month apart. Load daily, weekly or monthly prices.")
    within = steps.filter(steps < 4 * 3600)
    if shown < DAY and (within % shown != 0).sum() > max(2, 0.35 * len(within)):
        raise TailhouseError(
            "its rows are not evenly spaced, so they are not bars of one length. If they are trades, name their "
            "price with --columns price=NAME; if they are bars, give --bar-length."
        )
    return shown


def _usual_step(steps: pl.Series) -> tuple[int | None, int]:
    """The step, and how many times it occurs."""
    if steps.is_empty():
        return None, 0
    step = pl.col("step")
    period = (
        pl.when(step < 20 * 3600).then(step)
        .when(step < 4.5 * DAY).then(DAY)
        .when(step < 20 * DAY).then(WEEK)
        .when(step < 45 * DAY).then(MONTH)
        .otherwise(MONTH + 1)
    )  # fmt: skip
    counts = dict(steps.to_frame().group_by(period.alias("step")).len().rows())
    usual = max(counts, key=lambda found: (counts[found], -found))
    # Where trading is thin, most bars are followed by a gap, and the length is the shortest step that is common.
    common = [found for found in counts if usual % found == 0 and counts[found] >= 0.4 * counts[usual]]
    if usual >= DAY and len(
        short := [found for found in counts if found < 20 * 3600 and counts[found] > len(steps) / 4]
    ):
        common = short
    return min(common), counts[min(common)]


@dataclass(frozen=True)
class Period:
    """How the stamps of daily, weekly or monthly bars give their dates."""

    seconds: int
    zone: str | None = None
    """Where they are midnight, if they are written in another zone."""
    next_day: bool = False
    last_weekday: int = 0
    """Of a weekly bar; Monday is 1."""
    marks_end: bool = False
    instants: bool = False
    """Each stamp is the moment at which the price stood, so midnight belongs to the day before."""

    def ends(self, rows: pl.DataFrame) -> pl.Series:
        """Midnight UTC at the end of each bar's last date."""
        days = self.days(rows)
        if self.seconds == WEEK:
            days += (self.last_weekday - _weekday(days)) % 7
        elif self.seconds == MONTH:
            days = days.cast(pl.Date).dt.month_end().cast(pl.Int64)
        return (days + 1) * DAY_NS

    def days(self, rows: pl.DataFrame) -> pl.Series:
        local = to_local(rows["local"] - rows["offset"].fill_null(0), self.zone) if self.zone else rows["local"]
        return (local - int(self.instants)) // DAY_NS + int(self.next_day and not self.instants)


def _weekday(days: pl.Series) -> pl.Series:
    return (days + 3) % 7 + 1


def find_period(rows: pl.DataFrame, seconds: int, zone: str | None, stamp: str | None) -> Period:
    period = Period(seconds)
    clock = rows["local"] % DAY_NS
    if (clock != 0).any() and not rows["offset"].has_nulls() and zone:
        there = to_local(rows["local"] - rows["offset"], zone) % DAY_NS
        period = Period(seconds, zone) if (there == 0).sum() > 0.9 * len(there) else period
    weekdays = _weekday(period.days(rows))
    if seconds == DAY and not period.zone and (clock >= 12 * HOUR_NS).all() and not (clock % (HOUR_NS // 2) != 0).any():
        # Stamped with the evening before, as currency days and eastern midnights are in UTC: Sundays, but no Fridays.
        evening = not rows["offset"].has_nulls() or (clock >= 17 * HOUR_NS).all()
        if evening and (weekdays == 7).sum() > max(10 * (weekdays == 5).sum(), len(rows) / 10):
            return Period(seconds, next_day=True)
    if seconds != WEEK:
        return period
    usual = int(weekdays.mode().min())  # type: ignore[arg-type]
    marks_end = stamp == "end" or (stamp is None and usual not in (7, 1))
    return Period(seconds, period.zone, False, usual if marks_end else (usual - 2) % 7 + 1, marks_end)
