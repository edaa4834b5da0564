"""The interface between the walk and every model."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

from ..arrays import Integers
from ..estimation.likelihood import Stretch
from ..spec import ModelError, ModelSpec
from ..walk_inputs import Tails
from .refit import Refit
from .windows import BlockRows, adjusted_returns, mean_shares_of

if TYPE_CHECKING:
    from .fit_result import Fit
    from .horizons.reach import Prospect, Reach


class Forecaster(ABC):
    """One model on its way through one plan. It starts cold, and may carry what it learns from refit to refit."""

    forecast_columns: ClassVar[tuple[str, ...]] = ()
    """Columns of its own in ``forecasts``, whose values are in each refit's ``columns``."""
    fit_columns: ClassVar[tuple[str, ...]] = ()
    """The same for ``fits``."""
    runs_on: ClassVar[bool] = False
    """Whether it has a ``run_on``."""
    reads_row_by_row: ClassVar[bool] = False
    """Whether what ``read`` makes of a row is the same in any window, so that one reading can serve many."""
    looks_ahead: bool = False
    """Set by the walk, if ``ahead`` will be asked."""

    def __init__(self, spec: ModelSpec, tails: Tails) -> None:
        self.spec, self.tails = spec, tails

    def read(self, series: Any, block: BlockRows) -> Stretch:
        """Take a block's rows of what the model reads: by default, the returns over their seasonal factors.

        The walk has put the series' returns on the scale of one interval, and left false ones out of the block.
        """
        values, factor = adjusted_returns(series, block)
        return Stretch(values, block.n, factor=factor, mean_shares=mean_shares_of(series, block))

    @abstractmethod
    def refit(self, stretch: Any, index: int, with_errors: bool) -> Refit:
        """Fit the window, then forecast each target from what precedes it, taking the targets in one by one.

        ``stretch`` is what ``read`` gave, or a part of it. ``index`` is its first target's, and says how far the window
        has moved. The walk multiplies the seasonal factors back.
        """

    def run_on(self, stretch: Stretch, windows: Integers) -> Refit | None:
        """An optional shortcut: as many of the next refits as it can make at once, with the same bits as ``refit``.

        Each row of ``windows`` holds the index of a single target, where in ``stretch`` its window starts, the
        window's length, and where the target ends. No standard errors are wanted.
        """
        return None

    def ahead(self, stretch: Any, refit: Refit, reach: "Reach") -> "Prospect":
        """The latest refit's forecasts for a horizon of a kind that the model's family lists in ``horizons``.

        A member of a run has only its ``parameters``, ``tails`` and arrays by target.
        """
        raise ModelError(f"Model {self.spec.name!r} forecasts one interval only. Leave the horizon out.")

    def fit(self, stretch: Any) -> "Fit":
        """The estimates and residuals of a window without targets."""
        raise ModelError(f"Model {self.spec.name!r} has no estimates to show. Use roll for its forecasts.")
