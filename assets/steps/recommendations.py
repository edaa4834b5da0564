"""The one place where a model is chosen. The terminal, the report and the alerts all read what it writes."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from ...warehouse.engine.step import Destination, FanOut, Job
from ...warehouse.engine.subjects.subject import Subject, parse_variant
from ...warehouse.storage.digests import digest
from ...warehouse.storage.tables import tables
from .judging import Judging, by_track, read_losses, read_tracks

if TYPE_CHECKING:
    from ...risk.backtests.grading.grades import Grade


class Recommendations(Judging):
    name, group, version = "recommendations", "backtests", 4
    tables, inputs = ("recommendations",), ("forecasts", "event_forecasts", "forecast_losses")

    def jobs(self, subject: Subject) -> Iterable[Job]:
        for name, study in subject.studies.items():
            variant = {"study": name}
            parts = subject.parts(study.forecast_table, variant) or subject.parts("next_forecasts", variant)
            present = {parse_variant(text)["model"] for text in {part.variant for part in parts}}
            if models := [model for model in study.models if model in present]:
                digests = (part.digest for part in (*parts, *subject.parts("forecast_losses", variant)))
                inputs = digest(self.code, str(study.overlapped_sessions), *models, *digests)
                yield Job(subject, variant, {"": inputs}, models)

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        schema = tables()[self.name].polars_schema
        for job in jobs:
            rows = _recommend(job.subject, job.variant["study"], job.work)
            output.add(self.name, pl.DataFrame(rows, schema={name: schema[name] for name in rows[0]}), [job])
            output.done(job)
            job.subject.release()


def _recommend(subject: Subject, name: str, models: list[str]) -> list[dict[str, Any]]:
    from ...risk.backtests.grading.choice import choose_model
    from ...risk.backtests.grading.grades import NO_OUTCOMES, grade_forecasts

    study = subject.studies[name]

    @cache
    def grades(model: str) -> dict[tuple[float, str], "Grade"]:
        variant = {"study": name, "model": model}
        if not (parts := subject.parts(study.forecast_table, variant)):
            return dict.fromkeys(by_track(subject.read("next_forecasts", variant, ("level", "side"))), NO_OUTCOMES)
        days, tracks = read_tracks(subject, variant, parts)
        return {(t.level, t.side): grade_forecasts(t.sample, days, t.overlap) for t in tracks if t.side != "time"}

    losses = _session_losses(subject, name) if len(models) > 1 else {}
    model, choice = choose_model(models, lambda own: list(grades(own).values()), losses, study.overlapped_sessions)
    return [
        {"level": level, "side": side, "model": model, "choice": choice, **_columns(grade)}
        for (level, side), grade in grades(model).items()
    ]


def _session_losses(subject: Subject, study: str) -> dict[str, np.ndarray]:
    """Each model's FZ0 loss in each session, over all levels and sides; NaN where it lacks one."""
    if not subject.parts("forecast_losses", {"study": study}):
        return {}
    days, models, losses = read_losses(subject, study)
    opens = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    return dict(zip(models, np.add.reduceat(np.sum([*losses.values()], axis=0), opens, axis=1), strict=True))


def _columns(grade: "Grade") -> dict[str, Any]:
    found = grade._asdict()
    for name in ("hit_ratio", "shortfall_ratio", "bunching"):
        found[name], found[f"{name}_low"], found[f"{name}_high"] = found[name] or (None, None, None)
    return found
