"""What the Python steps that judge forecasts share: their units are periods, so a closed year stays fresh."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl

from ...warehouse.engine.step import Step
from ...warehouse.engine.subjects.subject import Subject, Variant, variant_text
from ...warehouse.engine.subjects.timeline import periods
from ...warehouse.market.sessions import EPOCH
from ...warehouse.storage.digests import digest
from ...warehouse.storage.records import Part

if TYPE_CHECKING:
    from ...risk.backtests.periods import Track

PERIOD = pl.col("period")
_NUMBERS = ("ret", "value_at_risk", "expected_shortfall", "sigma", "pit")


class Losses(NamedTuple):
    """A study's FZ0 losses, on the targets that all its models forecast."""

    days: np.ndarray
    """Each target's session."""
    models: list[str]
    by_track: dict[tuple[float, str], np.ndarray]
    """For each level and side, a row for each model."""


class Judging(Step):
    evaluates = True

    def applies(self, subject: Subject) -> bool:
        return bool(subject.studies)

    def period_spans(self, subject: Subject, study: str, parts: Sequence[Part], besides: str = "") -> dict[str, str]:
        """The fingerprint of each of the study's periods that these monthly parts reach into."""
        found, months, digests = {}, [part.span for part in parts], [part.digest for part in parts]
        for name, (first, last) in periods(subject, study).items() if parts else ():
            start, stop = bisect_left(months, first.isoformat()[:7]), bisect_right(months, last.isoformat()[:7])
            if start < stop:
                found[name] = digest(self.code, besides, f"{first} {last}", *digests[start:stop])
        return found


def period_rows(subject: Subject, study: str, names: Collection[str], days: np.ndarray) -> dict[str, tuple[int, int]]:
    """Where each of those periods starts and stops among sessions in order, which count days since 1970."""
    found: dict[str, tuple[int, int]] = {}
    for name, span in periods(subject, study).items():
        if name in names:
            first, last = ((day - EPOCH.date()).days for day in span)
            start, stop = days.searchsorted([first, last + 1]).tolist()
            found |= {name: (start, stop)} if start < stop else {}
    return found


def by_track(rows: pl.DataFrame) -> dict[tuple[float, str], np.ndarray]:
    """The positions of each level's and side's rows."""
    levels, is_long = rows["level"].to_numpy(), (rows["side"] == "long").to_numpy()
    sides = {"long": is_long, "short": ~is_long}
    found = {
        (level, side): np.flatnonzero((levels == level) & chosen)
        for level in sorted(rows["level"].unique(), reverse=True)
        for side, chosen in sides.items()
    }
    return {track: positions for track, positions in found.items() if positions.size}


def read_tracks(subject: Subject, variant: Variant, parts: list[Part]) -> tuple[np.ndarray, list["Track"]]:
    """Each target's session, and the model's forecasts at each level and side. They are read once for all steps."""
    from ...risk.backtests.overlapping import Overlap
    from ...risk.backtests.periods import Track

    overlaps = subject.studies[variant["study"]].overlaps

    def read() -> tuple[np.ndarray, list[Track]]:
        table = parts[0].table
        waits = ("seconds", "time_at_risk") if table == "event_forecasts" else ()
        times = ("origin_ts", "target_ts") if overlaps else ()
        rows = subject.read_parts(table, parts, ("session", "level", "side", *_NUMBERS, *waits, *times))
        numbers, tracks = {name: rows[name].to_numpy() for name in (*_NUMBERS, *waits)}, []
        for (level, side), own in by_track(rows).items():
            track = Track(level, side, *(numbers[name][own] for name in _NUMBERS))
            if overlaps:
                track = track._replace(overlap=Overlap(*(rows[name].to_physical().to_numpy()[own] for name in times)))
            tracks.append(track)
            if waits and side == "long":
                tracks.append(Track(level, "time", *(numbers[name][own] for name in waits)))
        return rows["session"].cast(pl.Int32).to_numpy()[own], tracks

    return subject.remember(("tracks", variant_text(variant)), parts, read)


def read_losses(subject: Subject, study: str) -> Losses:
    """They are read once for all steps.

    Every month has the same models and tracks in the same order, each with all its targets, so one month shows them.
    """
    parts = subject.parts("forecast_losses", {"study": study})

    def read() -> Losses:
        month = subject.read_parts("forecast_losses", parts[-1:], ("model", "level", "side"))
        models, tracks = month["model"].unique(maintain_order=True).to_list(), by_track(month)
        series = len(models) * len(tracks)
        targets = np.array([part.rows // series for part in parts])
        first = np.arange(targets.sum()) + np.repeat((series - 1) * (targets.cumsum() - targets), targets)
        places = first + np.arange(series)[:, None] * np.repeat(targets, targets)
        rows = subject.read_parts("forecast_losses", parts, ("session", "fz0_loss"))
        losses = rows["fz0_loss"].to_numpy()[places].reshape(len(models), len(tracks), -1)
        in_place = {track: losses[:, own[0] // targets[-1]] for track, own in tracks.items()}
        return Losses(rows["session"].cast(pl.Int32).to_numpy()[first], models, in_place)

    return subject.remember(("losses", study), parts, read)


def seconds_for(spans: dict[str, tuple[int, int]]) -> float:
    """A rough guess at the time to judge one series over these periods."""
    return sum(2e-4 + 2e-7 * (stop - start) for start, stop in spans.values())
