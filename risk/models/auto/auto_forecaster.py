"""``auto`` is run like any volatility model, but reads more and has a likelihood of its own."""

from ...estimation.likelihood import Stretch
from ...forecasting.windows import BlockRows
from ...walk_inputs import ReturnSeries
from ..volatility.return_forecaster import ReturnForecaster
from ..volatility.return_likelihood import ReturnLikelihood
from .activity import adjusted_stretch
from .penalised import auto_likelihood


class AutoForecaster(ReturnForecaster):
    reads_row_by_row = False

    def likelihood(self, stretch: Stretch) -> ReturnLikelihood | str:
        return auto_likelihood(self.spec, stretch)

    def read(self, series: ReturnSeries, block: BlockRows) -> Stretch:
        return adjusted_stretch(self.spec, series, block)
