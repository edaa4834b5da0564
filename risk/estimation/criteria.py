"""Information criteria. Lower is better."""

from typing import Any

import numpy as np

CRITERIA = ("aic", "bic", "hqic")


def criteria(loglik: Any, k: Any, n: Any) -> tuple[Any, Any, Any]:
    """−2·loglik plus 2k (Akaike), k·ln n (Schwarz) and 2k·ln ln n (Hannan and Quinn), for k estimated parameters."""
    log_n, deviance = np.log(np.maximum(n, 2)), np.where(n < 2, np.nan, -2 * loglik)
    return 2 * k + deviance, k * log_n + deviance, 2 * k * np.log(log_n) + deviance
