"""Paul and Karmakar's simulation: how the error of a generalised Pareto quantile depends on the exceedances used."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from .series import whole_number

SCHEMA = {"exceedances": pl.Int64, "bias": pl.Float64, "mean_squared_error": pl.Float64, "fits": pl.Int64}

FEWEST_EXCEEDANCES = 10


def tail_quantile_errors(
    n: int,
    level: float = 0.05,
    distribution: str = "t",
    *,
    nu: float = 5.0,
    skew: float = 0.0,
    exceedances: Sequence[int] | None = None,
    samples: int = 1000,
    seed: int = 0,
) -> pl.DataFrame:
    """Bias and mean squared error of a long position's VaR, estimated from samples of ``n`` unit-variance returns.

    ``distribution`` is ``normal``, ``t`` or ``skewt``. Each count of ``exceedances`` must be above n·level, so that the
    quantile lies beyond the threshold; by default there are 20, up to a quarter of the sample or five times n·level,
    whichever is more, but at most half. ``fits`` counts the samples whose likelihood had a maximum; only they are used.
    """
    # These load the estimators, which the other diagnostics do without.
    from ..distributions import distribution as law_named
    from ..tails.pareto import fit_pareto

    if not 0 < level < 0.5:
        raise ValueError(f"level is the tail probability, between 0 and 0.5; got {level}")
    if not (2 < nu < math.inf and -1 < skew < 1):
        raise ValueError(f"nu must be above 2 and skew between -1 and 1; got {nu} and {skew}")
    shapes = {"normal": (), "t": (1 / nu,), "skewt": (1 / nu, skew)}
    if distribution not in shapes:
        raise ValueError(f"distribution must be one of {', '.join(shapes)}; got {distribution!r}")
    law, shape = law_named(distribution), shapes[distribution]
    counts = _counts(whole_number("n", n, 2 * FEWEST_EXCEEDANCES), level, exceedances)
    truth = -float(law.lower_tail(shape, np.array([level]))[0][0])

    rng, kept = np.random.default_rng(seed), max(counts) + 1
    errors: list[list[float]] = [[] for _ in counts]
    for _ in range(whole_number("samples", samples, 1)):
        # The lowest of n uniforms are sums of exponentials over the sum of n + 1, so the rest need not be drawn.
        sums = np.cumsum(rng.standard_exponential(kept))
        losses = -law.lower_tail(shape, sums / (sums[-1] + rng.standard_gamma(n + 1 - kept)))[0]
        for count, found in zip(counts, errors, strict=True):
            if tail := fit_pareto(losses[:count] - losses[count], float(losses[count]), n):
                found.append(tail.value_at_risk(level) - truth)
    rows = [
        (count, *((np.mean(found), np.mean(np.square(found))) if found else (None, None)), len(found))
        for count, found in zip(counts, errors, strict=True)
    ]
    return pl.DataFrame(rows, schema=SCHEMA, orient="row")


def _counts(n: int, level: float, exceedances: Sequence[int] | None) -> list[int]:
    least = max(FEWEST_EXCEEDANCES, math.floor(n * level) + 1)
    if exceedances is None:
        most = max(least, n * min(max(0.25, 5 * level), 0.5))
        return np.unique(np.linspace(least, most, 20).astype(np.int64)).tolist()
    counts = [whole_number("each count of exceedances", count, least) for count in exceedances]
    if not counts or max(counts) >= n:
        raise ValueError(f"exceedances must hold at least one count, all below n = {n}")
    return counts
