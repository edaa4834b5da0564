"""A study's observations in order, the one that comes next, and the window that each session is forecast from."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ..market.calendars import UTC_TIME
from ..market.sessions import month_of, slots
from ..settings.study import DAY, Study, frequency_seconds
from .subject import Subject


@dataclass(frozen=True)
class Timeline:
    study: Study
    observations: pl.DataFrame
    """Returns or events, with ``origin_ts``. If ``ret`` is null on the last, that one has not happened yet."""
    sessions: pl.DataFrame
    """Those with observations: ``session, month``, their rows ``start`` to ``stop``, and whether ``usable`` in fits."""
    after: date
    """Sessions up to this one went into choosing the threshold, and so cannot be forecast."""

    @cached_property
    def targets(self) -> pl.DataFrame:
        """The sessions that have a window, which is the usable ones from number ``oldest`` to before ``earlier``."""
        earlier = pl.col("usable").cast(pl.Int64).cum_sum() - pl.col("usable")
        oldest = pl.lit(0) if self.study.expanding else (earlier - self.study.window).clip(lower_bound=0)
        targets = self.sessions.with_columns(earlier=earlier, oldest=oldest)
        targets = targets.filter(pl.col("earlier") >= self.study.first_window, pl.col("session") > self.after)
        return targets.with_columns(first=self.sessions.filter("usable")["start"].gather(targets["oldest"]))

    @cached_property
    def is_short(self) -> bool:
        """Whether no return that has happened has a full window before it."""
        happened = self.observations.height - self.observations["ret"].null_count()
        return self.targets.is_empty() or self.targets["start"][0] >= happened

    def windows(self, length: int | None = None) -> pl.DataFrame:
        """``as_of, session, age``: the sessions in each window, ``age`` 1 the latest.

        With ``length``, every session's window is instead that many before it, or as many as there are.
        """
        members, spans = self.sessions.filter("usable")["session"], self.targets
        if length:
            members = self.sessions["session"]
            spans = self.sessions.with_columns(earlier=pl.int_range(pl.len())).slice(1)
            spans = spans.with_columns(oldest=(pl.col("earlier") - length).clip(lower_bound=0))
        pairs = spans.select("month", "earlier", as_of="session", member=pl.int_ranges("oldest", "earlier"))
        pairs = pairs.explode("member").drop_nulls("member")
        return pairs.select(
            "month", "as_of", session=members.gather(pairs["member"]), age=pl.col("earlier") - pl.col("member")
        )


def study_values(subject: Subject, name: str) -> dict[str, Any]:
    """What picks out the parts that a study reads."""
    study = subject.studies[name]
    if not study.is_event:
        return {"study": name, "frequency": study.frequency, "seconds": frequency_seconds(study.frequency)}
    threshold = study.threshold or _chosen(subject, name).get("threshold")
    return {"study": name, "frequency": subject.feed.base_frequency, "threshold": threshold}


def _chosen(subject: Subject, name: str) -> dict[str, Any]:
    """The study's row of ``event_thresholds``, if it has one."""
    match = {"study": name}
    files = list(subject.files("event_thresholds"))
    rows = subject.remember(("threshold", name), files, lambda: subject.read("event_thresholds", match).to_dicts())
    return rows[0] if rows else {}


def timeline(subject: Subject, name: str) -> Timeline:
    study = subject.studies[name]
    inputs = ("event_thresholds", "price_anchors", "price_events", "durations") if study.is_event else ("returns",)
    files = [file.path for table in inputs for file in subject.files(table)]
    return subject.remember(("timeline", name), files, lambda: _build(subject, study, study_values(subject, name)))


def shortage(subject: Subject, name: str) -> str | None:
    """Why the study cannot forecast yet, if it cannot."""
    study, line = subject.studies[name], timeline(subject, name)
    if not line.is_short:
        return None
    happened = line.observations.drop_nulls("ret")["session"].unique().to_list()
    have = line.sessions.filter("usable", pl.col("session").is_in(happened)).height
    what = "price events" if study.is_event else f"{study.frequency} returns"
    kind = "complete sessions" if study.complete_sessions and study.is_intraday else "sessions"
    remedy = f"Load more data, or give a study in {subject.store.home.settings_file.name} a smaller window"
    if threshold := study_values(subject, name).get("threshold"):
        what, remedy = f"{what} at threshold {threshold:g}", f"{remedy} or threshold"
    return (
        f"Too little history for the study {name!r} on {subject.name}: its window needs {study.first_window} {kind} "
        f"with {what} and one more to forecast, and there are {have}. {remedy}."
    )


def _build(subject: Subject, study: Study, match: dict[str, Any]) -> Timeline:
    observations = _events(subject, match) if study.is_event else _returns(subject, study, match)
    observations = observations.filter(pl.col("start_session") >= study.start, pl.col("session") <= study.end)
    sessions = observations.group_by("session", maintain_order=True).agg(n=pl.len(), happened=pl.col("ret").count())
    usable = pl.lit(True)
    if study.complete_sessions and study.is_intraday:
        full = slots(subject.sessions.filter("full_day"), match["seconds"]).group_by("session").agg(slots=pl.len())
        sessions = sessions.join(full, on="session", how="left", maintain_order="left")
        usable = pl.col("happened").eq_missing(pl.col("slots"))
    stop = pl.col("n").cast(pl.Int64).cum_sum()
    sessions = sessions.select("session", month=month_of("session"), start=stop - pl.col("n"), stop=stop, usable=usable)
    chosen = _chosen(subject, match["study"]) if study.is_event else {}
    return Timeline(study, observations, sessions, chosen.get("chosen_until") or date.min)


def _returns(subject: Subject, study: Study, match: dict[str, Any]) -> pl.DataFrame:
    returns = subject.read("returns", match).drop("symbol", "frequency")
    if not returns.is_empty():
        coming = _next_interval(subject, study, returns["session"]).with_columns(start_session="session")
        returns = pl.concat([returns, coming], how="diagonal_relaxed")
    return returns.with_columns(origin_ts=pl.col("ts").shift(1))


def _next_interval(subject: Subject, study: Study, sessions: pl.Series) -> pl.DataFrame:
    last: date = sessions[-1]
    if subject.calendar and frequency_seconds(study.frequency) <= DAY:
        today = subject.loaded_until.date()
        ahead = subject.calendar.sessions(today - timedelta(days=2), today + timedelta(days=60))
        if study.is_intraday:
            coming = slots(ahead, frequency_seconds(study.frequency)).filter(pl.col("ts") > subject.loaded_until)
        else:
            coming = ahead.filter(pl.col("session") > last).select("session", slot=0, ts="close_ts")
            coming = coming.filter(pl.col("ts") > subject.loaded_until) if subject.feed.intraday else coming
        if not coming.is_empty() or subject.feed.intraday:
            return coming.head(1)
    # With no calendar the date is a guess, good for choosing a month and a weekday but not for publishing.
    days = frequency_seconds(study.frequency) // DAY
    weekdays = set(sessions.tail(15).dt.weekday()) if days == 1 else set(range(1, 8))
    mask = [day in weekdays for day in range(1, 8)]
    guess = np.busday_offset(last + timedelta(days=days), 0, roll="forward", weekmask=mask).item()
    return pl.DataFrame({"session": [guess]}).with_columns(slot=0, ts=pl.lit(None, UTC_TIME))


def _events(subject: Subject, match: dict[str, Any]) -> pl.DataFrame:
    waits = subject.read("durations", match).select("ts_ns", "seconds", "since_open")
    events = subject.read("price_events", match).join(waits, on="ts_ns", maintain_order="left")
    events = events.select(
        "session", "ts", "ts_ns", "ret", "seconds", "since_open", "start_price", origin_ts="start_ts"
    )
    # The last anchor is still being waited on if the data stop before trading does.
    pauses = pl.when(~pl.col("after_break")).then("break_start").fill_null(pl.col("close_ts"))
    waiting = (
        subject.read("price_anchors", match)
        .tail(1)
        .join(subject.sessions, on="session")
        .filter(pauses > subject.loaded_until)
        .select(
            "session",
            since_open=(pl.col("ts") - pl.col("open_ts")).dt.total_microseconds() / 1e6,
            start_price="price",
            origin_ts="ts",
        )
    )
    return pl.concat([events, waiting], how="diagonal_relaxed").with_columns(
        start_session="session", slot=(pl.col("since_open") // 3600).cast(pl.Int32)
    )


def periods(subject: Subject, name: str) -> dict[str, tuple[date, date]]:
    """The first and last dates of the whole sample, each year of the subject's data, and the study's own periods."""
    years = dict.fromkeys(int(month[:4]) for month in subject.months)
    spans = {str(year): (date(year, 1, 1), date(year, 12, 31)) for year in years}
    return {"all": (date.min, date.max), **spans, **subject.studies[name].periods}
