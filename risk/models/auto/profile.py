"""The time-of-day pattern of activity: scaled by each session's own level, capped, and smoothed where it is noise."""

import numpy as np

from ...arrays import Floats, Integers

QUIETEST_SESSION = 0.1
"""A session's level is at least this share of the window's."""
LARGEST_SHARE = 6.0
"""No interval counts for more than this many times its session's level."""
BANDWIDTH = 0.04
"""Of the smoother, as a share of the session."""


def seasonal_profile(activity: Floats, slot: Integers, opens: Integers) -> Floats:
    """A positive factor near 1 for each slot up to the last one seen. Sessions begin at the observations ``opens``."""
    lengths = np.diff(opens, append=slot.size)
    level = np.maximum(np.add.reduceat(activity, opens) / lengths, QUIETEST_SESSION * activity.mean())
    share = np.minimum(activity / np.repeat(level, lengths), LARGEST_SHARE)
    count = np.bincount(slot).astype(np.float64)
    # Half an ordinary observation keeps a slot that never moved off zero.
    mean = (np.bincount(slot, share) + 0.5) / (count + 0.5)
    scatter = np.square(share / mean[slot] - 1).sum() / max(slot.size - np.count_nonzero(count), 1)

    seen = np.flatnonzero(count)
    logs, noise = np.log(mean), scatter / count[seen] + 1e-12
    smooth = _local_lines(logs, count, seen)
    departure = logs[seen] - smooth
    signal = max(float((departure**2 - noise).mean()), 0.0)
    # A lone spike, such as the minute of a news release, survives even when the other slots are all noise.
    kept = np.maximum(signal / (signal + noise), 1 - 4 * noise / np.maximum(departure**2, noise))
    factors: Floats = np.exp(np.interp(np.arange(count.size), seen, smooth + kept * departure))
    return factors


def _local_lines(values: Floats, count: Floats, seen: Integers) -> Floats:
    """At each slot ``seen``, a line fitted with Gaussian weights. The opening, unlike the rest, stays out."""
    width = max(BANDWIDTH * values.size, 0.7)
    reach = int(4 * width) + 1
    distance = np.arange(-reach, reach + 1.0)
    kernel = np.exp(-0.5 * (distance / width) ** 2)
    weight = np.concatenate([[0.0], count[1:]])

    def moment(of: Floats, power: int) -> Floats:
        return np.convolve(of, kernel * distance**power)[reach + seen]

    mass, lean, spread = moment(weight, 0), moment(weight, 1), moment(weight, 2) + 1e-6
    top = spread * moment(weight * values, 0) - lean * moment(weight * values, 1)
    smooth: Floats = np.divide(top, mass * spread - lean**2, out=values[seen], where=seen > 0)
    return smooth
