"""The estimates that a book's margins need not make again: those of the run so far, and of instruments' own studies."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl

from ....risk.estimation.fit_status import CONVERGED
from ....risk.portfolio import BookModel
from ....risk.portfolio.margins import Estimates, MarginWindow, estimated_part
from ....risk.spec import ModelSpec
from ....risk.walk_inputs import Block, ReturnSeries
from ....warehouse.engine.step import Job
from ....warehouse.engine.subjects.instrument import open_subject
from ....warehouse.engine.subjects.portfolio import PortfolioSubject
from ....warehouse.storage.store import Store
from ..fits import Fits
from ..monthly_walks import MonthlyWalks

FEWEST_WINDOWS = 6
"""Opening an instrument's studies costs as much as several fits, so a run that needs fewer, as a day's does, fits."""
_OF_RUNS: WeakKeyDictionary[Store, dict[ModelSpec, dict[date, Estimates]]] = WeakKeyDictionary()


def known_margins(walks: MonthlyWalks, model: BookModel, months: list[str]) -> dict[str, Estimates]:
    """For each of the book's months. Whatever is added to them serves the rest of the run.

    Each is known by a digest of its window, so a converted, proxied or misaligned series matches none but its like.
    """
    book, part = walks.subject, estimated_part(model.spec)
    assert isinstance(book, PortfolioSubject)
    known = _OF_RUNS.setdefault(book.store, {}).setdefault(part, defaultdict(dict))
    days = {month: _fitted_on(walks, month) for month in months}
    # Fitting auto takes a third of the time that reading its stored fit would.
    if model.correlation and not model.spec.is_auto and len(set(days.values())) >= FEWEST_WINDOWS:
        for job in _jobs_alike(book, walks.study.frequency, part):
            _add_stored(job, model.spec, set(days.values()), known)
    return {month: known[day] for month, day in days.items()}


def _fitted_on(walks: MonthlyWalks, month: str) -> date:
    """The session that the month's first window comes before."""
    day: date = walks.observations["session"][int(walks.months[month].blocks[0, 1])]
    return day


def _jobs_alike(book: PortfolioSubject, frequency: str, part: ModelSpec) -> Iterator[Job]:
    """Of the instruments' own studies that estimate the same thing, with only the months that are up to date."""
    for symbol in (symbol for symbol in book.holdings.symbols if len(book.holdings.legs[symbol]) == 1):
        alike = [
            {"study": name, "model": model}
            for name, study in book.members[symbol].studies.items()
            for model in study.models
            if (study.frequency, study.seasonality_of(model), estimated_part(study.spec(model)))
            == (frequency, "none", part)
        ]
        if alike and book.members[symbol].has("fits"):
            # The marks are read before the files, so that another run's new marks cannot vouch for old fits.
            marks = book.members[symbol].marks[Fits.name]
            for job in Fits().jobs(open_subject(book.store, book.settings, symbol)):
                if job.variant in alike:
                    stored = marks.get(job.variant_text, {})
                    yield replace(job, spans={m: mark for m, mark in job.spans.items() if stored.get(m) == mark})


def _add_stored(job: Job, spec: ModelSpec, days: set[date], known: Mapping[date, Estimates]) -> None:
    """Each month's first fit starts cold, as a margin does. It counts if it converged and left out no return."""
    walks: MonthlyWalks = job.work
    opening = {_fitted_on(walks, month): month for month in reversed(walks.months)}
    months = {day: month for day, month in opening.items() if day in days and month in job.spans}
    if not months:
        return
    is_first = pl.col("session").is_in(list(months)), pl.col("observation") == 0
    fits = job.subject.read("fits", job.variant, ["session", "observation", "n", "status"])
    sizes = dict(fits.filter(*is_first, status=CONVERGED).select("session", "n").rows())
    parameters: dict[date, dict[str, float]] = defaultdict(dict)
    rows = job.subject.read("fit_parameters", job.variant, ["session", "observation", "parameter", "value"])
    for day, _, name, value in rows.filter(*is_first).rows():
        parameters[day][name] = np.nan if value is None else value
    stage, x = walks.stage(list(walks.months)), None
    assert isinstance(stage.series, ReturnSeries)
    for day, n in sizes.items():
        first, start, _ = (walks.months[months[day]].blocks[0] - stage.offset).tolist()
        window = MarginWindow(spec, stage.series, Block(first, start, start))
        if n == start - first and (key := window.key) not in known[day]:
            x = window.recover(parameters[day], x)
            known[day].update({} if x is None else {key: x})
