"""A study's observations in order, the one that comes next, and the window that each session is forecast from."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ...market.hours import UTC_TIME
from ...market.sessions import month_of
from ...market.slots import slots, stretches
from ...market.spikes import mark_spikes
from ...settings.study import DAY, Study, frequency_seconds
from .subject import Subject


@dataclass(frozen=True)
class Timeline:
    """In calendar time, each observation has these besides the columns of ``returns``, the pending one included.

    ``intervals``
        The slots ``slot - intervals + 1`` to ``slot`` of its session, or that many sessions. The pending one runs from
        the last price to the next interval that has not ended, or is 1 if a night or a break comes first.
    ``stalled``
        True on the pending one alone, if two or more intervals have ended since the last price.
    ``spike``
        Null, unless the instrument's ``spike`` setting marks it as false. Then it is how many further observations it
        takes to know that: 1 for a spike, 0 for its reversal. So row ``i`` is to be left out, of windows and filters,
        by the forecasts of the rows after ``i + spike``, and by no earlier one. It is still forecast and scored.
    """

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
        pairs = pairs.select(
            "month", "as_of", session=members.gather(pairs["member"]), age=pl.col("earlier") - pl.col("member")
        )
        return self._without_spikes(pairs) if "spike" in self.observations.columns else pairs

    def _without_spikes(self, pairs: pl.DataFrame) -> pl.DataFrame:
        """A session gives no seasonal factors once it is known to hold a spike, unless it is all that there is."""
        if not self.observations["spike"].count():
            return pairs
        known = pl.when(pl.col("spike") == 0).then("session").otherwise(pl.col("session").shift(-1))
        spiked = self.observations.with_columns(known=known).drop_nulls("spike").group_by("session")
        pairs = pairs.join(spiked.agg(pl.col("known").min()), on="session", how="left", maintain_order="left")
        sound = (pl.col("known") >= pl.col("as_of")).fill_null(True)
        return pairs.filter(sound | ~sound.any().over("as_of")).drop("known")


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
    return Timeline(study, observations, sessions, chosen.get("chosen_until") or subject.forecasts_after(study))


def _returns(subject: Subject, study: Study, match: dict[str, Any]) -> pl.DataFrame:
    returns = subject.read("returns", match).drop("symbol", "frequency")
    returns = returns.with_columns(stalled=False, spike=mark_spikes(subject.values.get("spike"), study.is_intraday))
    if not returns.is_empty():
        coming = _next_slot(subject, study, returns) if study.is_intraday else _next_session(subject, study, returns)
        returns = pl.concat([returns, coming.with_columns(start_session="session")], how="diagonal_relaxed")
    return returns.with_columns(origin_ts=pl.col("ts").shift(1))


def _next_slot(subject: Subject, study: Study, returns: pl.DataFrame) -> pl.DataFrame:
    seconds, until = frequency_seconds(study.frequency), subject.loaded_until
    session, slot, priced = returns.select("session", "slot", "ts").row(-1)
    since = slots(subject.sessions.filter(pl.col("session") >= session), seconds)
    empty = since.filter(pl.col("ts") > priced, pl.col("ts") <= until).height
    # Returns that are stale may be on no slot of today's sessions.
    stretch = since["stretch"].filter(since["ts"] == priced).implode()
    goes_on = (pl.col("session") == session) & pl.col("stretch").is_in(stretch)
    coming = slots(subject.sessions_ahead.head(1), seconds).filter(pl.col("ts") > until).head(1)
    intervals = pl.when(goes_on).then(pl.col("slot") - slot).otherwise(1)
    return coming.select("session", "slot", "ts", intervals=intervals, stalled=empty > 1)


def _next_session(subject: Subject, study: Study, returns: pl.DataFrame) -> pl.DataFrame:
    sessions, days = subject.sessions, frequency_seconds(study.frequency) // DAY
    since = sessions[sessions["session"].search_sorted(returns["session"][-1], "right") :]
    empty = int(since["intervals"].filter(since["loaded_until"] == since["close_ts"]).sum())
    if subject.calendar and days == 1 and not (ahead := subject.sessions_ahead).is_empty():
        session, ts = ahead["session"][0], ahead["close_ts"][0]
    else:
        # With no calendar the date is a guess, good for choosing a month and a weekday but not for publishing.
        weekdays = set(returns["session"].tail(15).dt.weekday()) if days == 1 else set(range(1, 8))
        mask, start = [day in weekdays for day in range(1, 8)], sessions["session"][-1] + timedelta(days=days)
        session, ts = np.busday_offset(start, 0, roll="forward", weekmask=mask).item(), None
    return pl.select(session=session, slot=0, ts=pl.lit(ts, UTC_TIME), intervals=empty + 1, stalled=empty > 1)


def _events(subject: Subject, match: dict[str, Any]) -> pl.DataFrame:
    waits = subject.read("durations", match).select("ts_ns", "seconds", "since_open")
    events = subject.read("price_events", match).join(waits, on="ts_ns", maintain_order="left")
    events = events.select(
        "session", "ts", "ts_ns", "ret", "seconds", "since_open", "start_price", origin_ts="start_ts"
    )
    # The last anchor is still being waited on if the data stop before trading does.
    ends = stretches(subject.sessions.tail(2)).select("session", "stretch", pauses="close_ts")
    waiting = (
        subject.read("price_anchors", match)
        .tail(1)
        .join(subject.sessions, on="session")
        .join(ends, on=["session", "stretch"])
        .filter(pl.col("pauses") > subject.loaded_until)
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
    years = subject.remember(("years",), None, lambda: _years(subject.months))
    return {"all": (date.min, date.max), **years, **subject.studies[name].periods}


def _years(months: Iterable[str]) -> dict[str, tuple[date, date]]:
    years = dict.fromkeys(int(month[:4]) for month in months)
    return {str(year): (date(year, 1, 1), date(year, 12, 31)) for year in years}
