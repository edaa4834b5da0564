"""Checks of the clock: a wrong zone, weeks that are an hour off, and bar stamps read from the wrong end."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ..readers.times.time_units import DAY_NS, SECOND_NS
from ..wording import counted
from .findings import Evidence, Finding, day_of
from .summary import BUCKET_NS

_HOUR_NS = 3600 * SECOND_NS
_SHIFTS = sorted(range(-28, 29), key=abs)
"""In half-hours."""


def check_hours(evidence: Evidence) -> Iterator[Finding]:
    if not evidence.intraday or evidence.sessions.is_empty() or (evidence.bar_seconds or 0) > 3600:
        return
    shifted = _shifted_weeks(evidence)
    usual = evidence.buckets.filter(~_week().is_in(list(shifted)))
    # Long bars read from the wrong end also fall outside the hours, and another zone would only hide that.
    if not (stamps := list(_wrong_stamp(evidence))) and (wrong := _wrong_zone(evidence, usual)):
        yield wrong
        return
    yield from _shift_findings(evidence, shifted)
    yield from stamps


def _week() -> pl.Expr:
    """Weeks start on Sunday, when clocks change."""
    return (pl.col("day") + 4) // 7


def _round_the_clock(evidence: Evidence) -> bool:
    return bool(((evidence.sessions["closes"] - evidence.sessions["opens"]) > 20 * _HOUR_NS).any())


def _outside(evidence: Evidence, buckets: pl.DataFrame, shift_ns: int, margin_ns: int = BUCKET_NS) -> float:
    """The share of trading that falls outside the sessions once the times are moved."""
    weights = pl.ones(len(buckets), eager=True)
    if not _round_the_clock(evidence):
        weights = next(
            buckets[name] for name in ("volume", "moves", "n") if (buckets[name] > 0).sum() > len(buckets) / 2
        )
    outside = evidence.session_of(buckets["middle"] + shift_ns, margin_ns).is_null()
    return float(weights.filter(outside).sum()) / float(weights.sum())


def _wrong_zone(evidence: Evidence, buckets: pl.DataFrame) -> Finding | None:
    assert evidence.calendar
    lower, upper = evidence.calendar.known()
    buckets = buckets.filter(pl.col("day").cast(pl.Date).is_between(lower, upper))
    if buckets.is_empty():
        return None
    now, enough = _outside(evidence, buckets, 0), 0.004 if _round_the_clock(evidence) else 0.08
    if now <= enough:
        return None
    best = min(_SHIFTS, key=lambda shift: round(_outside(evidence, buckets, shift * _HOUR_NS // 2, 0), 3))
    then = _outside(evidence, buckets, best * _HOUR_NS // 2)
    if now < 0.9 and not (then < now / 2 and now - then > enough):
        return None
    moved = f"{abs(best) / 2:g} h {'earlier' if best < 0 else 'later'}"
    guess = f", and {then:.0%} would be if the times were {moved}" if best else ""
    local = buckets["local"] - buckets["middle"]
    is_utc = best != 0 and (local == best * _HOUR_NS // 2).any()
    remedy = "load the files again with " + ("--timezone UTC" if is_utc else "the right --timezone")
    detail = (
        f"{now:.0%} of the trading in the {evidence.kind} is outside the hours of {evidence.calendar.name}{guess}. If "
        f"the zone is wrong, {remedy}; otherwise check the calendar."
    )
    return evidence.finding("hours_mismatch", "error", buckets, int(buckets["n"].sum()), detail)


def _shifted_weeks(evidence: Evidence) -> dict[int, int]:
    """By week, the hours by which its daily pattern of having data or none is off the usual pattern."""
    buckets = evidence.buckets.filter(((pl.col("day") + 3) % 7) < 5)
    cells = buckets.group_by(week=_week(), slot=pl.col("local") % DAY_NS // BUCKET_NS).len()
    days = buckets.group_by(week=_week()).agg(pl.col("day").n_unique()).filter(pl.col("day") >= 3).sort("week")
    cells = cells.join(days.with_row_index(), on="week")
    if len(days) < 3:
        return {}
    profiles = np.zeros((len(days), DAY_NS // BUCKET_NS))
    profiles[cells["index"].to_numpy(), cells["slot"].to_numpy()] = (cells["len"] / cells["day"]).to_numpy()
    usual = np.median(profiles, axis=0)
    early, same, late = (np.abs(np.roll(profiles, -4 * hours, axis=1) - usual).sum(axis=1) for hours in (-1, 0, 1))
    best = np.minimum(early, late)
    off = (best < 0.6 * same) & (same - best >= 0.5 * min(8, 2 * usual.sum(), 7200 // (evidence.bar_seconds or 900)))
    shifted = {week: -1 if early[at] < late[at] else 1 for at, week in enumerate(days["week"]) if off[at]}
    if shifted and not _round_the_clock(evidence):
        # Where the clock is off for most of the year, the few weeks that differ are the right ones.
        few, most = (evidence.buckets.filter(_week().is_in(list(shifted)) == side) for side in (True, False))
        if _outside(evidence, few, 0) < _outside(evidence, most, 0) / 2 - 0.02:
            return {week: -next(iter(shifted.values())) for week in days["week"] if week not in shifted}
    return shifted


def _shift_findings(evidence: Evidence, shifted: dict[int, int]) -> Iterator[Finding]:
    runs: list[list[int]] = []
    for week in sorted(shifted):
        if runs and runs[-1][-1] == week - 1 and shifted[week - 1] == shifted[week]:
            runs[-1].append(week)
        else:
            runs.append([week])
    for run in runs:
        buckets = evidence.buckets.filter(_week().is_in(run))
        detail = (
            f"The clock of the {evidence.kind} is an hour {'early' if shifted[run[0]] < 0 else 'late'} for "
            f"{counted(len(run), 'week')} from {day_of(run[0] * 7 - 4)}. The vendor may follow another country's "
            "daylight saving. Load with that --timezone, correct those weeks, or leave them out of studies."
        )
        yield evidence.finding("clock_shift", "warning", buckets, int(buckets["n"].sum()), detail)


def _wrong_stamp(evidence: Evidence) -> Iterator[Finding]:
    """Each day's bars then run from one bar after the open to one after the close, or from one before."""
    if not evidence.bar_seconds:
        return
    length = evidence.bar_seconds * SECOND_NS
    days = evidence.buckets.group_by("day").agg(pl.col("first_ns").min(), pl.col("last_ns").max())
    days = days.join(evidence.sessions, on="day")
    for shift, side, stamp in ((length, "after", "end"), (-length, "before", "start")):
        off = days.filter(
            pl.col("first_ns") == pl.col("opens") + length + shift, pl.col("last_ns") == pl.col("closes") + shift
        )
        if len(off) > len(days) / 2:
            detail = (
                f"On {counted(len(off), 'day')} the bars run from one bar {side} the open to one bar {side} the close, "
                f"so their times seem to mark the {stamp}. Load the files again with --stamp {stamp}."
            ) + " A zone that is an hour off would look the same." * (evidence.bar_seconds == 3600)
            yield evidence.finding("stamp_mismatch", "error", off.sort("day"), len(off), detail)
