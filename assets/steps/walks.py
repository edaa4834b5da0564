"""From a study's timeline to the arrays of one month's walk forward."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from typing import Any

import numpy as np
import polars as pl

from ...risk.arrays import Floats
from ...risk.spec import parse_model
from ...risk.walk_inputs import Block, EventSeries, Plan, ReturnSeries, Tails
from ...warehouse.engine.subject import Scope
from ...warehouse.engine.timeline import study_values, timeline
from ...warehouse.settings.study import frequency_seconds
from ...warehouse.storage.store import fingerprint


@dataclass(frozen=True)
class MonthPlan:
    month: str
    offset: int
    """The row of the timeline at which the walk's arrays begin."""
    plan: Plan
    as_of: list[date]
    """The session of each block."""

    @property
    def stop(self) -> int:
        return self.offset + self.plan.blocks[-1].stop

    @property
    def seconds(self) -> float:
        """A rough guess at the time to fit one model."""
        sizes = [(b.start - b.first, b.stop - b.start if self.plan.step else 2) for b in self.plan.blocks]
        return sum(refits * (size + 5000) for size, refits in sizes) * 5e-8


class Walks:
    """The walks of one study's models that share a seasonal method."""

    def __init__(self, scope: Scope, name: str, method: str) -> None:
        self.scope, self.method, self.study = scope, method, scope.studies[name]
        self.line = timeline(scope, name)
        self.match = {**study_values(scope, name), "method": method}
        self.table = "seasonal_durations" if self.study.is_event else "seasonal_volatility"
        self.tails = Tails(tuple(self.study.levels), self.study.tail_window, self.study.tail_fraction)

    @cached_property
    def months(self) -> list[MonthPlan]:
        study, targets, months = self.study, self.line.targets, []
        by_month: dict[str, list[tuple]] = {}
        for month, *row in targets.select("month", "session", "first", "start", "stop").rows():
            by_month.setdefault(month, []).append(tuple(row))
        for month, rows in by_month.items():
            start, stop = rows[0][2], rows[-1][3]
            if study.refit in ("month", "never"):
                opening = rows[0] if study.refit == "month" else next(iter(by_month.values()))[0]
                rows = [(*opening[:3], stop)]
            offset = rows[0][1]
            blocks = tuple(Block(*(position - offset for position in row[1:])) for row in rows)
            plan = Plan(blocks, study.refit == "step", study.expanding, report_from=start - offset)
            months.append(MonthPlan(month, offset, plan, [row[0] for row in rows]))
        return months

    @cached_property
    def observations(self) -> pl.DataFrame:
        sessions = self.line.sessions.select("session", "usable", observation="start")
        rows = self.line.observations.join(sessions, on="session", maintain_order="left").with_columns(
            observation=pl.int_range(pl.len()) - pl.col("observation"), weekday=pl.col("session").dt.weekday()
        )
        if self.method != "daily_scaled":
            return rows
        days = self.scope.read("day_variances", self.match).select("variance", session="as_of")
        # The very first session has no forecast. It is only ever in a window, so its own variance is known by then.
        own = pl.col("ret").pow(2).mean().over("session").replace(0.0, 1.0)
        rows = rows.join(days, on="session", how="left", maintain_order="left")
        return rows.with_columns(scale=pl.coalesce("variance", own).sqrt())

    @cached_property
    def _numbers(self) -> Floats:
        return self.observations.select(pl.all().to_physical().cast(pl.Float64)).to_numpy(order="c")

    @cached_property
    def _seasonal_digests(self) -> dict[str, str]:
        return {part.key.month: part.digest for part in self.scope.parts(self.table, self.match)}

    def digest(self, month: MonthPlan) -> str:
        """Of everything that the month's walk is given, but the model."""
        rows = hashlib.sha256(self._numbers[month.offset : month.stop].data).hexdigest()
        seasonal = self._seasonal_digests.get(f"{month.as_of[0]:%Y-%m}")
        return fingerprint(rows, seasonal, month.plan, self.tails, self.match)

    @cached_property
    def _factors(self) -> dict[tuple, pl.DataFrame]:
        needed = {f"{month.as_of[0]:%Y-%m}" for month in self.months}
        parts = [part for part in self.scope.parts(self.table, self.match) if part.key.month in needed]
        return self.scope.read_parts(self.table, parts).partition_by("as_of", as_dict=True)

    def _profile(self, as_of: date, slots: int) -> Floats:
        """Factors by weekday and slot; NaN where the window had no observation."""
        rows, profile = self._factors[as_of,], np.full((7, slots), np.nan)
        rows = rows.filter(pl.col("slot") < slots)
        weekdays = slice(None) if rows["weekday"].null_count() else rows["weekday"].to_numpy() - 1
        profile[weekdays, rows["slot"].to_numpy()] = rows["factor"].to_numpy()
        return profile

    def _volatility_profile(self, as_of: date, slots: int) -> Floats:
        """A cell that the window never saw takes its slot's factor over all weekdays, else the whole day's."""
        profile = self._profile(as_of, slots)
        pooled = np.nansum(profile**2, axis=0) / np.isfinite(profile).sum(axis=0).clip(1)
        whole_day = np.square(self._factors[as_of,]["factor"].to_numpy()).mean()
        profile = np.where(np.isnan(profile), np.sqrt(np.where(pooled > 0, pooled, whole_day)), profile)
        if self.method == "daily_scaled":
            profile /= self.observations.filter(pl.col("session") == as_of)["scale"][0]
        return profile.ravel()

    def _series(self, month: MonthPlan) -> ReturnSeries | EventSeries:
        rows = self.observations[month.offset : month.stop]
        shared: dict[str, Any] = {
            "ret": rows["ret"].to_numpy(),
            "usable": rows["usable"].to_numpy(),
            "weekday": rows["weekday"].cast(pl.Int64).to_numpy(),
        }
        slot = rows["slot"].cast(pl.Int64).to_numpy()
        slots, seasonal = int(slot.max()) + 1, self.method != "none"
        if self.study.is_event:
            return EventSeries(
                seconds=rows["seconds"].to_numpy(),
                price=rows["start_price"].to_numpy(),
                threshold=self.match["threshold"],
                since_open=rows["since_open"].to_numpy(),
                profiles=np.stack([self._profile(day, slots) for day in month.as_of]) if seasonal else None,
                **shared,
            )
        if seasonal:
            shared["cell"] = (shared["weekday"] - 1) * slots + slot
            shared["factors"] = np.stack([self._volatility_profile(day, slots) for day in month.as_of])
        scale = rows["scale"].to_numpy() if "scale" in rows.columns else None
        shared |= {"slot": slot, "log_range": rows["log_range"].to_numpy()}
        return ReturnSeries(hour=slot * frequency_seconds(self.study.frequency) // 3600, scale=scale, **shared)

    def task(self, model: str, month: MonthPlan) -> Callable[[], Any]:
        """Arrays in, arrays out: it can run on a machine that cannot see the home."""
        series = self.scope.remember(("series", id(self), month.month), self, lambda: self._series(month))
        if isinstance(series, EventSeries):
            from ...risk.event_walk import walk_events

            return partial(walk_events, parse_model(model), series, month.plan, self.tails)
        from ...risk.walk import walk_returns

        return partial(walk_returns, parse_model(model), series, month.plan, self.tails)
