"""From a portfolio's history to the outcomes, horizons and digests of its monthly walks."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ....risk.arrays import Floats
from ....risk.forecasting.horizons import OVERNIGHT
from ....risk.forecasting.horizons.targets import lacks_nights
from ....risk.portfolio.pnl import gains, held_to_the_end, weights_of
from ....warehouse.books.history import BookHistory
from ....warehouse.engine.subjects.portfolio import PortfolioSubject
from ....warehouse.storage.digests import bytes_digest, digest, fingerprint
from ..monthly_walks import MonthlyWalks
from ..study_horizons import StudyHorizon, study_horizon


class BookWalks(MonthlyWalks):
    subject: PortfolioSubject

    @cached_property
    def history(self) -> BookHistory:
        return self.subject.history(self.study.frequency)

    @cached_property
    def first_row(self) -> int:
        """The history's row of the timeline's first, as a study's ``start`` may cut it."""
        return self.history.clock["ts"].search_sorted(self.observations["ts"][0])

    def rows(self, first: int, stop: int) -> slice:
        return slice(self.first_row + first, self.first_row + stop)

    @cached_property
    def _sums(self) -> StudyHorizon | None:
        return study_horizon(self.subject, self.name, self.line)

    @cached_property
    def outcomes(self) -> Floats:
        """Each instrument's simple return from each origin of the timeline to the end of its horizon."""
        if self.study.horizon == OVERNIGHT:
            return self.history.gaps[self.rows(0, self.observations.height)]
        marked = self.history.marked[self.rows(0, self.observations.height)]
        return held_to_the_end(marked, self._sums.arrays) if self._sums else marked

    @cached_property
    def horizon(self) -> StudyHorizon | None:
        """The positions of the origin are held to its end, whatever the book goes on to trade."""
        if not self._sums:
            return None
        weights = weights_of(self.history.exposures[self.rows(0, self.observations.height)])
        ret = np.where(np.isnan(self._sums.arrays.ret), np.nan, gains(self.outcomes, weights))
        obstacle = self._without_opens() if self.study.horizon == OVERNIGHT else None
        return StudyHorizon(replace(self._sums.arrays, ret=ret), self._sums.about, obstacle or self._sums.obstacle)

    @cached_property
    def nights(self) -> Floats | None:
        """Where an instrument has no price, its proxy's whole day stands in for the night."""
        history = self.history
        return np.where(history.is_unpriced, history.returns, history.gaps) if self.study.horizon == OVERNIGHT else None

    def _without_opens(self) -> str | None:
        """One position with no real opens would be riskless, though the book's nights as a whole looked sound."""
        history, rows = self.history, self.rows(0, self.observations.height)
        first, start = (self.line.targets[name].to_numpy() for name in ("first", "start"))
        assert self.nights is not None
        for column, symbol in enumerate(self.subject.holdings.symbols):
            lacking = lacks_nights(self.nights[rows, column], history.returns[rows, column], first, start)
            if history.exposures[rows][start[lacking], column].any():
                return (
                    f"The study {self.name!r} cannot run on {self.subject.name}: most opens of {symbol} in a window "
                    "are missing or are just the close before. Load prices with real opens, or start the study later."
                )
        return None

    def digests(self) -> dict[str, str]:
        """Only what a month holds counts, so that buying something new leaves the earlier ones alone."""
        history, found, symbols = self.history, super().digests(), np.array(self.subject.holdings.symbols)
        for label, month in self.months.items():
            window, targets = self.rows(month.first, month.stop), self.rows(month.report_from, month.stop)
            held = np.flatnonzero(history.exposures[targets].any(axis=0))
            arrays: list[np.ndarray] = [history.proxies[window, held]]
            arrays += [values[window, held] for values in (history.log_returns, history.log_ranges)]
            arrays += [values[targets, held] for values in (history.exposures, history.is_stale)]
            arrays.append(self.outcomes[month.report_from : month.stop, held])
            arrays += [] if self.nights is None else [self.nights[window, held]]
            is_last = targets.stop == len(history.exposures)
            labels = (history.latest.rows(), self.subject.portfolio.proxies) if is_last else None
            about = fingerprint(symbols[held].tolist(), labels, self.subject.portfolio.currency)
            found[label] = digest(found[label], about, *(bytes_digest(values.tobytes()) for values in arrays))
        return found
