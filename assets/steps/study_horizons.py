"""A study's horizon on its timeline: where each one ends on the calendar, and what the return to there was."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from ...risk.arrays import Integers
from ...risk.forecasting.horizons import CLOSE, OVERNIGHT, VERSION
from ...risk.forecasting.horizons.targets import Horizon, lacks_nights, overnight, summed
from ...warehouse.engine.subjects.subject import Subject
from ...warehouse.engine.subjects.timeline import Timeline
from ...warehouse.market.hours import UTC_TIME
from ...warehouse.market.slots import slots
from ...warehouse.settings.study import frequency_seconds

_NO_NIGHT = (
    "The study {study!r} cannot run on {symbol}: its market does not close between most sessions, so it has no "
    "overnight. Use another horizon, or leave it out of the study's symbols."
)
_NO_OPENS = (
    "The study {study!r} cannot run on {symbol}: in the window before {day}, most opens are missing or are just the "
    "close before, so the night's move is not in the data. Load prices with real opens, or set a later start."
)


@dataclass(frozen=True)
class StudyHorizon:
    arrays: Horizon
    about: pl.DataFrame
    """For each row of the timeline: its horizon's ``slot`` and ``target_ts``, and whether it ``is_open``."""
    obstacle: str | None = None
    """Why the subject's data cannot give this horizon."""

    def hashes(self) -> np.ndarray:
        """Of all that each row adds to its month's walk. The returns in a sum are those of later rows."""
        arrays = self.arrays
        own = {"ret": arrays.ret, "intervals": arrays.intervals, "rows": arrays.rows}
        rows = self.about.hstack(pl.DataFrame(own, nan_to_null=True)).with_columns(version=pl.lit(VERSION))
        return rows.hash_rows().to_numpy()


def study_horizon(subject: Subject, name: str, line: Timeline) -> StudyHorizon | None:
    """None one interval ahead."""
    study, rows = line.study, line.observations
    if study.horizon == 1:
        return None
    seed = np.array(rows["origin_ts"].to_physical().fill_null(0).to_numpy())
    if study.horizon == OVERNIGHT:
        return _nights(subject, name, line, seed)
    own = rows.select("session", "slot", "ts", "ret", "intervals")
    length = None if isinstance(study.horizon, str) else study.horizon
    if study.is_intraday:
        every = _with_later_slots(subject, own, frequency_seconds(study.frequency))
        session, slot, place = (_integers(every[column]) for column in ("session", "slot", "place"))
        arrays = summed(every["ret"].to_numpy(), _integers(every["intervals"]), seed, length, session, slot, place)
    else:
        assert length, f"{CLOSE} needs slots"
        ts = _later_closes(subject, line, length - 1)
        every = pl.concat([own, ts.to_frame("ts").with_columns(intervals=1)], how="diagonal_relaxed")
        arrays = summed(every["ret"].to_numpy(), _integers(every["intervals"]), seed, length)
    about = own.select(
        slot=pl.col("slot") - pl.col("intervals") + 1 if study.is_intraday else "slot",
        target_ts=every["ts"].gather(np.arange(own.height) + arrays.rows - 1),
        is_open=pl.Series(np.isnan(arrays.ret)),
    )
    return StudyHorizon(arrays, about)


def _integers(column: pl.Series) -> Integers:
    return column.to_physical().to_numpy().astype(np.int64)


def _with_later_slots(subject: Subject, rows: pl.DataFrame, seconds: int) -> pl.DataFrame:
    """With the slots after a pending one, up to its close, and each row's ``place`` among the calendar's slots."""
    ahead = subject.sessions_ahead.head(1).filter(pl.col("session") > subject.sessions["session"][-1])
    grid = pl.concat([slots(sessions, seconds) for sessions in (subject.sessions, ahead) if sessions.height])
    grid = grid.select("session", "slot", "ts").with_row_index("place")
    rows = rows.join(grid.drop("ts"), on=["session", "slot"], how="left", maintain_order="left")
    last = rows.row(-1, named=True)
    later = grid.filter(pl.col("session") == last["session"], pl.col("place") > last["place"], last["ret"] is None)
    return pl.concat([rows, later.with_columns(intervals=1)], how="diagonal_relaxed")


def _later_closes(subject: Subject, line: Timeline, count: int) -> pl.Series:
    """Of so many sessions after the timeline's last; null where no calendar knows them."""
    last, closes = line.observations["session"][-1], pl.Series([], dtype=UTC_TIME)
    if subject.calendar and line.study.frequency == "1d":
        closes = subject.calendar.sessions(last + timedelta(days=1), last + timedelta(days=2 * count + 60))["close_ts"]
    return closes.extend_constant(None, count).head(count)


def _nights(subject: Subject, name: str, line: Timeline, seed: Integers) -> StudyHorizon:
    rows, sessions = line.observations, subject.sessions
    opens = sessions.select("session", "open_ts")
    if subject.calendar:
        opens = pl.concat([opens, subject.sessions_ahead.head(1).select("session", "open_ts")])
    rows = rows.join(opens.unique("session", keep="first"), on="session", how="left", maintain_order="left")
    days, gap, ret = _integers(rows["session"]), rows["gap"].to_numpy(), rows["ret"].to_numpy()
    intervals = _integers(rows["intervals"])
    arrays = overnight(gap, intervals, seed, np.diff(days, prepend=days[0]) > intervals)
    # Without the hour of the open, the day's own stamp stands for it.
    target = pl.when(pl.col("open_ts") > pl.col("origin_ts")).then("open_ts").otherwise("ts")
    about = rows.select("slot", target_ts=target, is_open=pl.col("ret").is_null())

    unbroken = (rows["open_ts"] <= rows["origin_ts"]).sum()
    if not subject.calendar:
        unbroken = rows.height if (rows["session"].dt.weekday() == 6).sum() > rows.height / 10 else 0
    if 2 * unbroken > rows.height:
        return StudyHorizon(arrays, about, _NO_NIGHT.format(study=name, symbol=subject.name))
    lacking = line.targets.filter(lacks_nights(gap, ret, *(line.targets[c].to_numpy() for c in ("first", "start"))))
    if lacking.height:
        return StudyHorizon(
            arrays, about, _NO_OPENS.format(study=name, symbol=subject.name, day=lacking["session"][-1])
        )
    return StudyHorizon(arrays, about)
