"""The ``fff`` rows of ``seasonal_volatility``."""

from collections.abc import Iterable, Sequence

import polars as pl

from ...risk.forecasting import fourier
from ...warehouse.engine.step import Destination, FanOut, Job, Step, by_month
from ...warehouse.engine.subjects.subject import Subject
from ...warehouse.storage.digests import digest


class FourierSeasonality(Step):
    name, group, version = "fourier_seasonality", "seasonality", 1
    tables, inputs = ("seasonal_volatility",), ("log_square_means",)
    description = "Andersen and Bollerslev's flexible Fourier form, added to seasonal_volatility."
    local = True

    def applies(self, subject: Subject) -> bool:
        return any("fff" in study.seasonal_methods for study in subject.studies.values())

    def jobs(self, subject: Subject) -> Iterable[Job]:
        for name in (name for name, study in subject.studies.items() if "fff" in study.seasonal_methods):
            variant = {"study": name, "method": "fff"}
            parts = subject.parts("log_square_means", variant)
            yield Job(subject, variant, {part.span: digest(self.code, part.digest) for part in parts}, parts)

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        for job in jobs:
            means = job.subject.read_parts("log_square_means", [part for part in job.work if part.span in job.spans])
            factors = pl.concat(map(_smooth, means.partition_by("as_of")))
            output.add("seasonal_volatility", factors, [job], by_month("as_of"))
            output.done(job)


def _smooth(means: pl.DataFrame) -> pl.DataFrame:
    factors = fourier.fourier_factors(*(means[c].to_numpy() for c in ("slot", "n", "mean_log_square", "mean_square")))
    return means.with_columns(factor=factors, cell=pl.lit("fourier" if means["n"].sum() else "none"))
