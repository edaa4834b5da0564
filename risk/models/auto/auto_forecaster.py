"""``auto`` is run like any volatility model, but reads more and has a likelihood of its own."""

from ...estimation.likelihood import Stretch
from ...forecasting.horizons.nights import night_prospect
from ...forecasting.horizons.reach import Prospect, Reach
from ...forecasting.refit import Refit
from ...forecasting.windows import BlockRows
from ...walk_inputs import ReturnSeries
from ..volatility.return_forecaster import ReturnForecaster
from ..volatility.return_likelihood import ReturnLikelihood
from .activity import adjusted_stretch
from .penalised import auto_likelihood
from .root_time import sigma_paths, sum_prospect

NIGHTS_SHARE = 0.3
"""Of the night's scale, that which follows the latest nights and not the day's σ."""


class AutoForecaster(ReturnForecaster):
    reads_row_by_row, looks_from_filter = False, False

    def likelihood(self, stretch: Stretch) -> ReturnLikelihood | str:
        return auto_likelihood(self.spec, stretch)

    def read(self, series: ReturnSeries, block: BlockRows) -> Stretch:
        return adjusted_stretch(self.spec, series, block)

    def ahead(self, stretch: Stretch, refit: Refit, reach: Reach) -> Prospect:
        if self._filtered is None:
            return super().ahead(stretch, refit, reach)
        if not reach.horizon.is_overnight:
            return sum_prospect(reach, refit, self.tails)
        sigma = sigma_paths(stretch, refit.parameters)[0]
        sigma[stretch.n :] = refit.spread
        return night_prospect(reach, self.tails, "evt", sigma, NIGHTS_SHARE)
