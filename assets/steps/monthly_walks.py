"""From a study's timeline to the arrays and plans of its walks forward. Each month is a walk of its own."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ...risk.arrays import Floats, Integers
from ...risk.walk_inputs import Block, EventSeries, Plan, ReturnSeries, Tails
from ...warehouse.engine.subjects.subject import Subject
from ...warehouse.engine.subjects.timeline import study_values, timeline
from ...warehouse.settings.study import frequency_seconds
from ...warehouse.storage.digests import bytes_digest, digest, fingerprint
from .study_horizons import StudyHorizon, study_horizon


class MonthPlan(NamedTuple):
    blocks: Integers
    """For each refit, rows of the timeline: the first of its window, its first target, and the one after its last."""
    as_of: Integers
    """The session of each block, in days since 1970."""
    factors_month: str
    """The month of those sessions."""
    report_from: int

    @property
    def first(self) -> int:
        return int(self.blocks[0, 0])

    @property
    def stop(self) -> int:
        return int(self.blocks[-1, 2])


class Stage(NamedTuple):
    """Some months' walks, on arrays that begin at the timeline's row ``offset``."""

    offset: int
    series: ReturnSeries | EventSeries
    plans: list[Plan]


class MonthlyWalks:
    """The walks of one study's models that share a seasonal method, and all read realised measures or all do not."""

    def __init__(self, subject: Subject, name: str, method: str, *, with_measures: bool = False) -> None:
        self.subject, self.method, self.study = subject, method, subject.studies[name]
        self.name, self.line = name, timeline(subject, name)
        self.with_measures, self.lacks_measures = with_measures, with_measures and not subject.feed.intraday
        self.match = {**study_values(subject, name), "method": method}
        self.table = "seasonal_durations" if self.study.is_event else "seasonal_volatility"
        self.tails = Tails(tuple(self.study.levels), self.study.tail_window, self.study.tail_fraction)
        self._stages: dict[tuple[str, ...], Stage] = {}

    @cached_property
    def months(self) -> dict[str, MonthPlan]:
        targets, months, start = self.line.targets, {}, 0
        blocks = np.column_stack([targets[name].to_numpy() for name in ("first", "start", "stop")])
        days, counts = targets["session"].to_physical().to_numpy(), targets["month"].rle().struct.unnest().rows()
        for count, month in counts:
            own, as_of, factors_month = blocks[start : start + count], days[start : start + count], month
            if self.study.refit in ("month", "never"):
                opening, factors_month = (start, month) if self.study.refit == "month" else (0, counts[0][1])
                own, as_of = np.array([[*blocks[opening, :2], own[-1, 2]]]), days[opening : opening + 1]
            months[month] = MonthPlan(own, as_of, factors_month, int(blocks[start, 1]))
            start += count
        return months

    @cached_property
    def observations(self) -> pl.DataFrame:
        sessions, rows = self.line.sessions, self.line.observations
        start, counts = sessions["start"].to_numpy(), (sessions["stop"] - sessions["start"]).to_numpy()
        rows = rows.with_columns(
            usable=np.repeat(sessions["usable"].to_numpy(), counts),
            observation=np.arange(rows.height) - np.repeat(start, counts),
            weekday=pl.col("session").dt.weekday(),
        )
        if self.with_measures:
            measures = self.subject.read("realised_measures", {"frequency": self.subject.feed.base_frequency})
            rows = rows.join(measures["session", "realised_variance"], on="session", how="left", maintain_order="left")
            rows = rows.with_columns(pl.when(pl.col("ret").is_not_null()).then("realised_variance"))
        if self.method != "daily_scaled":
            return rows
        days = self.subject.read("day_variances", self.match).select("variance", session="as_of")
        # The very first session has no forecast. It is only ever in a window, so its own variance is known by then.
        own = (pl.col("ret").pow(2) / pl.col("intervals")).mean().over("session").replace(0.0, 1.0)
        rows = rows.join(days, on="session", how="left", maintain_order="left")
        return rows.with_columns(scale=pl.coalesce("variance", own).sqrt())

    @cached_property
    def horizon(self) -> StudyHorizon | None:
        return study_horizon(self.subject, self.name, self.line)

    def digests(self) -> dict[str, str]:
        """For each month, of everything that its walk is given but the model."""
        study, hashes, found = self.study, self.observations.hash_rows().to_numpy(), {}
        seasonal = {part.span: part.digest for part in self.subject.parts(self.table, self.match)}
        shared = fingerprint(self.tails, self.match, study.refit == "step", study.expanding)
        ahead = self.horizon.hashes() if self.horizon else None
        for label, month in self.months.items():
            first, stop = month.first, month.stop
            given = hashes[first:stop].tobytes() + (month.blocks - first).tobytes()
            if ahead is not None:
                given += ahead[month.report_from : stop].tobytes() + str(study.horizon).encode()
            # The last month holds the next forecast, which is also given in money.
            besides = month.report_from - first, study.position if stop == len(hashes) else None
            found[label] = digest(shared, bytes_digest(given), seasonal.get(month.factors_month, ""), repr(besides))
        return found

    def seconds(self, label: str) -> float:
        """A rough guess at the time to fit one model through the month."""
        first, start, stop = self.months[label].blocks.T
        refits = stop - start if self.study.refit == "step" else np.ones(len(start))
        return float((refits + 4 / len(start)) @ (start - first + 1000)) * 4e-8

    def stage(self, labels: Sequence[str]) -> Stage:
        """Arrays and no more, so that the walk can run on a machine that cannot see the home."""
        if (key := tuple(labels)) not in self._stages:
            months, study = [self.months[label] for label in labels], self.study
            offset = min(month.first for month in months)
            plans = [
                Plan(
                    tuple(Block(*row) for row in (month.blocks - offset).tolist()),
                    study.refit == "step",
                    study.expanding,
                    report_from=month.report_from - offset,
                )
                for month in months
            ]
            self._stages[key] = Stage(offset, self._series(self.observations[offset : months[-1].stop], months), plans)
        return self._stages[key]

    def _series(self, rows: pl.DataFrame, months: list[MonthPlan]) -> ReturnSeries | EventSeries:
        shared: dict[str, Any] = {
            "ret": rows["ret"].to_numpy(),
            "usable": rows["usable"].to_numpy(),
            "weekday": rows["weekday"].to_numpy().astype(np.int64),
        }
        slot = rows["slot"].to_numpy().astype(np.int64)
        slots = int(slot.max()) + 1
        profiles = None if self.method == "none" else self._profiles(months, slots)
        if self.study.is_event:
            return EventSeries(
                seconds=rows["seconds"].to_numpy(),
                price=rows["start_price"].to_numpy(),
                threshold=self.match["threshold"],
                since_open=rows["since_open"].to_numpy(),
                profiles=profiles,
                **shared,
            )
        if profiles is not None:
            shared |= {"cell": (shared["weekday"] - 1) * slots + slot, "factors": profiles.reshape(len(profiles), -1)}
        if self.with_measures:
            shared["measure"] = rows["realised_variance"].to_numpy()
        scale = rows["scale"].to_numpy() if "scale" in rows.columns else None
        intervals = rows["intervals"].to_numpy().astype(np.int64)
        shared |= {"slot": slot, "log_range": rows["log_range"].to_numpy(), "intervals": intervals}
        spike = rows["spike"].fill_null(-1).to_numpy().astype(np.int64) if rows["spike"].count() else None
        # A span is forecast from the filter's next step, which is its first slot.
        hour = (slot - intervals + 1).clip(0) * frequency_seconds(self.study.frequency) // 3600
        return ReturnSeries(hour=hour, scale=scale, spike=spike, **shared)

    def _profiles(self, months: list[MonthPlan], slots: int) -> Floats:
        """For each block, the factors by weekday and slot. Those of durations are NaN where the window had none."""
        needed = {month.factors_month for month in months}
        parts = [part for part in self.subject.parts(self.table, self.match) if part.span in needed]
        rows = self.subject.read_parts(self.table, parts, ("as_of", "weekday", "slot", "factor"))
        day, weekday, slot, factor = (column.to_physical().fill_null(0).to_numpy() for column in rows.iter_columns())
        days = np.concatenate([month.as_of for month in months])
        profiles = np.full((len(days), 7, slots), np.nan)
        for profile, as_of in zip(profiles, days, strict=True):
            own = np.arange(*np.searchsorted(day, [as_of, as_of + 1]))
            kept = own[slot[own] < slots]
            profile[weekday[kept] - 1 if weekday[kept].all() else slice(None), slot[kept]] = factor[kept]
            if not self.study.is_event:
                # A cell that the window never saw takes its slot's factor over all weekdays, else the whole day's.
                pooled = np.nansum(profile**2, axis=0) / np.isfinite(profile).sum(axis=0).clip(1)
                coarser = np.sqrt(np.where(pooled > 0, pooled, np.square(factor[own]).mean()))
                profile[:] = np.where(np.isnan(profile), coarser, profile)
        if self.method == "daily_scaled":
            firsts = self.observations["session"].to_physical().search_sorted(pl.Series(days), "left")
            profiles /= self.observations["scale"].gather(firsts).to_numpy()[:, None, None]
        return profiles
