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
from .subject import Scope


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


def study_values(scope: Scope, name: str) -> dict[str, Any]:
    """What picks out the parts that a study reads."""
    study = scope.studies[name]
    if not study.is_event:
        return {"study": name, "frequency": study.frequency, "seconds": frequency_seconds(study.frequency)}
    threshold = study.threshold or _chosen(scope, name).get("threshold")
    return {"study": name, "frequency": scope.holdings.base_frequency, "threshold": threshold}


def _chosen(scope: Scope, name: str) -> dict[str, Any]:
    """The study's row of ``event_thresholds``, if it has one."""
    match = {"study": name}
    digests = scope.digests("event_thresholds", match)
    rows = scope.remember(("threshold", name), digests, lambda: scope.read("event_thresholds", match).to_dicts())
    return rows[0] if rows else {}


def timeline(scope: Scope, name: str) -> Timeline:
    study, match = scope.studies[name], study_values(scope, name)
    inputs = ("event_thresholds", "price_anchors", "price_events", "durations") if study.is_event else ("returns",)
    digests = [scope.digests(table, match) for table in inputs]
    return scope.remember(("timeline", name), digests, lambda: _build(scope, study, match))


def shortage(scope: Scope, name: str) -> str | None:
    """Why the study cannot forecast yet, if it cannot."""
    study, line = scope.studies[name], timeline(scope, name)
    if not line.is_short:
        return None
    happened = line.observations.drop_nulls("ret")["session"].unique().to_list()
    have = line.sessions.filter("usable", pl.col("session").is_in(happened)).height
    what = "price events" if study.is_event else f"{study.frequency} returns"
    kind = "complete sessions" if study.complete_sessions and study.is_intraday else "sessions"
    remedy = f"Load more data, or give a study in {scope.store.home.settings_file.name} a smaller window"
    if threshold := study_values(scope, name).get("threshold"):
        what, remedy = f"{what} at threshold {threshold:g}", f"{remedy} or threshold"
    return (
        f"Too little history for the study {name!r} on {scope.symbol}: its window needs {study.first_window} {kind} "
        f"with {what} and one more to forecast, and there are {have}. {remedy}."
    )


def _build(scope: Scope, study: Study, match: dict[str, Any]) -> Timeline:
    observations = _events(scope, match) if study.is_event else _returns(scope, study, match)
    observations = observations.filter(pl.col("start_session") >= study.start, pl.col("session") <= study.end)
    sessions = observations.group_by("session", maintain_order=True).agg(n=pl.len(), happened=pl.col("ret").count())
    usable = pl.lit(True)
    if study.complete_sessions and study.is_intraday:
        full = slots(scope.sessions.filter("full_day"), match["seconds"]).group_by("session").agg(slots=pl.len())
        sessions = sessions.join(full, on="session", how="left", maintain_order="left")
        usable = pl.col("happened").eq_missing(pl.col("slots"))
    stop = pl.col("n").cast(pl.Int64).cum_sum()
    sessions = sessions.select("session", month=month_of("session"), start=stop - pl.col("n"), stop=stop, usable=usable)
    return Timeline(study, observations, sessions, _chosen(scope, match["study"]).get("chosen_until") or date.min)


def _returns(scope: Scope, study: Study, match: dict[str, Any]) -> pl.DataFrame:
    returns = scope.read("returns", match).drop("symbol", "frequency")
    if not returns.is_empty():
        coming = _next_interval(scope, study, returns["session"]).with_columns(start_session="session")
        returns = pl.concat([returns, coming], how="diagonal_relaxed")
    return returns.with_columns(origin_ts=pl.col("ts").shift(1))


def _next_interval(scope: Scope, study: Study, sessions: pl.Series) -> pl.DataFrame:
    last: date = sessions[-1]
    if scope.calendar and frequency_seconds(study.frequency) <= DAY:
        today = scope.loaded_until.date()
        ahead = scope.calendar.sessions(today - timedelta(days=2), today + timedelta(days=60))
        if study.is_intraday:
            coming = slots(ahead, frequency_seconds(study.frequency)).filter(pl.col("ts") > scope.loaded_until)
        else:
            coming = ahead.filter(pl.col("session") > last).select("session", slot=0, ts="close_ts")
            coming = coming.filter(pl.col("ts") > scope.loaded_until) if scope.holdings.intraday else coming
        if not coming.is_empty() or scope.holdings.intraday:
            return coming.head(1)
    # With no calendar the date is a guess, good for choosing a month and a weekday but not for publishing.
    days = frequency_seconds(study.frequency) // DAY
    weekdays = set(sessions.tail(15).dt.weekday()) if days == 1 else set(range(1, 8))
    mask = [day in weekdays for day in range(1, 8)]
    guess = np.busday_offset(last + timedelta(days=days), 0, roll="forward", weekmask=mask).item()
    return pl.DataFrame({"session": [guess]}).with_columns(slot=0, ts=pl.lit(None, UTC_TIME))


def _events(scope: Scope, match: dict[str, Any]) -> pl.DataFrame:
    waits = scope.read("durations", match).select("ts_ns", "seconds", "since_open")
    events = scope.read("price_events", match).join(waits, on="ts_ns", maintain_order="left")
    events = events.select(
        "session", "ts", "ts_ns", "ret", "seconds", "since_open", "start_price", origin_ts="start_ts"
    )
    # The last anchor is still being waited on if the data stop before trading does.
    pauses = pl.when(~pl.col("after_break")).then("break_start").fill_null(pl.col("close_ts"))
    waiting = (
        scope.read("price_anchors", match)
        .tail(1)
        .join(scope.sessions, on="session")
        .filter(pauses > scope.loaded_until)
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


def periods(study: Study, sessions: pl.Series) -> pl.DataFrame:
    """``period, first_session, last_session``: the whole sample, each year of these sessions, and the study's own."""
    spans = {"all": (date.min, date.max)}
    spans |= {str(year): (date(year, 1, 1), date(year, 12, 31)) for year in sessions.dt.year().unique().sort()}
    rows = [(name, *span) for name, span in (spans | study.periods).items()]
    return pl.DataFrame(rows, schema=["period", "first_session", "last_session"], orient="row")
