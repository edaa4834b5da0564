"""The seasonal duration: hourly mean waits, smoothed through the day."""

import numpy as np

from ...arrays import Floats, Integers

HOUR = 3600.0


def seasonal_durations(profiles: Floats, weekday: Integers, since_open: Floats) -> Floats:
    """The usual wait for one that starts ``since_open`` seconds into a session on an ISO ``weekday``.

    ``profiles[weekday - 1, h]`` is the mean wait in hour ``h``, or NaN. A natural cubic spline goes through the
    logarithms at the hours' midpoints and is flat beyond the end ones, so it is always positive. A weekday without any
    takes the mean of the others, and with none at all the seasonal duration is 1.
    """
    known = np.isfinite(profiles) & (profiles > 0)
    with np.errstate(invalid="ignore"):
        pooled = np.where(known, profiles, 0.0).sum(axis=0) / known.sum(axis=0)
    seasonal = np.ones(since_open.size)
    for day in np.flatnonzero(np.bincount(weekday)):
        rows = weekday == day
        seasonal[rows] = _smooth(profiles[day - 1] if known[day - 1].any() else pooled, since_open[rows])
    return seasonal


def _smooth(profile: Floats, since_open: Floats) -> Floats | float:
    hours = np.flatnonzero(np.isfinite(profile) & (profile > 0))
    if hours.size < 2:
        return float(profile[hours[0]]) if hours.size else 1.0
    from scipy.interpolate import CubicSpline  # Slow to import, and only event studies need it.

    nodes = (hours + 0.5) * HOUR
    spline = CubicSpline(nodes, np.log(profile[hours]), bc_type="natural")
    return np.exp(spline(np.clip(since_open, nodes[0], nodes[-1])))
